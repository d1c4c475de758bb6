"""How right each phone segment of a lattice is, against the forced alignment."""

import numpy as np

from decoder.arrays import DoubleArray, IntArray, offsets_of, ranges, rows_of
from decoder.model.phones import SILENCE
from training.discriminative.lattices import ExactLattices
from training.discriminative.settings import Silence, Unit


def _matches(reference: IntArray, label: IntArray, start: IntArray, end: IntArray) -> DoubleArray:
    """For each span, the number of its frames in which the reference has its label."""
    stride = np.int64(len(reference) + 1)
    held = np.sort(reference * stride + np.arange(len(reference)))
    return np.subtract(
        held.searchsorted(label * stride + end), held.searchsorted(label * stride + start), dtype=np.float64
    )


def frame_errors(lattices: ExactLattices, unit: Unit, silence: Silence) -> DoubleArray:
    """Each segment's frames in a wrong phone or tied state. States keep their marked times."""
    segments = lattices.segments
    frames, silent = segments.end - segments.start, lattices.phone == SILENCE
    right = _matches(lattices.reference_phones, lattices.phone, segments.start, segments.end)
    if unit == "state":
        elapsed = offsets_of(lattices.durations)
        start = elapsed[:-1] + (segments.start - elapsed[segments.offsets[:-1]])[rows_of(segments.offsets)]
        by_state = _matches(lattices.reference_states, segments.states, start, start + lattices.durations)
        right = np.where(silent, right, np.add.reduceat(by_state, segments.offsets[:-1]))
    if silence != "one_class":
        right[silent] = frames[silent] * (silence == "never_wrong")
    return frames - right


def phone_accuracies(lattices: ExactLattices) -> DoubleArray:
    """For MPE: the best, over reference phones, of 2e - 1 for the same phone and e - 1 for another.

    e is the share of the reference phone that the segment covers. Silence counts for nothing.
    """
    segments, reference = lattices.segments, lattices.alignment.segment
    starts, ends = segments.start[reference], segments.end[reference]
    first = ends.searchsorted(segments.start, side="right")
    counts = starts.searchsorted(segments.end) - first
    offsets, other = offsets_of(counts), ranges(first, counts)
    own = rows_of(offsets)
    overlap = np.minimum(segments.end[own], ends[other]) - np.maximum(segments.start[own], starts[other])
    same = lattices.phone[own] == lattices.phone[reference][other]
    accuracy = np.maximum.reduceat((1 + same) * overlap / (ends - starts)[other] - 1, offsets[:-1])
    return np.where(lattices.phone == SILENCE, 0.0, accuracy)
