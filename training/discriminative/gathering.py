"""One pass over the data: a criterion's occupancies, summed into a Gaussian model's statistics."""

from dataclasses import dataclass, field, fields

import numpy as np

from decoder.arrays import DoubleArray, IntArray
from decoder.errors import FormatError
from decoder.model.acoustic import AcousticModel, Occupancies
from decoder.model.dictionary import Dictionary
from decoder.model.hmms import GaussianHmms, HmmSet
from decoder.model.mixtures import Statistics
from decoder.model.phones import GARBAGE
from decoder.search.alignment import Aligner, Alignment
from training.data import Chunk, Example
from training.discriminative.criteria import apply_criterion
from training.discriminative.frame_discrimination import OneStateModel
from training.discriminative.outcome import Outcome
from training.discriminative.preparation import StoredLattices
from training.discriminative.settings import Discriminative

CONFUSABLE = 0.01  # the occupancy above which a state is counted (Woodland & Povey 2000, table 9)


@dataclass
class Tally:
    """Sums over utterances, by their weights."""

    frames: float = 0.0
    objective: float = 0.0
    numerator_states: float = 0.0
    denominator_states: float = 0.0
    arcs: float = 0.0
    left_out: list[tuple[str, str]] = field(default_factory=list)

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(getattr(self, each.name) + getattr(other, each.name) for each in fields(self)))


@dataclass
class Gathered:
    numerator: Statistics
    denominator: Statistics
    likelihood: Statistics | None  # of the forced alignments, if I-smoothing needs them
    transitions: DoubleArray  # as in `Outcome`
    tally: Tally = field(default_factory=Tally)

    def __add__(self, other: "Gathered") -> "Gathered":
        return Gathered(
            self.numerator + other.numerator,
            self.denominator + other.denominator,
            self.likelihood + other.likelihood if self.likelihood and other.likelihood else None,
            self.transitions + other.transitions,
            self.tally + other.tally,
        )


def aligned_frames(hmms: HmmSet[AcousticModel], dictionary: Dictionary, chunk: Chunk) -> DoubleArray:
    """For each tied state."""
    frames = np.zeros(hmms.state_count)
    for example, alignment in chunk.aligned():
        states = alignment.occupancies(dictionary, hmms.tree).state
        frames += example.recording.weight * np.bincount(states, minlength=hmms.state_count)
    return frames


@dataclass(frozen=True)
class Gathering:
    settings: Discriminative
    hmms: GaussianHmms
    dictionary: Dictionary
    competitors: StoredLattices | OneStateModel

    def gather(self, chunk: Chunk) -> Gathered:
        mixtures, ebw = self.hmms.acoustic, self.settings.ebw
        by_ebw = self.settings.optimiser == "ebw"
        sums = Gathered(
            Statistics.zeros(mixtures),
            Statistics.zeros(mixtures),
            Statistics.zeros(mixtures) if by_ebw and ebw.prior == "likelihood" else None,
            np.zeros((2, mixtures.state_count, 2)),
        )
        for index, example in enumerate(chunk.examples()):
            if example.alignment is None:
                continue
            try:
                outcome, reference, arcs = self._outcome(chunk, index, example, example.alignment)
            except FormatError as error:
                sums.tally.left_out.append((example.recording.id, str(error)))
                continue
            weight = example.recording.weight
            counts = [
                float((side.weight > CONFUSABLE).sum()) for side in (outcome.numerator, outcome.denominator)
            ]
            sums.tally += Tally(
                weight * len(reference),
                weight * outcome.objective,
                weight * counts[0],
                weight * counts[1],
                weight * arcs,
            )
            if outcome.transitions is not None:
                sums.transitions += weight * outcome.transitions
            if ebw.cancel or not by_ebw:  # Rprop reads only the difference
                outcome = outcome.cancelled(self.settings.criterion.smallest_occupancy)
            expanded = mixtures.expand(example.features)
            for statistics, occupancies in (
                (sums.numerator, outcome.numerator),
                (sums.denominator, outcome.denominator),
                (sums.likelihood, Occupancies.of_path(reference)),
            ):
                if statistics is not None:
                    statistics.add_shares(
                        mixtures, expanded, mixtures.share_out(expanded, occupancies.scaled(weight))
                    )
        return sums

    def _outcome(
        self, chunk: Chunk, index: int, example: Example, alignment: Alignment
    ) -> tuple[Outcome, IntArray, int]:
        """With the aligned states, and the number of arcs in the denominator."""
        hmms, criterion = self.hmms, self.settings.criterion
        if isinstance(self.competitors, OneStateModel):
            reference = alignment.occupancies(self.dictionary, hmms.tree).state
            transcript = Aligner(hmms, self.dictionary).posteriors(
                example.features, example.recording.words, alignment.word_spans(self.dictionary)
            )
            if transcript is None:
                raise FormatError("its transcript no longer fits its audio.")
            outcome = self.competitors.discriminate(
                hmms.acoustic, transcript, example.features, criterion.smallest_occupancy
            )
            return outcome.in_frames(hmms.tree.phone_of_state[reference] != GARBAGE), reference, 0
        lattices = self.competitors.load(chunk, index)
        scores = hmms.acoustic.log_likelihoods(example.features, lattices.wanted(hmms.state_count))
        return (
            apply_criterion(criterion, lattices, scores, hmms),
            lattices.reference_states,
            lattices.arc_count,
        )
