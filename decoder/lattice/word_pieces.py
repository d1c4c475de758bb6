"""From a lattice of word pieces to one of whole words."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from decoder.arrays import DoubleArray, IntArray, ints, take_rows
from decoder.lattice import paths
from decoder.lattice.lattice import NO_WORD, Lattice, Scales
from decoder.spelling import fold

CONTINUES = "+"  # begins a piece that continues a word; any other piece begins one
MOST_PIECES = 60  # in a word, with the pauses between them
FEWEST_RUNS_KEPT = 2000  # of each length; a large lattice keeps two for each of its arcs
_ROUNDING = 1e-6


def continues(piece: str) -> bool:
    return piece.startswith(CONTINUES) and len(piece) > 1


def words_of_pieces(pieces: Iterable[str]) -> list[str]:
    words: list[str] = []
    for piece in pieces:
        head = words.pop() if words and continues(piece) else ""
        words.append(head + (piece[1:] if continues(piece) else piece))
    return words


class _Runs(NamedTuple):
    """Runs of arcs that may each grow into a word."""

    source: IntArray
    target: IntArray
    spelling: IntArray
    scores: DoubleArray  # [runs, 4]: acoustic, language, pronunciation, and the scaled total

    def select(self, rows: IntArray) -> "_Runs":
        return _Runs(self.source[rows], self.target[rows], self.spelling[rows], self.scores[rows])


def joined_pieces(lattice: Lattice, scales: Scales, beam: float) -> Lattice:
    """Each arc is a word, with the summed scores of its pieces and of any pauses between them.

    Paths keep their totals under `scales`. Words on no path within `beam` of the best are left out.
    """
    marked = np.append(list(map(continues, lattice.words)), False).astype(bool)[lattice.word]
    if not marked.any():
        return lattice
    pause, totals = lattice.word == NO_WORD, lattice.totals(scales)
    forward, backward = paths.sweep(*lattice.graph, totals, best_only=True)
    scores = np.column_stack([lattice.acoustic, lattice.language, lattice.pronunciation, totals])
    spellings = [piece.removeprefix(CONTINUES) or piece for piece in lattice.words]
    arcs = _Runs(lattice.source, lattice.target, lattice.word, scores)
    # Where nothing has been said yet, as at a cut, any piece begins a word.
    only_pauses = paths.sweep(*lattice.graph, np.where(pause, 0.0, -np.inf), best_only=True)[0]
    growing = arcs.select(ints(np.flatnonzero(~pause & (~marked | np.isfinite(only_pauses)[lattice.source]))))
    words, most = [growing], max(2 * len(totals), FEWEST_RUNS_KEPT)
    scores[:, 1] += marked * (scales.word_penalty / scales.language)  # a word has but one penalty of its own
    for _ in range(MOST_PIECES):
        offsets, following = take_rows(lattice.first_arc, growing.target)
        run = ints(np.repeat(np.arange(len(growing.target)), np.diff(offsets)))
        through = forward[growing.source[run]] + growing.scores[run, 3] + totals[following]
        shortfall = forward[-1] - through - backward[lattice.target[following]]
        kept = np.flatnonzero((marked | pause)[following] & (shortfall <= beam + _ROUNDING))
        kept = kept[np.argsort(shortfall[kept], kind="stable")[:most]]
        if not len(kept):
            break
        growing = _extended(growing.select(run[kept]), arcs.select(following[kept]), spellings)
        words.append(growing.select(ints(np.flatnonzero(marked[following[kept]]))))
    return _lattice_of(lattice, words, spellings)


def _extended(runs: _Runs, arcs: _Runs, spellings: list[str]) -> _Runs:
    """Each run with one more arc. New spellings are added to the list."""
    pairs, place = np.unique(np.column_stack([runs.spelling, arcs.spelling]), axis=0, return_inverse=True)
    first = len(spellings)
    spellings += [
        spellings[head] + ("" if tail == NO_WORD else spellings[tail]) for head, tail in pairs.tolist()
    ]
    return _Runs(runs.source, arcs.target, ints(first + place.ravel()), runs.scores + arcs.scores)


def _lattice_of(pieces: Lattice, runs: list[_Runs], spellings: list[str]) -> Lattice:
    words, pauses = _Runs(*map(np.concatenate, zip(*runs, strict=True))), pieces.word == NO_WORD
    # A term and the pieces that spell it may differ in letter case, and must not share their word's votes.
    _, first, number = np.unique(list(map(fold, spellings)), return_index=True, return_inverse=True)
    acoustic, language, pronunciation, _ = words.scores.T
    return Lattice.build(
        words=[spellings[place] for place in first.tolist()],
        node_frame=pieces.node_frame,
        source=np.append(words.source, pieces.source[pauses]),
        target=np.append(words.target, pieces.target[pauses]),
        word=np.append(number[words.spelling], pieces.word[pauses]),
        variant=np.append(np.zeros(len(acoustic)), pieces.variant[pauses]),
        acoustic=np.append(acoustic, pieces.acoustic[pauses]),
        language=np.append(language, pieces.language[pauses]),
        pronunciation=np.append(pronunciation, pieces.pronunciation[pauses]),
        frame_seconds=pieces.frame_seconds,
    )
