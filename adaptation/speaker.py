"""All of a speaker's transforms, estimated in turn: fMLLR, MLLR, then the full-variance transform."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from adaptation.fmllr import FmllrStatistics, estimate_fmllr
from adaptation.full_variance import FullVarianceStatistics, estimate_full_variance, transform_means
from adaptation.likelihood import Aligned, aligned_log_likelihood
from adaptation.mllr import MllrSettings, MllrTransform, estimate_mllr
from adaptation.regression_tree import RegressionTree
from adaptation.rows import Structure, TransformSettings
from decoder.arrays import Arrays, nested, part, require
from decoder.model.acoustic import AcousticModel
from decoder.model.gaussians import DiagonalGaussians
from decoder.model.hmms import GaussianHmms, HmmSet
from decoder.model.mixtures import Mixtures, Statistics
from decoder.model.transformed import FeatureTransform, TransformedModel


@dataclass(frozen=True)
class AdaptationSettings:
    """A structure of None leaves that transform out."""

    fmllr: Structure | None = "full"
    fmllr_iterations: int = 2
    mllr: Structure | None = "full"
    mllr_iterations: int = 1
    variances: bool = MllrSettings.variances
    speech_classes: int = MllrSettings.speech_classes
    full_variance: Structure | None = None
    least_frames: float = TransformSettings.least_frames
    class_frames: float = MllrSettings.class_frames
    fmllr_prior_frames: float = TransformSettings.prior_frames
    mllr_prior_frames: float = TransformSettings.prior_frames  # for the full-variance transform too

    def __post_init__(self) -> None:
        require(min(self.fmllr_iterations, self.mllr_iterations) >= 1, "iterations must be at least 1")
        self.steps()

    def steps(self) -> tuple[TransformSettings | None, MllrSettings | None, TransformSettings | None]:
        """The settings of fMLLR, MLLR and the full-variance transform."""
        least, prior = self.least_frames, self.mllr_prior_frames
        classes = self.speech_classes, self.class_frames
        return (
            None if self.fmllr is None else TransformSettings(self.fmllr, least, self.fmllr_prior_frames),
            None if self.mllr is None else MllrSettings(self.mllr, least, prior, self.variances, *classes),
            None if self.full_variance is None else TransformSettings(self.full_variance, least, prior),
        )


@dataclass(frozen=True)
class SpeakerTransform:
    """With no part set, it changes nothing."""

    fmllr: FeatureTransform | None = None
    mllr: MllrTransform | None = None
    full_variance: FeatureTransform | None = None

    def adapt(self, mixtures: Mixtures) -> TransformedModel[Mixtures]:
        """The adapted mixtures, and the one transform that takes features to them."""
        dimension = mixtures.dimension
        for square in (self.fmllr, self.full_variance):
            require(
                square is None or square.matrix.shape == (dimension, dimension),
                "the speaker's transform was made for other features. Adapt again with this model",
            )
        transform = self.fmllr or FeatureTransform.identity(dimension)
        if self.mllr:
            mixtures = self.mllr.apply(mixtures)
        if self.full_variance:
            mixtures = transform_means(mixtures, self.full_variance)
            transform = self.full_variance.compose(transform)
        return TransformedModel(mixtures, transform)

    def apply(self, hmms: GaussianHmms) -> HmmSet[TransformedModel[Mixtures]]:
        """The `hmms`, adapted to the speaker's features as they come."""
        return hmms.with_acoustic(self.adapt(hmms.acoustic))

    def to_arrays(self) -> Arrays:
        """As named arrays, for storing."""
        arrays = {}
        for name, transform in vars(self).items():
            arrays.update(nested(name, transform.to_arrays() if transform else {}))
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "SpeakerTransform":
        """From the `arrays` that `to_arrays` gave."""
        fmllr, mllr, full_variance = (part(name, arrays) for name in ("fmllr", "mllr", "full_variance"))
        require(
            len(fmllr) + len(mllr) + len(full_variance) == len(arrays), "this is not a speaker's transform"
        )
        return cls(
            FeatureTransform.from_arrays(fmllr) if fmllr else None,
            MllrTransform.from_arrays(mllr) if mllr else None,
            FeatureTransform.from_arrays(full_variance) if full_variance else None,
        )


def speech_frames(hmms: HmmSet[AcousticModel], data: Iterable[Aligned]) -> float:
    return float(sum(held.weight[~hmms.is_silence[held.state]].sum() for _, held in data))


def estimate_adaptation(
    hmms: GaussianHmms,
    data: Sequence[Aligned],
    settings: AdaptationSettings | None = None,
    tree: RegressionTree | None = None,
    start: FeatureTransform | None = None,
) -> SpeakerTransform:
    """Adapts to one speaker's utterances. Each iteration takes new posteriors within the given states.

    `tree` is built from the model if not given. `start` is an earlier fMLLR transform of the same features,
    to converge from. With full covariances only features and means are
    transformed; their estimates are then approximate, so each is kept only if the likelihood rises.

    `hmms` is the model, `data` holds each utterance's features and occupancies, and `settings` choose the
    transforms.
    """
    settings = settings or AdaptationSettings()
    fmllr, mllr, full_variance = settings.steps()
    mixtures, speaker = hmms.acoustic, SpeakerTransform()
    if speech_frames(hmms, data) < settings.least_frames:
        return speaker
    diagonal = isinstance(mixtures.gaussians, DiagonalGaussians)

    fit: float | None = None  # of the transform that is kept so far

    def better(old: SpeakerTransform, new: SpeakerTransform) -> SpeakerTransform:
        nonlocal fit
        if diagonal:
            return new
        before = aligned_log_likelihood(old.adapt(mixtures), data) if fit is None else fit
        after = aligned_log_likelihood(new.adapt(mixtures), data)
        fit = max(before, after)
        return new if after > before else old

    if fmllr:
        # Silence says nothing about the speaker; MLLR gives it a transform of its own.
        spoken = [(features, held.select(~hmms.is_silence[held.state])) for features, held in data]
        speaker = SpeakerTransform(start)
        for _ in range(settings.fmllr_iterations):
            speaker = better(speaker, SpeakerTransform(_next_fmllr(mixtures, spoken, speaker.fmllr, fmllr)))
    if mllr:
        tree = tree or RegressionTree.build(hmms, mllr.speech_classes)
        for _ in range(settings.mllr_iterations):
            statistics = Statistics.zeros(mixtures)
            _gather(statistics, speaker.adapt(mixtures), data)
            speaker = better(speaker, replace(speaker, mllr=estimate_mllr(mixtures, statistics, tree, mllr)))
    if full_variance and diagonal:
        scatter = FullVarianceStatistics.zeros(mixtures.dimension)
        _gather(scatter, speaker.adapt(mixtures), data)
        speaker = replace(speaker, full_variance=estimate_full_variance(scatter, full_variance))
    return speaker


def _next_fmllr(
    mixtures: Mixtures, data: Iterable[Aligned], last: FeatureTransform | None, settings: TransformSettings
) -> FeatureTransform:
    statistics = FmllrStatistics.zeros(mixtures.dimension)
    for features, occupancies in data:
        statistics.accumulate(mixtures, features, occupancies, last.apply(features) if last else None)
    return estimate_fmllr(statistics, settings, last)


def _gather(
    statistics: Statistics | FullVarianceStatistics,
    adapted: TransformedModel[Mixtures],
    data: Iterable[Aligned],
) -> None:
    for features, occupancies in data:
        statistics.accumulate(adapted.model, adapted.transform.apply(features), occupancies)
