"""From a lattice to its confusion network."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from decoder.arrays import DoubleArray, FloatArray, IntArray, floats, ints, offsets_of
from decoder.lattice import _clustering
from decoder.lattice.confusion_networks import ConfusionNetwork, ConfusionSet, Entry
from decoder.lattice.lattice import NO_WORD, Lattice, Scales

MIN_POSTERIOR = 1e-4
LEAST_SIMILARITY = 0.2  # of words with no phone in common, which time alone must still bring together
# Each merge orders other words. Likely words settle first, so that unlikely ones cannot keep them apart.
_FLOORS = (1e-1, 1e-2, 1e-3, 0.0)
_BLOCK = 2048  # spans clustered together; the work within a block is quadratic


class Spans(NamedTuple):
    """The different (word, start, end) among a lattice's arcs, in order of their midpoints."""

    word: IntArray
    start: IntArray
    end: IntArray
    posterior: DoubleArray
    of_arc: IntArray  # [arcs]; -1 for an arc in no span


def word_spans(lattice: Lattice, scales: Scales, min_posterior: float) -> Spans:
    """Times are frames, stretched so that each word lasts at least one even in an untimed lattice."""
    clock = lattice.node_frame.copy()
    _clustering.word_clock(lattice.source, lattice.target, lattice.word, clock)
    posteriors = lattice.arc_posteriors(scales)
    arcs = np.flatnonzero((lattice.word != NO_WORD) & (posteriors > min_posterior / 1000))
    start, end, word = clock[lattice.source[arcs]], clock[lattice.target[arcs]], lattice.word[arcs]
    _, interval = np.unique((start + end).astype(np.int64) << 32 | start, return_inverse=True)
    keys, span = np.unique(interval.astype(np.int64) << 32 | word, return_inverse=True)
    mass = np.bincount(span, posteriors[arcs], len(keys)).astype(np.float64)
    kept = mass >= min_posterior
    example = np.empty(len(keys), dtype=np.intp)
    example[span] = np.arange(len(arcs))
    example = example[kept]
    of_arc = np.full(len(posteriors), -1, dtype=np.int32)
    of_arc[arcs] = np.where(kept, np.cumsum(kept) - 1, -1)[span]
    return Spans(word[example], start[example], end[example], mass[kept], of_arc)


def confusion_network(
    lattice: Lattice,
    scales: Scales,
    min_posterior: float = MIN_POSTERIOR,
    pronunciations: Sequence[Sequence[Hashable]] | None = None,
) -> ConfusionNetwork:
    """Clusters the arcs into sets: first those of one word, then rivals, as the lattice's order allows.

    Each path of the lattice is a path through the network, unless one of its words has less than
    `min_posterior` at those times. A word's times are the mean of its arcs'.

    `scales` give the arcs their posteriors. Rivals are joined by their overlap in time and, given the
    `pronunciations` of the lattice's words, by how alike they sound.
    """
    spans = word_spans(lattice, scales, min_posterior)
    position = np.empty(len(spans.word), dtype=np.int32)
    count = 0
    for block in _blocks(spans):
        sets = _cluster(lattice, spans, block, position[block], pronunciations)
        position[block] += count
        count += sets

    keys, entry = np.unique(position.astype(np.int64) << 32 | spans.word, return_inverse=True)
    mass = np.bincount(entry, spans.posterior)
    start, end = (
        np.rint(np.bincount(entry, spans.posterior * frame) / mass) * lattice.frame_seconds
        for frame in (spans.start, spans.end)
    )
    words = [lattice.words[word] for word in (keys & 0xFFFFFFFF).tolist()]
    entries = list(map(Entry, words, np.minimum(mass, 1.0).tolist(), start.tolist(), end.tolist()))
    offsets = offsets_of(np.bincount(keys >> 32)).tolist()
    return ConfusionNetwork(tuple(ConfusionSet.of(entries[first:stop]) for first, stop in pairwise(offsets)))


def _blocks(spans: Spans) -> Iterator[slice]:
    """Any cut between spans keeps the lattice's order. These fall where the words part most cleanly."""
    first, count = 0, len(spans.word)
    while count - first > _BLOCK:
        near = slice(first, first + 2 * _BLOCK)
        start, end, mass = spans.start[near], spans.end[near], spans.posterior[near]
        cuts = np.arange(_BLOCK // 4, _BLOCK)
        times = np.unique(start[cuts])[:, None]
        # How far the spans reach across each time, on their shorter side, as a share of their length.
        crossing = np.minimum(times - start, end - times).clip(min=0) @ (mass / (end - start))
        places = np.searchsorted(start + end, 2 * times[:, 0])
        usable = (places >= cuts[0]) & (places <= _BLOCK)
        size = int(places[usable][crossing[usable].argmin()]) if usable.any() else _BLOCK
        yield slice(first, first + size)
        first += size
    if first < count:
        yield slice(first, count)


def phonetic_similarity(pronunciations: Sequence[Sequence[Hashable]]) -> FloatArray:
    """[words, words]: one less the edit distance over the longer's length, but never quite zero."""
    from rapidfuzz.distance import Levenshtein
    from rapidfuzz.process import cdist

    alike = cdist(pronunciations, pronunciations, scorer=Levenshtein.normalized_similarity, dtype=np.float32)
    return floats(LEAST_SIMILARITY + (1 - LEAST_SIMILARITY) * alike)


def _cluster(
    lattice: Lattice,
    spans: Spans,
    block: slice,
    position: IntArray,
    pronunciations: Sequence[Sequence[Hashable]] | None,
) -> int:
    """Fills in the set of each span of the block, and returns the number of sets."""
    inside = (spans.of_arc >= block.start) & (spans.of_arc < block.stop)
    low, high = lattice.source[inside].min(), lattice.target[inside].max()
    arcs = np.flatnonzero((lattice.source >= low) & (lattice.target <= high))
    span = ints(np.where(inside[arcs], spans.of_arc[arcs] - block.start, -1))
    words, own_word = np.unique(spans.word[block], return_inverse=True)
    if pronunciations is None:
        similarity = np.ones((len(words), len(words)), np.float32)
    else:
        similarity = phonetic_similarity([pronunciations[word] for word in words.tolist()])
    clusters = _clustering.Clusters(
        ints(own_word), spans.start[block], spans.end[block], spans.posterior[block]
    )
    clusters.follow(int(high - low + 1), lattice.source[arcs] - low, lattice.target[arcs] - low, span)
    for floor in _FLOORS:
        clusters.merge_same_words(floor)
        clusters.merge_rivals(floor, similarity)
    return clusters.positions(position)
