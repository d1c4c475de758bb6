"""Maximum-likelihood systems: monophones from a flat start, and tied-state systems from an earlier one."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from adaptation.feature_space import FeatureSpace
from adaptation.system import System
from decoder.arrays import require
from decoder.model.dictionary import Dictionary
from decoder.model.hmms import GaussianHmms, HmmSet
from decoder.model.tree import ContextTree
from decoder.search.alignment import Aligner, AlignmentSettings
from frontend import FrontEnd
from training.accumulation import gather, realign
from training.clustering import ContextStatistics, TreeSettings, gather_contexts, grow_tree
from training.data import Data
from training.estimation import (
    EstimationSettings,
    single_gaussians,
    split_mixtures,
    update_mixtures,
    update_self_loops,
)
from training.flat_start import align_evenly
from training.listener import Listener
from training.run import Run, key_of
from training.screening import align_and_screen
from training.trained import Trained, trained_stage
from training.transforms import with_fmllr, with_lda, with_mllt, with_warps

MONOPHONE_HOURS = 0.5  # of the data are enough for monophones
TREE_HOURS = 40.0  # of the data, at most, shape a tree: its statistics grow with the contexts seen
REALIGNMENT = AlignmentSettings(beams=(20.0, 300.0))  # a trained model keeps close to the earlier alignment
ALIGNMENT_FAILED = (
    "no transcript can be aligned with its audio. Check that they belong together, and the lexicon's words."
)


@dataclass(frozen=True)
class Schedule:
    """Iterations count from 1."""

    iterations: int = 20
    growing: int = 12  # Gaussians are split after each of the first so many
    realign_before: tuple[int, ...] = (9, 15)
    transform_before: tuple[int, ...] = (2, 4, 6, 11)  # MLLT on a new projection; fMLLR if speaker-adaptive
    baum_welch: int = 2  # the last so many sum over alignments; the others use the Viterbi alignment

    def __post_init__(self) -> None:
        require(0 <= self.growing < self.iterations, "growing must be less than iterations.")


MONOPHONE_SCHEDULE = Schedule(20, 15, (*range(2, 10), 11, 13, 15, 18), (), 0)


@dataclass(frozen=True)
class TiedStates:
    """A system with a tree of its own, from the alignments of the system `start`."""

    start: str
    reach: int = 1  # phones of context on each side: 1 for triphones, 2 for quinphones
    splice: int = 4  # frames on each side for LDA and MLLT; 0 for derivatives
    dimension: int = 40  # after LDA
    warp: bool = False  # VTLN, with `start` choosing the factors; a warped `start` passes its own on
    speaker_adaptive: bool = False
    size: float = 1.0  # times the numbers of states and Gaussians that suit the amount of data
    states: int = 0  # if given, in place of that number
    gaussians: int = 0
    schedule: Schedule = Schedule()
    tree: TreeSettings = TreeSettings()
    estimation: EstimationSettings = EstimationSettings()

    def __post_init__(self) -> None:
        require(self.reach in (0, 1, 2), "reach must be 0, 1 or 2.")
        require(min(self.states, self.gaussians) >= 0, "states and gaussians must not be negative.")
        FeatureSpace(self.splice)
        require(self.size > 0 and self.dimension > 0, "size and dimension must be above zero.")

    def sizes(self, hours: float) -> tuple[int, int]:
        states, gaussians = self.size * 950 * hours**0.5, self.size * 4200 * hours**0.7
        return self.states or round(states), self.gaussians or round(gaussians)


Retransform = Callable[[str, Data, GaussianHmms], tuple[Data, GaussianHmms]]


def reestimate(
    run: Run,
    key: str,
    data: Data,
    aligner: Aligner,
    hmms: GaussianHmms,
    gaussians: int,
    schedule: Schedule,
    settings: EstimationSettings,
    retransform: Retransform | None = None,
) -> tuple[GaussianHmms, Data, list[float]]:
    """Expectation-maximisation, splitting up to `gaussians`. Also gives each iteration's log likelihood."""
    first_size, curve = hmms.acoustic.gaussian_count, []
    for iteration in range(1, schedule.iterations + 1):
        if iteration in schedule.realign_before:
            data = realign(run, f"{key}.alignments{iteration}", data, replace(aligner, hmms=hmms))
        if retransform and iteration in schedule.transform_before:
            data, hmms = retransform(f"{key}.transforms{iteration}", data, hmms)
        counts = gather(
            run, data, hmms, aligner.dictionary, iteration > schedule.iterations - schedule.baum_welch
        )
        mixtures = update_mixtures(hmms.acoustic, counts.statistics, settings)
        if iteration <= schedule.growing:
            total = round(first_size * (gaussians / first_size) ** (iteration / schedule.growing))
            mixtures = split_mixtures(mixtures, counts.frames, total, settings)
        hmms = HmmSet(hmms.tree, update_self_loops(counts.frames, counts.visits), mixtures)
        curve.append(counts.log_likelihood_per_frame)
        run.observer.advanced(f"Training {key.rpartition('-')[0]}", iteration, schedule.iterations)
    return hmms, data, curve


