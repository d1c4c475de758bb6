"""The cheapest alignment of two transcripts that hold NIST's marks, without a quadratic table."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np

from asr.scoring._network_edits import Aligner
from asr.scoring.edits import Edit, Step
from asr.scoring.marks import CLOSE, NOTHING, OPEN, OR, bare, is_fragment, is_optional, same_word
from decoder.arrays import FloatArray, floats, ints, offsets_of

_TABLE_CELLS = 1 << 22
_CHECKPOINTS = 64
_NO_WORD = -1


@dataclass(frozen=True)
class Costs:
    substitution: float
    unpaired: float  # an insertion or a deletion
    unpaired_optional: float
    empty_branch: float


NIST_COSTS = Costs(substitution=4, unpaired=3, unpaired_optional=2, empty_branch=0.001)
UNIT_COSTS = Costs(substitution=1, unpaired=1, unpaired_optional=0, empty_branch=0)


class _Network:
    """The kernel's nodes for a transcript whose signs are separate and paired (`separate_signs`)."""

    def __init__(self, words: Sequence[str], costs: Costs) -> None:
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

    def _add_word(self, word: str, position: int, previous: int, costs: Costs) -> int:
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


def align_networks(reference: Sequence[str], hypothesis: Sequence[str], costs: Costs) -> list[Step]:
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
    _trace(aligner, said.cuts, row, pairs)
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


def _trace(aligner: Aligner, cuts: list[int], row: FloatArray, pairs: list[tuple[int, int]]) -> int:
    """Adds the path from the last column at `cuts[-1]` back to `cuts[0]`, whose costs are `row`.

    A stretch too large for one table keeps only a few rows, and computes the table between two of them
    again when the path gets there. Returns the column at which the path reaches `cuts[0]`.
    """
    if _fits(cuts, row):
        column, found = aligner.trace(_table(aligner, cuts, row), cuts[0])
        pairs += found
        return column
    pieces, rows = _pieces(cuts), [row]
    for piece in pieces[:-1]:
        rows.append(_last_row(aligner, piece, rows[-1]))
    column = len(row) - 1
    for piece in reversed(pieces):
        column = _trace(aligner, piece, rows.pop()[: column + 1], pairs)
    return column


def _last_row(aligner: Aligner, cuts: list[int], row: FloatArray) -> FloatArray:
    if _fits(cuts, row):
        return floats(_table(aligner, cuts, row)[-1].copy())
    for piece in _pieces(cuts):
        row = _last_row(aligner, piece, row)
    return row


def _fits(cuts: list[int], row: FloatArray) -> bool:
    return len(cuts) <= 2 or (cuts[-1] - cuts[0]) * len(row) <= _TABLE_CELLS


def _pieces(cuts: list[int]) -> list[list[int]]:
    bounds = np.unique(np.linspace(0, len(cuts) - 1, _CHECKPOINTS + 1).astype(int))
    return [cuts[first : last + 1] for first, last in pairwise(bounds)]


def _table(aligner: Aligner, cuts: list[int], row: FloatArray) -> FloatArray:
    table = np.empty((cuts[-1] - cuts[0] + 1, len(row)), np.float32)
    table[0] = row
    aligner.fill(table, cuts[0])
    return table
