"""One pass over the data: a criterion's occupancies, summed into a Gaussian model's statistics."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import NamedTuple

import numpy as np

from decoder.arrays import DoubleArray, FloatArray, IntArray
from decoder.errors import FormatError
from decoder.model.acoustic import AcousticModel, Occupancies
from decoder.model.dictionary import Dictionary
from decoder.model.hmms import GaussianHmms, HmmSet
from decoder.model.mixtures import ComponentOccupancies, Statistics
from decoder.model.phones import GARBAGE
from decoder.search.alignment import Aligner, Alignment
from decoder.search.graph import Posteriors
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
    """Updates need only the difference of the two sides' moments, which halves what is held and sent."""

    difference: Statistics  # numerator minus denominator
    denominator_components: DoubleArray  # occupancies
    likelihood: Statistics | None  # of the forced alignments, if I-smoothing needs them
    transitions: DoubleArray  # as in `Outcome`
    tally: Tally = field(default_factory=Tally)

    @property
    def numerator_components(self) -> DoubleArray:
        return np.maximum(self.difference.component_occupancy + self.denominator_components, 0)

    def __add__(self, other: "Gathered") -> "Gathered":
        return Gathered(
            self.difference + other.difference,
            self.denominator_components + other.denominator_components,
            self.likelihood + other.likelihood if self.likelihood and other.likelihood else None,
            self.transitions + other.transitions,
            self.tally + other.tally,
        )


class Update(NamedTuple):
    """What an optimiser makes of the sums."""

    hmms: GaussianHmms
    floored_variances: float  # a share, as the next
    floored_constants: float = 0.0  # Gaussians whose D had to be raised to keep their variances positive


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

    def gather(self, chunks: Sequence[Chunk]) -> Gathered:
        mixtures = self.hmms.acoustic
        by_likelihood = self.settings.optimiser == "ebw" and self.settings.ebw.prior == "likelihood"
        sums = Gathered(
            Statistics.zeros(mixtures),
            np.zeros(len(mixtures.gaussian)),
            Statistics.zeros(mixtures) if by_likelihood else None,
            np.zeros((2, mixtures.state_count, 2)),
        )
        for chunk in chunks:
            for index, example in enumerate(chunk.examples()):
                if example.alignment is None:
                    continue
                try:
                    self._add(sums, example, *self._outcome(chunk, index, example, example.alignment))
                except FormatError as error:
                    sums.tally.left_out.append((example.recording.id, str(error)))
        return sums

    def _add(
        self, sums: Gathered, example: Example, outcome: Outcome, reference: IntArray, arcs: int
    ) -> None:
        settings, mixtures, weight = self.settings, self.hmms.acoustic, example.recording.weight
        counts = [(side.weight > CONFUSABLE).sum() for side in (outcome.numerator, outcome.denominator)]
        sums.tally += Tally(
            weight * len(reference),
            weight * outcome.objective,
            weight * float(counts[0]),
            weight * float(counts[1]),
            weight * arcs,
        )
        if outcome.transitions is not None:
            sums.transitions += weight * outcome.transitions
        if settings.ebw.cancel or settings.optimiser != "ebw":  # Rprop reads only the difference
            outcome = outcome.cancelled(settings.criterion.smallest_occupancy)
        expanded = mixtures.expand(example.features)

        def add(statistics: Statistics, occupancies: Occupancies) -> ComponentOccupancies:
            shares = mixtures.share_out(expanded, occupancies)
            statistics.add_shares(mixtures, expanded, shares)
            return shares

        add(sums.difference, outcome.numerator.scaled(weight))
        against = add(sums.difference, outcome.denominator.scaled(-weight))
        sums.denominator_components -= np.bincount(against.component, against.weight, len(mixtures.gaussian))
        if sums.likelihood is not None:
            add(sums.likelihood, Occupancies.of_path(reference).scaled(weight))

    def _outcome(
        self, chunk: Chunk, index: int, example: Example, alignment: Alignment
    ) -> tuple[Outcome, IntArray, int]:
        """With the aligned states, and the number of arcs in the denominator."""
        hmms, criterion = self.hmms, self.settings.criterion
        if isinstance(self.competitors, OneStateModel):
            reference = alignment.occupancies(self.dictionary, hmms.tree).state
            follow = partial(self._transcript, example, alignment)
            outcome = self.competitors.discriminate(
                hmms.acoustic, follow, example.features, criterion.smallest_occupancy
            )
            return outcome.in_frames(hmms.tree.phone_of_state[reference] != GARBAGE), reference, 0
        lattices = self.competitors.load(chunk, index)
        wanted = lattices.wanted(hmms.state_count, hmms.acoustic.finest_block)
        scores = hmms.acoustic.log_likelihoods(example.features, wanted)
        return (
            apply_criterion(criterion, lattices, scores, hmms),
            lattices.reference_states,
            lattices.arc_count,
        )

    def _transcript(self, example: Example, alignment: Alignment, scores: FloatArray | None) -> Posteriors:
        found = Aligner(self.hmms, self.dictionary).posteriors(
            example.features, example.recording.words, alignment.word_spans(self.dictionary), scores
        )
        if found is None:
            raise FormatError("its transcript no longer fits its audio.")
        return found
