"""What a criterion gives for one utterance."""

from dataclasses import dataclass, replace

import numpy as np

from decoder.arrays import BoolArray, DoubleArray, floats, ints, rows_of
from decoder.model.acoustic import Occupancies
from decoder.search.graph import Posteriors


def summed(occupancies: Occupancies, smallest: float = 0.0) -> Occupancies:
    """One entry for each frame and state, without those whose size is `smallest` or less."""
    from scipy.sparse import csr_array

    if not len(occupancies.frame):
        return occupancies
    matrix = csr_array((occupancies.weight, (occupancies.frame, occupancies.state)))
    matrix.sum_duplicates()
    every = Occupancies(rows_of(ints(matrix.indptr)), ints(matrix.indices), floats(matrix.data))
    return every.select(np.abs(every.weight) > smallest)


def transition_counts(
    numerator: Posteriors, denominator: Posteriors | None = None, share: float = 1.0
) -> DoubleArray:
    """As `Outcome` holds them. The `denominator` counts by its `share`, if it has transitions at all."""
    assert numerator.transitions is not None
    counts = np.stack([numerator.transitions, np.zeros_like(numerator.transitions)])
    if denominator is not None and denominator.transitions is not None:
        counts[1] = share * denominator.transitions
    return counts


@dataclass(frozen=True)
class Outcome:
    """The objective is to be raised. Its gradient by the states' log likelihoods is the acoustic scale times
    numerator minus denominator (Kingsbury 2009, equation 4).
    """

    objective: float
    numerator: Occupancies
    denominator: Occupancies
    transitions: DoubleArray | None = None  # [numerator and denominator, tied states, stay and leave]

    def difference(self, smallest: float = 0.0) -> Occupancies:
        """Numerator minus denominator."""
        plus, minus = self.numerator, self.denominator
        both = Occupancies(
            np.append(plus.frame, minus.frame),
            np.append(plus.state, minus.state),
            np.append(plus.weight, -minus.weight),
        )
        return summed(both, smallest)

    def cancelled(self, smallest: float = 0.0) -> "Outcome":
        """The same gradient, with no state on both sides in any frame."""
        difference = self.difference(smallest)
        positive = difference.weight > 0
        return replace(
            self, numerator=difference.select(positive), denominator=difference.select(~positive).scaled(-1)
        )

    def in_frames(self, kept: BoolArray) -> "Outcome":
        if kept.all():
            return self
        numerator, denominator = (
            side.select(kept[side.frame]) for side in (self.numerator, self.denominator)
        )
        return replace(self, numerator=numerator, denominator=denominator)

    def frames_in_common(self, frame_count: int, state_count: int) -> BoolArray:
        """Where the denominator has one of the numerator's states."""
        cells = [
            side.frame * np.int64(state_count) + side.state for side in (self.numerator, self.denominator)
        ]
        return np.bincount(np.intersect1d(cells[0], cells[1]) // state_count, minlength=frame_count) > 0
