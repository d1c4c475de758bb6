"""From a graph of pronunciations to one in which every phone has a single context."""

from dataclasses import dataclass

import numpy as np

from decoder.arrays import IntArray, check_indices, ints, offsets_of, require, take_rows
from decoder.model.dictionary import NO_ENTRY, Dictionary
from decoder.model.tree import ContextTree
from decoder.search import _contexts


@dataclass(frozen=True)
class PhoneGraph:
    """Nodes and arcs are copies of those of the graph that was expanded, and are sorted like them."""

    node_origin: IntArray
    source: IntArray
    target: IntArray
    arc_origin: IntArray
    offsets: IntArray  # [arcs + 1], into the phones
    phone: IntArray
    context: IntArray  # [phones, slots]

    def states(self, tree: ContextTree) -> IntArray:
        """[phones, states per phone], padded with -1."""
        return tree.states(self.phone, self.context)


def check_arcs(node_count: int, source: IntArray, target: IntArray) -> None:
    """What the graph kernels rely on: arcs lead forwards, and are sorted by source."""
    check_indices("the arcs' sources", source, node_count)
    check_indices("the arcs' targets", target, node_count)
    require(node_count > 1 and source.shape == target.shape, "the graph is empty or ragged")
    require((source < target).all() and (np.diff(source) >= 0).all(), "the arcs are out of order")


def expand_contexts(
    node_count: int, source: IntArray, target: IntArray, entry: IntArray, dictionary: Dictionary, reach: int
) -> PhoneGraph:
    """Copies nodes and arcs until each phone knows `reach` neighbours on both sides, across words."""
    check_arcs(node_count, source, target)
    require(entry.shape == source.shape, "each arc needs one entry")
    check_indices("the arcs' entries", entry, len(dictionary.offsets) - 1, start=NO_ENTRY)
    expander = _contexts.Expander(dictionary.offsets, dictionary.phone_ids, len(dictionary.phones), reach)
    node_origin, arcs, rows = expander.expand(node_count, source, target, entry)
    entries = entry[arcs[:, 2]]
    lengths = np.where(entries == NO_ENTRY, 0, dictionary.offsets[entries + 1] - dictionary.offsets[entries])
    order = np.argsort(arcs[:, 0], kind="stable")
    offsets, moved = take_rows(offsets_of(lengths), order)
    new_source, new_target, arc_origin = (ints(column) for column in arcs[order].T)
    return PhoneGraph(
        node_origin, new_source, new_target, arc_origin, offsets, rows[moved, 0], rows[moved, 1:]
    )


def expand_sequence(entries: IntArray, dictionary: Dictionary, reach: int) -> PhoneGraph:
    nodes = np.arange(len(entries) + 1, dtype=np.int32)
    return expand_contexts(len(nodes), nodes[:-1], nodes[1:], entries, dictionary, reach)


def chains(phone_offsets: IntArray, states: IntArray) -> tuple[IntArray, IntArray]:
    """Each arc's tied states as a ragged array, from its phones' padded rows."""
    present = states >= 0
    return offsets_of(present.sum(axis=1))[phone_offsets], states[present]
