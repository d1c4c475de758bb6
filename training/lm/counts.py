"""Counting the n-grams of a text."""

from dataclasses import dataclass

import numpy as np

from decoder.arrays import IntArray, ints, offsets_of
from decoder.lm.ngram import MAX_ORDER, Trie
from training.lm.text import Text


@dataclass(frozen=True, eq=False)
class NgramCounts(Trie):
    """Every n-gram that occurs within a sentence, and every word's unigram."""

    count: IntArray  # [nodes]


def count_ngrams(text: Text, order: int) -> NgramCounts:
    if not 1 <= order <= MAX_ORDER:
        raise ValueError(f"the order must be 1 to {MAX_ORDER}")
    size = len(text.words) + 2
    history = [ints([-1]), np.zeros(size, dtype=np.int32)]
    token = [ints([0]), np.arange(size, dtype=np.int32)]
    count = [ints([0]), ints(np.bincount(text.tokens, minlength=size))]
    # Where each n-gram of the current length ends in the text, and its node.
    ends = np.arange(len(text.tokens), dtype=np.int32)
    nodes = text.tokens + 1
    for _ in range(1, order):
        goes_on = text.tokens[ends] < len(text.words)
        goes_on |= text.tokens[ends] == text.start_token
        ends = ends[goes_on] + 1
        keys = nodes[goes_on].astype(np.int64) * size + text.tokens[ends]
        keys, places, occurrences = np.unique(keys, return_inverse=True, return_counts=True)
        nodes = ints(places + sum(map(len, token)))
        history.append(ints(keys // size))
        token.append(ints(keys % size))
        count.append(ints(occurrences))
    levels = offsets_of([len(level) for level in token])
    return NgramCounts(
        text.words, levels, np.concatenate(history), np.concatenate(token), np.concatenate(count)
    )
