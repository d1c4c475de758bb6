"""The lexical prefix tree with cross-word triphone contexts, which knows nothing of the language model.

A phone's HMM depends on the phone after it, so it stands on the edge between two prefixes. A word is known
before its last phone. That phone fans out over right contexts in a part that all words with the same two last
phones share, and leads to the roots for that left context.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

from decoder.arrays import FloatArray, IntArray, floats, ints, offsets_of, require, rows_of, take_rows
from decoder.lattice import Pause, Scales
from decoder.model.dictionary import Dictionary
from decoder.model.phones import SHORT_PAUSE, SILENCE, STATES_PER_PHONE, ContextColumn, Position
from decoder.model.tree import ContextTree


class Kind(IntEnum):
    """What a vertex is, as in `_composition.pxd`. Those from `PHONE` on are HMMs."""

    PREFIX = 0
    JUNCTION = 1
    END = 2
    PHONE = 3
    LAST_PHONE = 4
    SHORT_PAUSE = 5
    SILENCE = 6


START, END, SILENCE_VERTEX = 0, 1, 2


@dataclass(frozen=True)
class PrefixTree:
    """Pronunciations are sorted by their phones, so a prefix covers a range of *ranks*."""

    kind: IntArray  # [vertices]
    states: IntArray  # [vertices, 3], padded in front with -1
    phone: IntArray  # [vertices]: the phone that a path enters next, where that is certain; else -1
    ranks: IntArray  # [vertices, 2]: the range below a prefix or root, else -1
    offsets: IntArray  # [vertices + 1], into the edges
    target: IntArray
    log_weight: FloatArray
    edge_rank: IntArray  # the pronunciation that the edge completes, or -1
    entry: IntArray  # [ranks], in the dictionary
    word: IntArray  # [ranks], in the language model
    first_phone: IntArray  # [ranks]
    exit_weight: FloatArray  # [ranks]: the best weight of an edge that completes it
    before_speech: IntArray  # vertices that lead to every first phone, at no cost
    before_silence: IntArray  # those that lead to the end as well


def exit_log_probabilities(dictionary: Dictionary, entries: IntArray) -> tuple[FloatArray, float]:
    """The pronunciation scores that the search applies: [entries, (speech follows, silence follows)], and a
    short pause's on top of the first, which is one for all words because they share their fan-out."""
    table, pauses = dictionary.log_probability[entries], dictionary.pause_log_probability
    speech = table[:, : Pause.SILENCE].max(axis=1)
    return np.column_stack([speech, table[:, Pause.SILENCE]]), float(pauses[Pause.SHORT] - pauses[Pause.NONE])


class _Builder:
    def __init__(self, tree: ContextTree) -> None:
        self.tree = tree
        self.vertex_count = 0
        self.vertices: list[NDArray[np.int32]] = []
        self.edges: list[tuple[IntArray, IntArray, FloatArray, IntArray]] = []

    def add(
        self,
        count: int,
        kind: Kind,
        states: ArrayLike = -1,
        ranks: ArrayLike = -1,
        phone: ArrayLike = -1,
    ) -> IntArray:
        rows = np.empty((count, 7), dtype=np.int32)
        rows[:, 0], rows[:, 1:4], rows[:, 4:6], rows[:, 6] = kind, states, ranks, phone
        self.vertices.append(rows)
        self.vertex_count += count
        return np.arange(self.vertex_count - count, self.vertex_count, dtype=np.int32)

    def link(self, source: ArrayLike, target: ArrayLike, weight: ArrayLike = 0, rank: ArrayLike = -1) -> None:
        a, b, c, d = (column.ravel() for column in np.broadcast_arrays(source, target, weight, rank))
        self.edges.append((ints(a), ints(b), floats(c), ints(d)))

    def states(self, left: ArrayLike, phone: ArrayLike, right: ArrayLike, position: ArrayLike) -> IntArray:
        columns = [column.ravel() for column in np.broadcast_arrays(phone, left, right, position)]
        contexts = np.full((len(columns[0]), len(ContextColumn)), SILENCE, dtype=np.int32)
        contexts[:, [ContextColumn.LEFT, ContextColumn.RIGHT, ContextColumn.POSITION]] = np.column_stack(
            columns[1:]
        )
        return self.tree.states(ints(columns[0]), contexts)

    def add_hmms(
        self, kind: Kind, source: ArrayLike, states: IntArray, target: ArrayLike
    ) -> tuple[IntArray, IntArray, IntArray]:
        """Puts an HMM between each source and target, merging equal HMMs first from one source and then into
        the same targets. Returns the HMMs, and their targets as a ragged array."""
        sources, targets = (column.ravel() for column in np.broadcast_arrays(source, target))
        if len(sources) == 0:
            return ints([]), ints([0]), ints([])
        _, hmm = _distinct(np.ravel_multi_index(tuple(states.T), (self.tree.state_count,) * STATES_PER_PHONE))
        step, group = _distinct(sources.astype(np.int64) * len(hmm) + hmm)
        # A set of targets is named by the sum of scrambled 64-bit numbers, one for each member.
        name = _scrambled(self.vertex_count + hmm[step])
        np.add.at(name, group, _scrambled(targets))
        first, merged = _distinct(name)
        order, place = _distinct(first)
        kept, merged = first[order], place[merged]  # by their sources: the search reads siblings together
        own = states[step[kept]]
        vertices = self.add(len(kept), kind, own, phone=self.tree.phone_of_state[own[:, 0]])
        self.link(sources[step], vertices[merged])
        group_offsets = offsets_of(np.bincount(group))
        offsets, members = take_rows(group_offsets, kept)
        followers = ints(targets[np.argsort(group, kind="stable")][members])
        self.link(vertices[rows_of(offsets)], followers)
        return vertices, offsets, followers