def _first_hmms(
    tree: ContextTree, statistics: ContextStatistics, settings: EstimationSettings
) -> GaussianHmms:
    require(statistics.moments[:, -1].sum() > 0, ALIGNMENT_FAILED)
    unseen = np.zeros(tree.state_count)
    return HmmSet(
        tree, update_self_loops(unseen, unseen), single_gaussians(statistics.by_state(tree), settings)
    )


def train_monophones(run: Run, name: str, data: Data, dictionary: Dictionary) -> Trained:
    """Its data has every utterance aligned, except those that the log's `left_out` explains."""
    settings = EstimationSettings()
    key = key_of(name, data.key, dictionary.to_arrays(), MONOPHONE_SCHEDULE, settings)

    def train() -> Trained:
        part = align_evenly(run, f"{key}.even", data, dictionary, MONOPHONE_HOURS)
        tree = ContextTree.monophones(len(dictionary.phones))
        hmms = _first_hmms(tree, gather_contexts(run, part, dictionary, 0), settings)
        # Words still move far, and a short pause would learn to eat the closures of stops.
        aligner = Aligner(
            hmms, dictionary, AlignmentSettings(beams=(25.0, 300.0), margin=10**6, short_pauses=False)
        )
        hmms, _, curve = reestimate(
            run, key, part, aligner, hmms, 8 * tree.state_count, MONOPHONE_SCHEDULE, settings
        )
        screened, left_out = align_and_screen(run, key, Listener.of(Trained(System(hmms), data)), dictionary)
        return Trained(System(hmms), screened, {"log_likelihood": curve, "left_out": left_out})

    return trained_stage(run, key, data, train)


def train_tied_states(
    run: Run, name: str, settings: TiedStates, start: Trained, dictionary: Dictionary, front_end: FrontEnd
) -> Trained:
    key = key_of(name, start.key, settings)

    def adapt(stage: str, data: Data, hmms: GaussianHmms) -> tuple[Data, GaussianHmms]:
        return with_fmllr(run, stage, data, hmms, dictionary), hmms

    def diagonalise(_: str, data: Data, hmms: GaussianHmms) -> tuple[Data, GaussianHmms]:
        return with_mllt(run, data, hmms, dictionary)

    def train() -> Trained:
        data, previous = start.data, start.system
        judge, factors = previous.warp_judge, start.log.get("warp_factors", {})
        if settings.warp:
            judge = settings.start
            data, factors = with_warps(run, data, previous, dictionary, front_end)
        same_space = settings.splice == previous.space.context
        if not same_space and settings.splice:
            data = with_lda(run, data, previous.hmms, dictionary, settings.splice, settings.dimension)
        elif not same_space:
            data = data.with_space(FeatureSpace())
        if not (same_space and settings.speaker_adaptive):
            data = data.with_transforms(None)
        elif data.chunks[0].transforms is None:
            data = with_fmllr(run, f"{key}.transforms0", data, previous.hmms, dictionary)

        states, gaussians = settings.sizes(data.hours)
        statistics = gather_contexts(run, data.about(TREE_HOURS), dictionary, settings.reach)
        require(statistics.moments[:, -1].sum() > 0, ALIGNMENT_FAILED)
        tree = grow_tree(statistics, dictionary.phones, settings.reach, states, settings.tree)
        hmms = _first_hmms(tree, statistics, settings.estimation)
        del statistics  # larger than anything that follows
        retransform = adapt if settings.speaker_adaptive else diagonalise if settings.splice else None
        hmms, data, curve = reestimate(
            run,
            key,
            data,
            Aligner(hmms, dictionary, REALIGNMENT),
            hmms,
            gaussians,
            settings.schedule,
            settings.estimation,
            retransform,
        )
        return Trained(
            System(hmms, data.space, judge), data, {"log_likelihood": curve, "warp_factors": factors}
        )

    return trained_stage(run, key, start.data, train)


def add_data(
    run: Run, name: str, settings: TiedStates, start: Trained, data: Data, dictionary: Dictionary
) -> Trained:
    """More iterations with aligned `data` added, for a system with no warping or speakers' transforms."""
    key = key_of(f"{name}-on-all", start.key, data.key)

    def train() -> Trained:
        hmms = start.system.hmms
        aligner = Aligner(hmms, dictionary)
        new = realign(run, f"{key}.new", data.with_space(start.system.space), aligner)
        both = Data((*start.data.chunks, *new.chunks))
        schedule, size = Schedule(3, 0, (), (), 0), hmms.acoustic.gaussian_count
        hmms, _, curve = reestimate(run, key, both, aligner, hmms, size, schedule, settings.estimation)
        return Trained(replace(start.system, hmms=hmms), start.data, {"log_likelihood": curve})

    return trained_stage(run, key, start.data, train)
