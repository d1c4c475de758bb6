"""Merged model lattices for the full search (Woodland & Povey 2000, section 6)."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from decoder.arrays import (
    Arrays,
    BoolArray,
    DoubleArray,
    IntArray,
    check_indices,
    ints,
    nested,
    offsets_of,
    part,
    ranges,
    take_rows,
)
from decoder.model.acoustic import BLOCK
from decoder.model.phones import STATES_PER_PHONE
from decoder.search.graph import StateGraph
from decoder.search.segments import Segments
from training.discriminative.lattices import ExactLattices, Paths
from training.discriminative.settings import Criterion


@dataclass(frozen=True)
class MergedLattices:
    denominator: StateGraph  # the weights are unscaled
    numerator: StateGraph
    reference_states: IntArray  # [frames]

    @classmethod
    def of(cls, lattices: ExactLattices, criterion: Criterion) -> "MergedLattices":
        correct = lattices.numerator if criterion.numerator == "lattice" else lattices.alignment
        denominator, numerator = (
            merged_graph(paths, lattices.segments, criterion.margin)
            for paths in (lattices.denominator, correct)
        )
        return cls(denominator, numerator, lattices.reference_states)

    @property
    def frame_count(self) -> int:
        return len(self.reference_states)

    @property
    def arc_count(self) -> int:
        return int(np.count_nonzero(np.diff(self.denominator.offsets)))

    def wanted(self, state_count: int, block: int = BLOCK) -> BoolArray:
        for states in (self.denominator.states, self.numerator.states, self.reference_states):
            check_indices("the lattice's states", states, state_count)
        shape = self.frame_count, state_count
        return self.denominator.wanted(*shape, block) | self.numerator.wanted(*shape, block)

    def to_arrays(self) -> Arrays:
        arrays = {"reference_states": self.reference_states}
        for name, graph in (("denominator", self.denominator), ("numerator", self.numerator)):
            arrays |= nested(name, {field.name: getattr(graph, field.name) for field in fields(graph)})
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "MergedLattices":
        denominator, numerator = (
            StateGraph(*(part(name, arrays)[field.name] for field in fields(StateGraph)))
            for name in ("denominator", "numerator")
        )
        return cls(denominator, numerator, arrays["reference_states"])


def _numbered(*columns: NDArray[Any]) -> IntArray:
    """The rank of each row among the distinct rows, with the first column deciding first."""
    order = np.lexsort(columns[::-1])
    differs = np.any([np.diff(column[order]) != 0 for column in columns], axis=0)
    rank = np.empty(len(order), dtype=np.int32)
    rank[order] = offsets_of(differs)
    return rank


def _instances(model: IntArray, start: IntArray, end: IntArray) -> IntArray:
    """Groups each model's spans so that a group's all hold one frame, and numbers groups by that frame.

    Whatever follows a span is then in a later group, so merging makes no loop.
    """
    shared_end = np.empty_like(end)
    left = np.arange(len(model))
    while len(left):
        first_end = np.full(model.max() + 1, end.max())
        np.minimum.at(first_end, model[left], end[left])
        shared_end[left] = first_end[model[left]]
        left = left[start[left] >= shared_end[left]]
    return _numbered(shared_end, model)


def _best_links(
    source: IntArray, target: IntArray, weight: DoubleArray
) -> tuple[IntArray, IntArray, DoubleArray]:
    """Each pair once, in order, with its highest weight."""
    order = np.lexsort((-weight, target, source))
    kept = order[np.append(True, (np.diff(source[order]) != 0) | (np.diff(target[order]) != 0))]
    return source[kept], target[kept], weight[kept]


def merged_graph(paths: Paths, segments: Segments, margin: int) -> StateGraph:
    """One instance for the overlapping spans of a model in one place of one word, with all their links.

    Instance `i` runs from node `2i + 1` to node `2i + 2`; links are arcs without states.
    """
    lattice, arc, segment = paths.lattice, paths.arc, paths.segment
    last_node, frames = len(lattice.node_frame) - 1, lattice.node_frame[-1]
    places = np.minimum(
        segments.offsets[:-1, None] + np.arange(STATES_PER_PHONE), segments.offsets[1:, None] - 1
    )
    chain = _numbered(*segments.states[places].T)
    # A last word is kept apart, as its score includes the sentence end.
    word = _numbered(lattice.word, lattice.variant, ints(lattice.target == last_node))
    model = _numbered(word[arc], np.arange(len(arc)) - paths.offsets[arc], chain[segment])
    start, end = segments.start[segment], segments.end[segment]
    instance = _instances(model, start, end)
    count = int(instance.max()) + 1
    entry, exit, final = 2 * instance + 1, 2 * instance + 2, 2 * count + 1

    # A word's probability depends on the word before, and its pronunciation's on the pause after.
    ended_at, ended, pronunciation = _best_links(
        ints(np.append(lattice.target, 0)),
        ints(np.append(exit[paths.offsets[1:] - 1], 0)),
        np.append(lattice.pronunciation, 0.0),
    )
    begun_at, begun, language = _best_links(
        ints(np.append(lattice.source, last_node)),
        ints(np.append(entry[paths.offsets[:-1]], final)),
        np.append(lattice.language, 0.0),
    )
    first = np.searchsorted(begun_at, np.arange(last_node + 2))
    fan = np.diff(first)[ended_at]
    following, inside = ranges(first[ended_at], fan), np.flatnonzero(np.diff(arc) == 0)
    source, target, weight = _best_links(
        ints(np.concatenate([entry, exit[inside], ended.repeat(fan)])),
        ints(np.concatenate([exit, entry[inside + 1], begun[following]])),
        np.append(np.zeros(len(entry) + len(inside)), pronunciation.repeat(fan) + language[following]),
    )

    example = np.empty(count, dtype=np.int32)
    example[instance] = segment
    chain_offsets, chain_places = take_rows(segments.offsets, example)
    lengths = np.zeros(len(source), dtype=np.int32)
    lengths[source % 2 == 1] = np.diff(chain_offsets)
    earliest, latest = np.full(final + 1, frames, dtype=np.int32), np.zeros(final + 1, dtype=np.int32)
    for node, time in ((entry, start), (exit, end)):
        np.minimum.at(earliest, node, time - margin)
        np.maximum.at(latest, node, time + margin)
    earliest[0], latest[final] = 0, frames
    return StateGraph(
        source, target, weight, offsets_of(lengths), segments.states[chain_places], earliest, latest
    )
