"""The word lattice: parallel arrays in topological order, with each kind of score kept apart."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from decoder.arrays import (
    Arrays,
    DoubleArray,
    FloatArray,
    IntArray,
    check_indices,
    floats,
    ints,
    nested,
    offsets_of,
    pack_strings,
    part,
    require,
    unpack_strings,
)
from decoder.columns import check_column, stored
from decoder.lattice import paths
from decoder.lattice.marks import PhoneMarks, joined_names

NO_WORD = -1
LAST_FRAME = 1_000_000_000  # leaves kernels room to add two frame numbers
_SCORES = ("acoustic", "language", "pronunciation")
_LABELS = ("word", "variant", *_SCORES)
_ARRAYS = ("node_frame", "source", "target", *_LABELS)
_ROUNDING = 1e-6  # forward and backward sums of one path differ by less


class Pause(IntEnum):
    """The `variant` of an arc without a word."""

    NONE = 0
    SHORT = 1
    SILENCE = 2


@dataclass(frozen=True)
class Scales:
    """How an arc's scores add up to its total. Arcs without a word take no penalty."""

    acoustic: float = 1 / 12
    language: float = 1.0
    pronunciation: float = 1.0
    word_penalty: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Lattice:
    """Every node is on a path from node 0 to the last. `build` brings arcs into this form.

    Kernels read the arrays unchecked, so making one checks them all.
    """

    words: tuple[str, ...]
    node_frame: IntArray  # [nodes]
    source: IntArray  # [arcs], ascending
    target: IntArray  # [arcs], above the source
    word: IntArray  # [arcs], into `words`, or NO_WORD
    variant: IntArray  # [arcs], the word's pronunciation from 0, or a Pause
    acoustic: FloatArray  # [arcs], unscaled natural logs, as the next two
    language: FloatArray  # the arcs into the last node include the sentence end
    pronunciation: FloatArray
    marks: PhoneMarks | None = None
    frame_seconds: float = 0.01

    def __post_init__(self) -> None:
        nodes, arcs = self.node_frame.size, self.source.size
        for name in _ARRAYS:
            check_column(name, getattr(self, name), nodes if name == "node_frame" else arcs)
        for name in _SCORES:
            scores = getattr(self, name)
            require(scores.dtype == np.float32 and np.isfinite(scores).all(), f"{name} must be finite floats")
        paths.check_graph(nodes, self.source, self.target)
        check_indices("node_frame", self.node_frame, LAST_FRAME + 1)
        check_indices("word", self.word, len(self.words), start=NO_WORD)
        check_indices("variant", self.variant, np.iinfo(np.int32).max)
        check_indices("a pause's variant", self.variant[self.word == NO_WORD], len(Pause))
        require(
            np.bincount(self.source, minlength=nodes)[:-1].all()
            and np.bincount(self.target, minlength=nodes)[1:].all(),
            "each node must be on a path from the first to the last",
        )
        forwards = self.node_frame.take(self.source) <= self.node_frame.take(self.target)
        require(forwards.all(), "an arc ends before it starts")
        require(self.marks is None or len(self.marks.offsets) == arcs + 1, "each arc needs a row of marks")
        require(0 < self.frame_seconds < math.inf, "frame_seconds must be positive")

    @classmethod
    def build(
        cls,
        *,
        words: Sequence[str],
        node_frame: ArrayLike,
        source: ArrayLike,
        target: ArrayLike,
        word: ArrayLike,
        variant: ArrayLike,
        acoustic: ArrayLike,
        language: ArrayLike,
        pronunciation: ArrayLike,
        marks: PhoneMarks | None = None,
        frame_seconds: float = frame_seconds,
    ) -> Self:
        """From arcs in any order, over any acyclic numbering that starts at 0 and ends at the last node.

        Drops arcs with a score of minus infinity, nodes on no complete path, and unused words.

        `node_frame` is each node's time, in frames of `frame_seconds`. An arc runs from a `source` node to a
        `target`, with a `word` that indexes `words`, its `variant`, its `acoustic`, `language` and
        `pronunciation` log scores, and perhaps a row of phone `marks`.
        """
        node_frame, source, target, word = ints(node_frame), ints(source), ints(target), ints(word)
        scores = dict(zip(_SCORES, map(floats, (acoustic, language, pronunciation)), strict=True))
        labels: dict[str, Any] = {"word": word, "variant": ints(variant), **scores}
        for name, column in {"target": target, **labels}.items():
            check_column(name, column, source.size)
        check_indices("word", word, len(words), start=NO_WORD)
        require(marks is None or len(marks.offsets) == source.size + 1, "each arc needs a row of marks")

        arcs = np.flatnonzero(np.minimum.reduce(list(scores.values())) != -np.inf)
        arcs = arcs[_stable_order(source[arcs])]
        rank = paths.time_order(source[arcs], target[arcs], node_frame)
        source, target = rank[source[arcs]], rank[target[arcs]]
        kept = np.flatnonzero((source >= 0) & (target >= 0))
        kept = kept[_stable_order(source[kept])]
        arcs = arcs[kept]
        frames = np.empty(rank[-1] + 1, dtype=np.int32)
        frames[rank[rank >= 0]] = node_frame[rank >= 0]

        labels = {name: column[arcs] for name, column in labels.items()}
        used = np.flatnonzero(np.bincount(labels["word"] + 1)[1:])
        renumbered = np.full(len(words) + 1, NO_WORD, dtype=np.int32)  # NO_WORD indexes the spare last place
        renumbered[used] = np.arange(len(used))
        labels["word"] = renumbered[labels["word"]]
        return cls(
            words=tuple(words[index] for index in used.tolist()),
            node_frame=frames,
            source=source[kept],
            target=target[kept],
            marks=marks and marks.take(arcs),
            frame_seconds=frame_seconds,
            **labels,
        )

    @property
    def graph(self) -> tuple[int, IntArray, IntArray]:
        """The first arguments of the functions in `paths`."""
        return len(self.node_frame), self.source, self.target

    @property
    def first_arc(self) -> IntArray:
        """[nodes + 1], the offsets of the arcs that leave each node."""
        return offsets_of(np.bincount(self.source, minlength=len(self.node_frame)))

    def per_arc(self, per_word: ArrayLike) -> IntArray:
        """Each arc's entry in `per_word`, an integer for each of `words`; NO_WORD where it has no word."""
        return np.append(ints(per_word), np.int32(NO_WORD))[self.word]

    def totals(self, scales: Scales) -> DoubleArray:
        """Each arc's scores, weighted by the `scales` and summed with the word penalty."""
        totals: DoubleArray = np.where(self.word == NO_WORD, 0.0, float(scales.word_penalty))
        for name in _SCORES:
            totals += np.float64(getattr(scales, name)) * getattr(self, name)
        require(np.isfinite(totals.sum()), "the scales must be finite numbers of an ordinary size.")
        return totals

    def best_path(self, scales: Scales) -> IntArray:
        """The arcs of the path with the highest total under these `scales`, in order."""
        return paths.best_path(*self.graph, self.totals(scales))

    def best_paths(self, grid: Sequence[Scales]) -> list[IntArray]:
        """`best_path` for each of the scales in a `grid`, at little more than the cost of one."""
        columns = np.array([self.word != NO_WORD, *(getattr(self, name) for name in _SCORES)], np.float64)
        weights = [[getattr(scales, name) for scales in grid] for name in ("word_penalty", *_SCORES)]
        return paths.best_paths(*self.graph, columns.T @ np.array(weights))

    def arc_posteriors(self, scales: Scales) -> DoubleArray:
        """Each arc's share of the probability of all paths, under these `scales`."""
        return paths.forward_backward(*self.graph, self.totals(scales))[1]

    def log_total(self, scales: Scales) -> float:
        """The log of the sum over all paths, under these `scales`."""
        return float(paths.sweep(*self.graph, self.totals(scales))[0][-1])

    def pruned(self, scales: Scales, beam: float, max_arcs: int | None = None) -> Self:
        """The arcs on paths within `beam` of the best under these `scales`, and at most `max_arcs`.

        The best path always stays.
        """
        totals = self.totals(scales)
        shortfall = paths.shortfalls(*self.graph, totals)
        shortfall[paths.best_path(*self.graph, totals)] = -np.inf
        arcs = np.flatnonzero(shortfall <= beam + _ROUNDING)
        if max_arcs is not None and len(arcs) > max_arcs:
            count = max(max_arcs, int(np.isneginf(shortfall).sum()))
            arcs = np.sort(np.argpartition(shortfall, count - 1)[:count])
        return self if len(arcs) == len(totals) else self.select(arcs)

    def select(self, arcs: ArrayLike) -> Self:
        """The lattice of the complete paths that use only these arcs."""
        chosen = ints(arcs)
        return self.rewired(chosen, self.node_frame, self.source[chosen], self.target[chosen])

    def rewired(
        self, arcs: IntArray, node_frame: IntArray, source: IntArray, target: IntArray, **changed: ArrayLike
    ) -> Self:
        """Copies of these `arcs` between new nodes, with any columns `changed`.

        `node_frame`, `source` and `target` are as for `build`.
        """
        labels: dict[str, Any] = {name: getattr(self, name).take(arcs) for name in _LABELS} | changed
        return self.build(
            words=self.words,
            node_frame=node_frame,
            source=source,
            target=target,
            marks=self.marks and self.marks.take(arcs),
            frame_seconds=self.frame_seconds,
            **labels,
        )

    def words_of(self, arcs: ArrayLike) -> list[str]:
        """The spellings on these `arcs`, without pauses."""
        return [self.words[word] for word in self.word[ints(arcs)].tolist() if word != NO_WORD]

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """As named arrays, for storing."""
        return {
            "words": pack_strings(self.words),
            "frame_seconds": np.array([self.frame_seconds], dtype=np.float64),
            **{name: getattr(self, name) for name in _ARRAYS},
            **nested("marks", self.marks.to_arrays() if self.marks else {}),
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """From the `arrays` that `to_arrays` gave."""
        columns = stored(arrays, "words", "frame_seconds", *_ARRAYS)
        words, frame_seconds = unpack_strings(columns.pop("words")), columns.pop("frame_seconds")
        check_column("frame_seconds", frame_seconds, 1)
        marks = PhoneMarks.from_arrays(held) if (held := part("marks", arrays)) else None
        return cls(words=words, marks=marks, frame_seconds=float(frame_seconds[0]), **columns)


def _stable_order(keys: IntArray) -> NDArray[np.int64]:
    """A stable argsort. Sorting each key joined to its position is several times faster than NumPy's."""
    return np.sort(keys.astype(np.int64) << 32 | np.arange(len(keys))) & 0xFFFFFFFF


def union(lattices: Sequence[Lattice]) -> Lattice:
    """All paths of several lattices of one utterance; a path that two hold is there twice.

    They share the first and last node and no other. Phone marks are kept if all have them.
    """
    require(len({lattice.frame_seconds for lattice in lattices}) == 1, "lattices must share one frame rate")
    lattices = [lattice for lattice in lattices if len(lattice.source)] or lattices[:1]
    if len(lattices) == 1:
        return lattices[0]
    words, renumbered = joined_names([lattice.words for lattice in lattices])
    inner_frames = [lattice.node_frame[1:-1] for lattice in lattices]
    end = 1 + sum(map(len, inner_frames))
    parts, first = [], 1
    for lattice, new_words, inner in zip(lattices, renumbered, inner_frames, strict=True):
        node = np.r_[0, first : first + len(inner), end]
        first += len(inner)
        moved = {"source": node[lattice.source], "target": node[lattice.target]}
        labels = {name: getattr(lattice, name) for name in _LABELS}
        parts.append(labels | moved | {"word": lattice.per_arc(new_words)})
    marks = [lattice.marks for lattice in lattices if lattice.marks]
    start_frame = min(lattice.node_frame[0] for lattice in lattices)
    end_frame = max(lattice.node_frame[-1] for lattice in lattices)
    return Lattice.build(
        words=words,
        node_frame=np.concatenate([[start_frame], *inner_frames, [end_frame]]),
        marks=PhoneMarks.joined(marks) if len(marks) == len(lattices) else None,
        frame_seconds=lattices[0].frame_seconds,
        **{name: np.concatenate([columns[name] for columns in parts]) for name in parts[0]},
    )
