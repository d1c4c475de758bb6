"""The cheapest alignment of two transcripts that hold NIST's marks, without a quadratic table."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from asr.scoring._network_edits import Aligner
from asr.scoring.edits import Edit, Step, word_errors
from asr.scoring.marks import CLOSE, NOTHING, OPEN, OR, bare, is_fragment, is_optional, same_word
from decoder.arrays import FloatArray, floats, ints, offsets_of

_TABLE_CELLS = 1 << 22
_CHECKPOINTS = 64
_NO_WORD = -1


@dataclass(frozen=True)
class EditCosts:
    """What each kind of step adds to an alignment's cost."""

    substitution: float
    unpaired: float  # an insertion or a deletion
    unpaired_optional: float
    empty_branch: float


NIST_COSTS = EditCosts(substitution=4, unpaired=3, unpaired_optional=2, empty_branch=0.001)
UNIT_COSTS = EditCosts(substitution=1, unpaired=1, unpaired_optional=0, empty_branch=0)


class _Network:
    """The kernel's nodes for a transcript whose signs are separate and paired (`separate_signs`)."""

    def __init__(self, words: Sequence[str], costs: EditCosts) -> None:
        self.vocabulary: dict[str, int] = {}
        self.nodes = [(_NO_WORD, 0, 0)]
        self.skip = [0.0]
        self.position: list[int | None] = [None]  # of each node's word in `words`
        self.cuts = [0]  # the nodes that every path visits
        alternations: list[tuple[int, list[int]]] = []  # those still open: their start, their branches' ends
        last = 0
        for position, word in enumerate(words):
            if word == OPEN:
                alternations.append((last, []))
            elif alternations and word in (OR, CLOSE):
                start, ends = alternations[-1]
                if last != start:  # as in sclite, an empty branch counts only if it is written @
                    ends.append(last)
                last = start if word == OR else self._join(alternations.pop()[1] or [start])
            else:
                last = self._add_word(word, position, last, costs)
            if not alternations and last != self.cuts[-1]:
                self.cuts.append(last)

    def first_reading(self) -> list[str]:
        """The words, with the first branch of each alternation."""
        spellings, words, node = list(self.vocabulary), [], len(self.nodes) - 1
        while node:
            number, previous, _ = self.nodes[node]
            if self.position[node] is not None:
                words.append(spellings[number])
            node = previous
        return words[::-1]

    def marked_nodes(self, costs: EditCosts) -> int:
        """How many a path can pass for less than an unpaired word costs."""
        steps = pairwise(self.cuts)
        plain = sum(node == last + 1 and self.skip[node] == costs.unpaired for last, node in steps)
        return len(self.nodes) - 1 - plain

    def _add_word(self, word: str, position: int, previous: int, costs: EditCosts) -> int:
        node = (self.vocabulary.setdefault(word, len(self.vocabulary)), previous, 0)
        if word == NOTHING:
            return self._add(node, costs.empty_branch, None)
        return self._add(node, costs.unpaired_optional if is_optional(word) else costs.unpaired, position)

    def _join(self, ends: list[int]) -> int:
        joined = ends[0]
        for end in ends[1:]:
            joined = self._add((_NO_WORD, joined, end), 0.0, None)
        return joined

    def _add(self, node: tuple[int, int, int], skip: float, position: int | None) -> int:
        self.nodes.append(node)
        self.skip.append(skip)
        self.position.append(position)
        return len(self.nodes) - 1


def align_networks(reference: Sequence[str], hypothesis: Sequence[str], costs: EditCosts) -> list[Step]:
    """Only the words of the chosen branches have steps. An unpaired optional word is correct."""
    said, heard = _Network(reference, costs), _Network(hypothesis, costs)
    matches = _matches(said, heard)
    aligner = Aligner(
        ints(said.nodes),
        floats(said.skip),
        ints(heard.nodes),
        floats(heard.skip),
        offsets_of([len(row) for row in matches]),
        ints(list(chain.from_iterable(matches))),
        costs.substitution,
    )
    row = np.empty(len(heard.nodes), np.float32)
    aligner.start(row)
    pairs: list[tuple[int, int]] = []
    band = _Band(aligner, heard.cuts, *_offsets(said, heard, costs))
    band.trace(said.cuts, _Row(0, row), len(row) - 1, pairs)
    positions = [(said.position[max(i, 0)], heard.position[max(j, 0)]) for i, j in reversed(pairs)]
    return [
        Step(_edit(None if i is None else reference[i], None if j is None else hypothesis[j]), i, j)
        for i, j in positions
        if i is not None or j is not None
    ]


