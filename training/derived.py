"""Maximum-likelihood systems that keep another's tree: soft-tied, full-covariance, gender-dependent."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from adaptation import warp_threshold
from adaptation.system import GENDERS
from decoder.arrays import require
from decoder.model.dictionary import Dictionary
from decoder.model.gaussians import DiagonalGaussians
from decoder.model.mixtures import Mixtures, Statistics
from frontend import FrontEnd
from training.accumulation import gather
from training.estimation import EstimationSettings, update_means, update_mixtures
from training.full_covariance import update_full_covariances, with_full_covariances
from training.run import Run, key_of
from training.soft_tying import soft_tie
from training.trained import Trained, trained_stage
from training.transforms import with_warps


@dataclass(frozen=True)
class SoftTied:
    start: str
    iterations: int = 3
    estimation: EstimationSettings = EstimationSettings()


@dataclass(frozen=True)
class FullCovariance:
    start: str
    iterations: int = 2
    smoothing_frames: float = 100.0  # a Gaussian with this many keeps half of each correlation
    estimation: EstimationSettings = EstimationSettings()


@dataclass(frozen=True)
class GenderDependent:
    start: str
    prior_frames: float = 20.0  # the pull towards the model for both genders

    def __post_init__(self) -> None:
        require(self.prior_frames > 0, "prior_frames must be above zero.")


def _iterate(
    run: Run,
    name: str,
    settings: SoftTied | FullCovariance,
    start: Trained,
    dictionary: Dictionary,
    reshape: Callable[[Mixtures], Mixtures],
    update: Callable[[Mixtures, Statistics], Mixtures],
) -> Trained:
    def train() -> Trained:
        hmms, curve = start.system.hmms.with_acoustic(reshape(_diagonal(start))), []
        for iteration in range(1, settings.iterations + 1):
            counts = gather(run, start.data, hmms, dictionary)
            hmms = hmms.with_acoustic(update(hmms.acoustic, counts.statistics))
            curve.append(counts.log_likelihood_per_frame)
            run.observer.advanced(f"Training {name}", iteration, settings.iterations)
        return Trained(
            replace(start.system, hmms=hmms, genders={}), start.data, {**start.log, "log_likelihood": curve}
        )

    return trained_stage(run, key_of(name, start.key, settings), start.data, train)


def _diagonal(start: Trained) -> Mixtures:
    mixtures = start.system.hmms.acoustic
    require(isinstance(mixtures.gaussians, DiagonalGaussians), "it must start from diagonal covariances.")
    return mixtures


def train_soft_tied(
    run: Run, name: str, settings: SoftTied, start: Trained, dictionary: Dictionary
) -> Trained:
    reshape = partial(soft_tie, is_silence=start.system.hmms.is_silence)
    return _iterate(
        run,
        name,
        settings,
        start,
        dictionary,
        reshape,
        partial(update_mixtures, settings=settings.estimation),
    )


def train_full_covariance(
    run: Run, name: str, settings: FullCovariance, start: Trained, dictionary: Dictionary
) -> Trained:
    update = partial(
        update_full_covariances, settings=settings.estimation, smoothing_frames=settings.smoothing_frames
    )
    return _iterate(run, name, settings, start, dictionary, with_full_covariances, update)


def train_gender_dependent(
    run: Run,
    name: str,
    settings: GenderDependent,
    start: Trained,
    dictionary: Dictionary,
    front_end: FrontEnd,
) -> Trained:
    """One more iteration of means and weights on each gender's data (Hain et al. 2000, section 2)."""

    def train() -> Trained:
        genders = {item.speaker: item.gender for item in start.data.recordings if item.gender}
        if set(genders.values()) != set(GENDERS):
            factors = (
                start.log.get("warp_factors")
                or with_warps(run, start.data, start.system, dictionary, front_end)[1]
            )
            threshold = warp_threshold(list(factors.values())) or 1.0
            genders = {speaker: "f" if factor < threshold else "m" for speaker, factor in factors.items()}
        models = {}
        for gender in GENDERS:
            own = start.data.of_speakers({speaker for speaker in genders if genders[speaker] == gender})
            statistics = gather(run, own, start.system.hmms, dictionary).statistics
            models[gender] = update_means(_diagonal(start), statistics, settings.prior_frames)
        return Trained(replace(start.system, genders=models), start.data, {**start.log, "genders": genders})

    return trained_stage(run, key_of(name, start.key, settings), start.data, train)
