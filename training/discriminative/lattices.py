"""An utterance's lattices in the form that the criteria read: word arcs over shared phone segments."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from decoder.arrays import (
    Arrays,
    BoolArray,
    DoubleArray,
    IntArray,
    check_indices,
    check_offsets,
    nested,
    offsets_of,
    part,
    require,
    rows_of,
    take_rows,
)
from decoder.lattice import Lattice
from decoder.model.acoustic import BLOCK
from decoder.search.segments import Segments

_PATH_SETS = ("denominator", "numerator", "alignment")


@dataclass(frozen=True)
class Paths:
    """A word lattice in which each arc is a row of phone segments. Its acoustic scores are not read."""

    lattice: Lattice
    offsets: IntArray  # [arcs + 1]
    segment: IntArray

    def __post_init__(self) -> None:
        check_offsets("the arcs' phones", self.offsets, len(self.segment), shortest_row=1)
        require(len(self.offsets) - 1 == len(self.lattice.source) > 0, "each arc needs a row of phones")

    @cached_property
    def arc(self) -> IntArray:
        """For each of `segment`."""
        return rows_of(self.offsets)

    def sum_by_arc(self, per_segment: DoubleArray) -> DoubleArray:
        return np.add.reduceat(per_segment[self.segment], self.offsets[:-1])

    def sum_by_segment(self, per_arc: DoubleArray, segment_count: int) -> DoubleArray:
        return np.bincount(self.segment, per_arc[self.arc], segment_count).astype(np.float64, copy=False)

    def totals(self, segment_scores: DoubleArray, language_scale: float) -> DoubleArray:
        language = self.lattice.language.astype(np.float64) + self.lattice.pronunciation
        return self.sum_by_arc(segment_scores) + language_scale * language

    def to_arrays(self) -> Arrays:
        return {"offsets": self.offsets, "segment": self.segment, **nested("words", self.lattice.to_arrays())}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Paths":
        return cls(Lattice.from_arrays(part("words", arrays)), arrays["offsets"], arrays["segment"])


@dataclass(frozen=True)
class ExactLattices:
    """Three sets of paths, each a subset of the one before, with each distinct model and span held once."""

    denominator: Paths
    numerator: Paths  # the paths that spell the reference
    alignment: Paths  # the one path with the pronunciations and word times of the forced alignment
    segments: Segments
    phone: IntArray  # [segments]
    durations: IntArray  # for each of the segments' states, under the model that marked them

    def __post_init__(self) -> None:
        for name in _PATH_SETS:
            check_indices("the arcs' phones", getattr(self, name).segment, len(self.phone))
        segments = self.segments
        require(self.phone.shape == segments.start.shape, "each segment needs a phone")
        require(self.durations.shape == segments.states.shape, "each state needs a duration")
        check_indices("the durations", self.durations, self.frame_count + 1, start=1)
        filled = np.diff(offsets_of(self.durations)[segments.offsets]) == segments.end - segments.start
        require(filled.all(), "a segment's durations do not fill it")

    @property
    def frame_count(self) -> int:
        return int(self.alignment.lattice.node_frame[-1])

    @property
    def arc_count(self) -> int:
        return len(self.denominator.lattice.source)

    @cached_property
    def reference_phones(self) -> IntArray:
        """The aligned phone in each frame."""
        own = self.alignment.segment
        return self.phone[own].repeat(self.segments.end[own] - self.segments.start[own])

    @cached_property
    def reference_states(self) -> IntArray:
        """The aligned tied state in each frame."""
        places = take_rows(self.segments.offsets, self.alignment.segment)[1]
        return self.segments.states[places].repeat(self.durations[places])

    def wanted(self, state_count: int, block: int = BLOCK) -> BoolArray:
        """The mask of the scores that a criterion reads, with a row for each `block` frames."""
        check_indices("the segments' states", self.segments.states, state_count)
        return self.segments.wanted(self.frame_count, state_count, block)

    def to_arrays(self) -> Arrays:
        arrays = {field.name: getattr(self.segments, field.name) for field in fields(Segments)}
        for name in _PATH_SETS:
            arrays |= nested(name, getattr(self, name).to_arrays())
        return {**arrays, "phone": self.phone, "durations": self.durations}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "ExactLattices":
        denominator, numerator, alignment = (Paths.from_arrays(part(name, arrays)) for name in _PATH_SETS)
        segments = Segments(*(arrays[field.name] for field in fields(Segments)))
        return cls(denominator, numerator, alignment, segments, arrays["phone"], arrays["durations"])