def _edit(said: str | None, heard: str | None) -> Edit:
    if said is not None and heard is not None:
        return Edit.CORRECT if same_word(said, heard) else Edit.SUBSTITUTION
    if is_optional(said or heard or ""):
        return Edit.CORRECT
    return Edit.INSERTION if said is None else Edit.DELETION


def _matches(said: _Network, heard: _Network) -> list[list[int]]:
    """For each word of the reference's vocabulary, the hypothesis nodes that equal it."""
    nodes = defaultdict(list)
    for node, (number, _, _) in enumerate(heard.nodes):
        nodes[number].append(node)
    spelled = defaultdict(list)
    for word in heard.vocabulary:
        spelled[bare(word)].append(word)
    fragments = [word for word in heard.vocabulary if is_fragment(word)]
    return [
        [
            node
            for candidate in (heard.vocabulary if is_fragment(word) else spelled[bare(word)] + fragments)
            if NOTHING not in (word, candidate) and same_word(word, candidate)
            for node in nodes[heard.vocabulary[candidate]]
        ]
        for word in said.vocabulary
    ]


def _offsets(said: _Network, heard: _Network, costs: EditCosts) -> tuple[int, int]:
    """The least and greatest that a hypothesis node less its reference node can be on a cheapest path.

    The difference changes only at a mark, or by one for each unpaired word; and the cost of any one
    alignment bounds the number of those (Ukkonen's band).
    """
    marked = said.marked_nodes(costs) + heard.marked_nodes(costs)
    edits = word_errors(said.first_reading(), heard.first_reading())
    cost = edits * costs.substitution + marked * costs.empty_branch
    changes = math.ceil(cost / costs.unpaired) + marked + 1  # the one is for rounding in the kernel
    at_end = len(heard.nodes) - len(said.nodes)
    return (at_end - changes) // 2, (at_end + changes + 1) // 2


class _Row(NamedTuple):
    left: int  # the hypothesis node of the first cost
    costs: FloatArray


@dataclass(frozen=True)
class _Band:
    """Works on the reference between `cuts[0]`, whose costs are `row`, and `cuts[-1]`.

    `end` is the last hypothesis node that the path can reach there.
    """

    aligner: Aligner
    hypothesis_cuts: list[int]
    least_offset: int
    greatest_offset: int

    def trace(self, cuts: list[int], row: _Row, end: int, pairs: list[tuple[int, int]]) -> int:
        """Adds the path back from `end`, and returns the hypothesis node at which it reaches `cuts[0]`.

        A stretch too large for one table keeps only a few rows, and computes the table between two of
        them again when the path gets there.
        """
        if self._fits(cuts, end):
            left, table = self._table(cuts, row, end)
            end, found = self.aligner.trace(table, cuts[0], left)
            pairs += found
            return end
        pieces, rows = _pieces(cuts), [row]
        for piece in pieces[:-1]:
            rows.append(self._last_row(piece, rows[-1], end))
        for piece in reversed(pieces):
            end = self.trace(piece, rows.pop(), end, pairs)
        return end

    def _last_row(self, cuts: list[int], row: _Row, end: int) -> _Row:
        if self._fits(cuts, end):
            left, table = self._table(cuts, row, end)
            return _Row(left, table[-1].copy())
        for piece in _pieces(cuts):
            row = self._last_row(piece, row, end)
        return row

    def _columns(self, cuts: list[int], end: int) -> range:
        """They start at a cut, so that none looks back to a column that is not there."""
        cut = bisect_right(self.hypothesis_cuts, max(cuts[0] + self.least_offset, 0)) - 1
        return range(self.hypothesis_cuts[cut], min(cuts[-1] + self.greatest_offset, end) + 1)

    def _fits(self, cuts: list[int], end: int) -> bool:
        return len(cuts) <= 2 or (cuts[-1] - cuts[0]) * len(self._columns(cuts, end)) <= _TABLE_CELLS

    def _table(self, cuts: list[int], row: _Row, end: int) -> tuple[int, FloatArray]:
        columns = self._columns(cuts, end)
        table = np.empty((cuts[-1] - cuts[0] + 1, len(columns)), np.float32)
        known = row.costs[columns.start - row.left : columns.stop - row.left]
        table[0, : len(known)], table[0, len(known) :] = known, np.inf
        self.aligner.fill(table, cuts[0], columns.start)
        return columns.start, table


def _pieces(cuts: list[int]) -> list[list[int]]:
    bounds = np.unique(np.linspace(0, len(cuts) - 1, _CHECKPOINTS + 1).astype(int))
    return [cuts[first : last + 1] for first, last in pairwise(bounds)]
