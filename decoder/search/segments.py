"""Chains of states between fixed times: the words or phones of a lattice."""

from dataclasses import dataclass

import numpy as np

from decoder.arrays import (
    BoolArray,
    DoubleArray,
    FloatArray,
    IntArray,
    check_indices,
    check_offsets,
    ints,
    require,
    rows_of,
    take_rows,
)
from decoder.model.acoustic import BLOCK, Occupancies, wanted_states
from decoder.search import _segments


@dataclass(frozen=True)
class Segments:
    offsets: IntArray  # [segments + 1], into `states`
    states: IntArray
    start: IntArray
    end: IntArray  # the frame after the last

    def __post_init__(self) -> None:
        check_offsets("the segments' chains", self.offsets, len(self.states), shortest_row=1)
        require(len(self.start) == len(self.end) == len(self.offsets) - 1, "the segments are ragged")
        require(
            (self.end - self.start >= np.diff(self.offsets)).all(), "a segment has more states than frames"
        )

    def distinct(self) -> tuple["Segments", IntArray]:
        """Each chain and span once, and the index there of each of these segments."""
        first = _segments.first_equal(self.offsets, self.states, self.start, self.end)
        kept = first == np.arange(len(first))
        offsets, places = take_rows(self.offsets, np.flatnonzero(kept))
        return Segments(offsets, self.states[places], self.start[kept], self.end[kept]), ints(
            np.cumsum(kept) - 1
        )[first]

    def wanted(self, frame_count: int, state_count: int, block: int = BLOCK) -> BoolArray:
        segment = rows_of(self.offsets)
        return wanted_states(
            (frame_count, state_count), self.states, self.start[segment], self.end[segment], block
        )

    def check_against(self, scores: FloatArray, log_transitions: FloatArray) -> None:
        require(log_transitions.shape == (scores.shape[1], 2), "scores and transitions differ in states")
        check_indices("the segments' states", self.states, scores.shape[1])
        check_indices("the segments' starts", self.start, len(scores))
        check_indices("the segments' ends", self.end, len(scores) + 1)

    def viterbi(self, scores: FloatArray, log_transitions: FloatArray) -> tuple[IntArray, DoubleArray]:
        """For each of `states`: its frames on the best path, and their unscaled score."""
        self.check_against(scores, log_transitions)
        return _segments.viterbi(self.offsets, self.states, self.start, self.end, scores, log_transitions)

    def log_likelihoods(self, scores: FloatArray, log_transitions: FloatArray) -> DoubleArray:
        """For each segment: the unscaled log sum over its alignments."""
        self.check_against(scores, log_transitions)
        return _segments.log_likelihoods(
            self.offsets, self.states, self.start, self.end, scores, log_transitions
        )

    def occupancies(
        self, scores: FloatArray, log_transitions: FloatArray, weight: DoubleArray, smallest: float = 0.0
    ) -> Occupancies:
        """Forward-backward within each segment, times its `weight`. Entries up to `smallest` are left out."""
        self.check_against(scores, log_transitions)
        require(weight.shape == self.start.shape, "each segment needs one weight")
        chains = self.offsets, self.states, self.start, self.end
        return Occupancies(*_segments.occupancies(*chains, scores, log_transitions, weight, smallest))
