"""Interpolated modified Kneser-Ney estimation (Chen & Goodman 1998), stored in back-off form."""

from collections.abc import Iterable, Sequence

import numpy as np

from decoder.arrays import DoubleArray, IntArray, ints
from decoder.lm import NgramModel
from training.lm.counts import NgramCounts, count_ngrams
from training.lm.text import Text

FALLBACK_DISCOUNTS = (0.0, 0.5, 1.0, 1.5)


def estimate_ngrams(
    sentences: Iterable[Sequence[str]], order: int = 3, vocabulary: Sequence[str] | None = None
) -> NgramModel:
    """A modified Kneser-Ney model of the `sentences`, with n-grams up to this `order`.

    Every word of the `vocabulary` gets a unigram; other words become `<unk>`.
    """
    return kneser_ney(count_ngrams(Text.of(sentences, vocabulary), order), order)


def kneser_ney(counts: NgramCounts, order: int) -> NgramModel:
    """The model of an order up to that of the counts."""
    nodes = counts.level(order).stop
    log_probability = np.zeros(nodes, dtype=np.float32)
    backoff_log_weight = np.zeros(nodes, dtype=np.float32)
    lower = np.array([1 / (len(counts.words) + 1)])  # uniform over the words and the sentence end
    for length in range(1, order + 1):
        level, shorter = counts.level(length), counts.level(length - 1)
        count = _adjusted_counts(counts, length, order)
        discount = discounts(count)[np.minimum(count, 3)]
        history = counts.history[level] - shorter.start
        total = np.bincount(history, count, minlength=len(lower))
        freed = np.bincount(history, discount, minlength=len(lower))
        gamma = np.where(total > 0, freed / np.maximum(total, 1), 1)
        own = (count - discount) / np.maximum(total, 1)[history]
        lower = own + gamma[history] * lower[counts.suffix[level] - shorter.start]
        log_probability[level] = np.log(lower)
        backoff_log_weight[shorter] = np.log(gamma)
    backoff_log_weight[0] = 0
    log_probability[1 + counts.start_token] = -np.inf
    return NgramModel(
        counts.words,
        counts.levels[: order + 2],
        counts.history[:nodes],
        counts.token[:nodes],
        log_probability,
        backoff_log_weight,
    )


def _adjusted_counts(counts: NgramCounts, length: int, order: int) -> IntArray:
    """Below the highest order, an n-gram counts once for each distinct word before it."""
    level = counts.level(length)
    count = counts.count[level].copy()
    if length < order:
        before = np.bincount(counts.suffix[counts.level(length + 1)] - level.start, minlength=len(count))
        count = ints(np.where(before > 0, before, count))  # nothing comes before the sentence start
    if length == 1:
        count[counts.start_token] = 0
    return count


def discounts(count: IntArray) -> DoubleArray:
    """What is taken from a count of 0, 1, 2, and 3 or more.

    A small or artificial text lacks the long tail that the estimate assumes, and gets fixed discounts.
    """
    n = np.bincount(np.minimum(count, 5), minlength=6)
    if n[1:5].all():
        k = np.arange(1, 4)
        y = n[1] / (n[1] + 2 * n[2])
        estimate = k - (k + 1) * y * n[k + 1] / n[k]
        if (estimate > 0).all():
            return np.concatenate([[0.0], estimate])
    return np.array(FALLBACK_DISCOUNTS)
