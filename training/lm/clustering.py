"""Word classes that maximise a class bigram's likelihood, by the exchange algorithm."""

import math
from dataclasses import dataclass

import numpy as np

from decoder.arrays import IntArray, ints, offsets_of
from training.lm._exchange import Side, sweep
from training.lm.counts import NgramCounts

MAX_CLASSES = 10_000


@dataclass(frozen=True)
class ClassSettings:
    """The size of a class model, and when the exchange algorithm stops."""

    classes: int = 400  # at most; a small text gets half the square root of its length
    order: int = 3
    ngrams: int = 8_000_000  # at most; a smaller model is not pruned
    least_count: int = 3  # rarer words say too little about themselves, and share one more class
    sweeps: int = 12
    least_gain: float = 5e-4  # nats a word; a sweep that gains less is the last

    def __post_init__(self) -> None:
        if not 1 <= self.classes <= MAX_CLASSES:
            raise ValueError(f"classes must be 1 to {MAX_CLASSES}")
        if self.ngrams < 1:
            raise ValueError("ngrams must be at least 1")


def cluster_words(counts: NgramCounts, settings: ClassSettings) -> IntArray:
    """Each word's class, numbered from 0 without gaps. The counts must reach bigrams."""
    frequency = counts.count[counts.level(1)]
    total = int(frequency.sum())
    commonest_first = np.argsort(-frequency[: len(counts.words)], kind="stable")
    movable = ints(commonest_first[frequency[commonest_first] >= settings.least_count])
    classes = max(1, min(settings.classes, len(movable), math.isqrt(total) // 2))
    # Three classes take no part in the exchange: rare words, the sentence end and the sentence start.
    word_class = np.full(len(frequency), classes, dtype=np.int32)
    word_class[-2:] = classes + 1, classes + 2
    word_class[movable] = np.arange(len(movable)) % classes
    class_count = ints(np.bincount(word_class, frequency))

    bigrams = counts.level(2)
    first, second, count = counts.history[bigrams] - 1, counts.token[bigrams], counts.count[bigrams]
    after, before = _side(first, second, count, word_class), _side(second, first, count, word_class)
    for _ in range(settings.sweeps):
        if sweep(after, before, movable, classes, word_class, class_count) <= settings.least_gain * total:
            break
    return ints(np.unique(word_class[:-2], return_inverse=True)[1])


def _side(word: IntArray, neighbour: IntArray, count: IntArray, word_class: IntArray) -> Side:
    size = int(word_class[-1]) + 1
    pairs = np.bincount(word_class[neighbour] * size + word_class[word], count, minlength=size * size)
    by_word = np.argsort(word, kind="stable")
    offsets = offsets_of(np.bincount(word, minlength=len(word_class)))
    return Side(offsets, neighbour[by_word], count[by_word], ints(pairs.reshape(size, size)))
