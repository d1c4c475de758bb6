"""Sums and maxima over all the paths of a bare graph.

Paths run from node 0 to the last node. Sources ascend, and each is below its target. `totals` are the arcs'
log weights; minus infinity takes an arc out.
"""

import numpy as np
from numpy.typing import ArrayLike

from decoder.arrays import DoubleArray, IntArray, check_indices, ints, require
from decoder.lattice import _paths


def check_graph(nodes: int, source: IntArray, target: IntArray) -> None:
    _check_ends(nodes, source, target)
    require((source < target).all(), "each arc must lead to a later node")


def _check_ends(nodes: int, source: IntArray, target: IntArray) -> None:
    require(nodes > 0, "a lattice needs a node")
    require(source.ndim == 1 and source.shape == target.shape, "each arc needs a source and a target")
    check_indices("source", source, nodes)
    check_indices("target", target, nodes)
    require((source[1:] >= source[:-1]).all(), "arcs must be sorted by their source")


def _for_each_arc(values: ArrayLike, source: IntArray) -> DoubleArray:
    column = np.ascontiguousarray(values, dtype=np.float64)
    require(column.shape == source.shape, "each arc needs one value")
    return column


def sweep(
    nodes: int, source: IntArray, target: IntArray, totals: DoubleArray, *, best_only: bool = False
) -> tuple[DoubleArray, DoubleArray]:
    """For each node, the log sum (or the best) of the paths from the start, and of those to the end."""
    check_graph(nodes, source, target)
    forward, backward = np.empty(nodes), np.empty(nodes)
    _paths.sweep(ints(source), ints(target), _for_each_arc(totals, source), best_only, forward, backward)
    return forward, backward


def _share(part: DoubleArray, whole: DoubleArray) -> DoubleArray:
    """exp(part - whole), and 0 where the whole is empty."""
    return np.exp(part - np.where(np.isneginf(whole), 0.0, whole))


def forward_backward(
    nodes: int, source: IntArray, target: IntArray, totals: DoubleArray
) -> tuple[float, DoubleArray]:
    """The log sum over all paths, and each arc's posterior. With no path: minus infinity, and zeros."""
    forward, backward = sweep(nodes, source, target, totals)
    return float(forward[-1]), _share(forward[source] + totals + backward[target], forward[-1:])


def expectations(
    nodes: int, source: IntArray, target: IntArray, totals: DoubleArray, arc_values: ArrayLike
) -> tuple[float, DoubleArray]:
    """The mean value of a path, and of the paths through each arc. A path's value is the sum of its arcs'."""
    values = _for_each_arc(arc_values, source)
    forward, backward = sweep(nodes, source, target, totals)
    entering = _share(forward[source] + totals, forward[target])
    leaving = _share(totals + backward[target], backward[source])
    before, after = np.zeros(nodes), np.zeros(nodes)
    _paths.mean_values(ints(source), ints(target), values, entering, leaving, before, after)
    return float(before[-1]), before[source] + values + after[target]


def best_path(nodes: int, source: IntArray, target: IntArray, totals: DoubleArray) -> IntArray:
    """The arcs of the best path, in order."""
    return best_paths(nodes, source, target, _for_each_arc(totals, source)[:, None])[0]


def best_paths(nodes: int, source: IntArray, target: IntArray, totals: DoubleArray) -> list[IntArray]:
    """`best_path` for each column of `totals`, in one sweep."""
    check_graph(nodes, source, target)
    require(totals.ndim == 2 and len(totals) == len(source), "each arc needs a row of values")
    found = _paths.best_paths(nodes, ints(source), ints(target), np.ascontiguousarray(totals, np.float64))
    require(None not in found, "no path leads from the lattice's start to its end.")
    return [ints(arcs or ()) for arcs in found]


def time_order(source: IntArray, target: IntArray, node_frame: IntArray) -> IntArray:
    """New numbers, by time, for nodes in any order; -1 for those on no complete path."""
    _check_ends(len(node_frame), source, target)
    rank = np.empty(len(node_frame), dtype=np.int32)
    count = _paths.time_order(ints(source), ints(target), ints(node_frame), rank)
    require(count >= 0, "the lattice has a loop. Give a recogniser's output, not a grammar network.")
    require(count > 0, "no path leads from the lattice's start to its end.")
    return rank


def shortfalls(node_count: int, source: IntArray, target: IntArray, totals: DoubleArray) -> DoubleArray:
    """For each arc, how far the best path through it falls short of the best of all."""
    forward, backward = sweep(node_count, source, target, totals, best_only=True)
    return np.asarray(forward[-1] - (forward[source] + totals + backward[target]))