def _distinct(keys: NDArray[np.integer]) -> tuple[IntArray, IntArray]:
    """Where each distinct key first stands, and which of them each key is."""
    order = np.argsort(keys)  # several times as fast as the stable sort in `np.unique`
    in_order = keys[order]
    new = np.append(True, in_order[1:] != in_order[:-1])[: len(keys)]
    inverse = np.empty(len(keys), dtype=np.int32)
    inverse[order] = np.cumsum(new, dtype=np.int32) - 1
    return ints(np.minimum.reduceat(order, np.flatnonzero(new))), inverse


def _scrambled(numbers: NDArray[np.integer]) -> NDArray[np.uint64]:
    """Two rounds of multiplying and folding, after which sums of different sets almost never agree."""
    bits = numbers.astype(np.uint64) + np.uint64(1)
    for factor in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9):
        bits *= np.uint64(factor)
        bits ^= bits >> np.uint64(31)
    return bits


def _sorted_spellings(dictionary: Dictionary, entries: IntArray) -> tuple[IntArray, IntArray]:
    """The entries in the order of their phones, and those phones in rows padded with -1."""
    offsets, places = take_rows(dictionary.offsets, entries)
    rows = rows_of(offsets)
    phones = np.full((len(entries), max(np.diff(offsets).max(), 2)), -1, dtype=np.int16)
    phones[rows, np.arange(len(rows)) - offsets[rows]] = dictionary.phone_ids[places]
    order = np.lexsort(phones.T[::-1])
    return entries[order], ints(phones[order])


