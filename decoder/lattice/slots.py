"""The alignment under both kinds of system combination: of two rows of slots, each a set of words."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from decoder.arrays import DoubleArray, ints, offsets_of, rows_of
from decoder.lattice import _slots

_BAND = 250  # slots on each side of the one at the same time; it keeps long recordings linear


class Slot(NamedTuple):
    weights: Mapping[str, float]  # two slots are alike by the weight that they share
    alone: float  # the cost of leaving it unpaired
    middle: float  # seconds


class Costs(NamedTuple):
    substitution: float  # of pairing slots that share nothing
    per_second: float  # between their middles, beyond the slack, times the lesser `alone`
    slack: float


def align_slots(first: Sequence[Slot], second: Sequence[Slot], costs: Costs) -> list[tuple[int, int]]:
    """The cheapest alignment, as pairs of positions with -1 for none."""
    times = [np.array([slot.middle for slot in slots], dtype=np.float64) for slots in (first, second)]
    if not all(row.any() for row in times):  # without times, go by position
        times, costs = [np.linspace(0, 1, len(row)) for row in times], costs._replace(per_second=0.0)
    nearest = np.searchsorted(np.maximum.accumulate(times[1]), np.maximum.accumulate(times[0]))
    low = ints(np.r_[0, nearest - _BAND].clip(0, len(second)))
    high = ints(np.r_[nearest + _BAND, len(second)].clip(0, len(second)))
    numbers: dict[str, int] = {}
    rows = _row(first, times[0], numbers), _row(second, times[1], numbers)
    return _slots.align(*rows, low, high, *costs)[::-1]


def _row(slots: Sequence[Slot], times: DoubleArray, numbers: dict[str, int]) -> _slots.Row:
    offsets = offsets_of([len(slot.weights) for slot in slots])
    word = ints([numbers.setdefault(word, len(numbers)) for slot in slots for word in slot.weights])
    weight = np.array([weight for slot in slots for weight in slot.weights.values()], dtype=np.float64)
    order = np.lexsort((word, rows_of(offsets)))
    alone = np.array([slot.alone for slot in slots], dtype=np.float64)
    return _slots.Row(offsets, word[order], weight[order], alone, times)
