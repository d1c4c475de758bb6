"""A lattice's word strings: the best ones, the one nearest to a reference, and the paths of a given one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from decoder.arrays import IntArray, ints
from decoder.lattice import _strings, paths
from decoder.lattice.lattice import NO_WORD, Lattice, Scales
from decoder.lattice.marks import joined_names
from decoder.spelling import fold


class Hypothesis(NamedTuple):
    """A word string, with the total and the arcs of its best path."""

    words: tuple[str, ...]
    total: float
    arcs: IntArray


def n_best(lattice: Lattice, scales: Scales, n: int) -> list[Hypothesis]:
    """Up to `n` distinct word strings of a `lattice`, best first under these `scales`."""
    totals = lattice.totals(scales)
    _, backward = paths.sweep(*lattice.graph, totals, best_only=True)
    regret = backward[lattice.source] - (totals + backward[lattice.target])
    found = _strings.best_strings(lattice.first_arc, lattice.target, lattice.word, regret, n)
    return [
        Hypothesis(tuple(lattice.words_of(arcs)), float(totals[arcs].sum()), arcs)
        for arcs in map(ints, found)
    ]


def oracle_errors(lattice: Lattice, reference: Sequence[str]) -> int:
    """The fewest errors that any path of a `lattice` makes against a `reference`. Spellings are folded."""
    return _strings.fewest_errors(lattice.first_arc, lattice.target, *_numbered(lattice, reference))


def paths_matching(lattice: Lattice, words: Sequence[str]) -> Lattice | None:
    """The `lattice`'s paths that spell these `words`, with any times, variants and pauses; or None."""
    if not len(lattice.source):
        return None if words else lattice
    arcs, said = map(ints, _strings.spell(lattice.first_arc, lattice.target, *_numbered(lattice, words)))
    if not (lattice.target[arcs] == len(lattice.node_frame) - 1).any():
        return None
    counts = np.int64(len(words) + 1)
    before = lattice.source[arcs] * counts + said
    after = lattice.target[arcs] * counts + said + (lattice.word[arcs] != NO_WORD)
    pairs, node = np.unique(np.stack([before, after]), return_inverse=True)
    source, target = ints(node).reshape(2, -1)
    return lattice.rewired(arcs, lattice.node_frame[pairs // counts], source, target)


def _numbered(lattice: Lattice, reference: Sequence[str]) -> tuple[IntArray, IntArray]:
    """The words of the arcs and of the reference, numbered alike."""
    _, (held, said) = joined_names([list(map(fold, words)) for words in (lattice.words, reference)])
    return lattice.per_arc(held), said