def build_network(dictionary: Dictionary, tree: ContextTree, lm_word: IntArray, scales: Scales) -> PrefixTree:
    """`lm_word` is each lexicon word's index in the language model; those with -1 are left out."""
    require(tree.reach <= 1, "the search takes triphones at most; wider contexts rescore its lattices")
    usable = ints(np.flatnonzero(lm_word[dictionary.word_of] >= 0))
    require(len(usable) > 0, "the lexicon and the language model have no word in common. Check both files.")
    entries, phones = _sorted_spellings(dictionary, usable)
    rank, length = np.arange(len(entries)), (phones >= 0).sum(axis=1)
    last = phones[rank, length - 1]
    exits, short_pause = exit_log_probabilities(dictionary, entries)
    exits = scales.pronunciation * exits + scales.word_penalty

    builder = _Builder(tree)
    builder.add(1, Kind.JUNCTION)
    builder.add(1, Kind.END)
    builder.add(
        1,
        Kind.SILENCE,
        builder.states(SILENCE, SILENCE, SILENCE, Position.FIRST | Position.LAST),
        phone=SILENCE,
    )

    lefts = ints(np.flatnonzero(np.bincount(np.append(last, SILENCE))))
    firsts, first_rank = np.unique(phones[:, 0], return_index=True)
    spans = np.column_stack([first_rank, np.append(first_rank[1:], len(rank))])
    root = np.full((tree.phone_count, tree.phone_count), -1, dtype=np.int32)  # [left context, first phone]
    root[np.ix_(lefts, firsts)] = builder.add(
        len(lefts) * len(firsts),
        Kind.JUNCTION,
        -1,
        np.tile(spans, (len(lefts), 1)),
        np.tile(firsts, len(lefts)),
    ).reshape(len(lefts), -1)
    builder.link(START, SILENCE_VERTEX)
    builder.link([[START], [SILENCE_VERTEX]], root[SILENCE, firsts])
    builder.link(SILENCE_VERTEX, END)

    whole = _add_prefixes(builder, phones, lefts, root)

    # Where each word is complete: at its whole prefix, or, with one phone, at the root of each left context.
    long, short = rank[length > 1], np.repeat(rank[length == 1], len(lefts))
    ending = np.append(long, short)
    before = np.append(phones[long, length[long] - 2], np.resize(lefts, len(short)))
    position = np.where(length[ending] > 1, Position.LAST, Position.FIRST | Position.LAST)
    source = np.where(length[ending] > 1, whole[ending], root[before, last[ending]])
    one, tail = _distinct((before.astype(np.int64) * tree.phone_count + last[ending]) * 4 + position)
    left, phone, place = before[one, None], last[ending][one, None], position[one, None]

    to_speech, to_silence = (builder.add(len(one), Kind.JUNCTION, phone=phone[:, 0]) for _ in range(2))
    builder.link(source, to_speech[tail], exits[ending, 0], ending)
    builder.link(source, to_silence[tail], exits[ending, 1], ending)
    states = builder.states(left, phone, SILENCE, place)
    closing = builder.add_hmms(Kind.LAST_PHONE, to_silence, states, SILENCE_VERTEX)[0]
    builder.link(closing, END)
    states = builder.states(left, phone, firsts, place)
    fan, offsets, roots = builder.add_hmms(Kind.LAST_PHONE, to_speech[:, None], states, root[phone, firsts])
    pauses = builder.add(
        len(fan), Kind.SHORT_PAUSE, builder.states(SILENCE, SHORT_PAUSE, SILENCE, 0)[:, ::-1]
    )
    builder.link(fan, pauses, scales.pronunciation * short_pause)
    builder.link(pauses[rows_of(offsets)], roots)

    vertices = np.concatenate(builder.vertices)
    edge_source, target, weight, edge_rank = (
        np.concatenate(column) for column in zip(*builder.edges, strict=True)
    )
    order = np.argsort(edge_source, kind="stable")
    return PrefixTree(
        kind=ints(vertices[:, 0]),
        states=ints(vertices[:, 1:4]),
        phone=ints(vertices[:, 6]),
        ranks=ints(vertices[:, 4:6]),
        offsets=offsets_of(np.bincount(edge_source, minlength=len(vertices))),
        target=target[order],
        log_weight=weight[order],
        edge_rank=edge_rank[order],
        entry=entries,
        word=ints(lm_word[dictionary.word_of[entries]]),
        first_phone=ints(phones[:, 0]),
        exit_weight=floats(exits.max(axis=1)),
        before_speech=to_speech,
        before_silence=ints(np.concatenate([to_silence, closing, [SILENCE_VERTEX]])),
    )


def _add_prefixes(builder: _Builder, phones: IntArray, lefts: IntArray, root: IntArray) -> IntArray:
    """Adds the prefixes of two phones or more and the HMMs between. Returns each rank's longest prefix."""
    prefix = np.full(len(phones), -1, dtype=np.int32)
    differs = np.append(True, phones[1:, 0] != phones[:-1, 0])
    for depth in range(1, phones.shape[1]):
        differs[1:] |= phones[1:, depth] != phones[:-1, depth]
        present = phones[:, depth] >= 0
        first = np.flatnonzero(differs & present)
        which = np.cumsum(differs & present)[present] - 1
        spans = np.column_stack([first, first + np.bincount(which, minlength=len(first))])
        vertices = builder.add(len(first), Kind.PREFIX, ranks=spans)
        phone, right = phones[first, depth - 1], phones[first, depth]
        if depth == 1:
            source, states = (
                root[lefts[:, None], phone],
                builder.states(lefts[:, None], phone, right, Position.FIRST),
            )
        else:
            source, states = (
                prefix[first],
                builder.states(phones[first, depth - 2], phone, right, Position.INSIDE),
            )
        builder.add_hmms(Kind.PHONE, source, states, vertices)
        prefix[present] = vertices[which]
    return prefix
