"""From n-grams listed in any order to a model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from decoder.arrays import FloatArray, IntArray, floats, ints, offsets_of
from decoder.lm.ngram import NgramModel


@dataclass(frozen=True)
class Listing:
    """N-grams of one length."""

    tokens: IntArray  # [n-grams, length]
    log_probability: FloatArray
    backoff_log_weight: FloatArray


def assemble(words: tuple[str, ...], listings: Sequence[Listing]) -> NgramModel:
    """The model of these unigrams, bigrams and so on. Every token must be among the unigrams.

    Of an n-gram listed twice the likelier entry counts. A prefix that is not listed is added with the
    probability that backing off gives it, which changes no score.
    """
    size = len(words) + 2
    root = floats([0])
    history, token, log_probability, backoff = [ints([-1])], [ints([0])], [root], [root]
    unlisted = []
    first = 1
    # For this listing and each longer one, the node of the prefix that has been placed so far.
    prefixes = [np.zeros(len(listing.tokens), dtype=np.int64) for listing in listings]
    for position, listing in enumerate(listings):
        wanted = [
            nodes * size + longer.tokens[:, position]
            for nodes, longer in zip(prefixes, listings[position:], strict=True)
        ]
        keys, places = np.unique(np.concatenate(wanted), return_inverse=True)
        own, *rest = np.split(places, np.cumsum([len(keys) for keys in wanted[:-1]]))
        prefixes = [first + nodes for nodes in rest]
        history.append(ints(keys // size))
        token.append(ints(keys % size))
        log_probability.append(np.full(len(keys), -np.inf, dtype=np.float32))
        np.maximum.at(log_probability[-1], own, listing.log_probability)
        backoff.append(np.zeros(len(keys), dtype=np.float32))
        if rest:
            chosen = listing.log_probability == log_probability[-1][own]
            backoff[-1][own[chosen]] = listing.backoff_log_weight[chosen]
        unlisted.append(first + np.flatnonzero(np.bincount(own, minlength=len(keys)) == 0))
        first += len(keys)
    model = NgramModel(
        words,
        offsets_of([len(level) for level in token]),
        np.concatenate(history),
        np.concatenate(token),
        np.concatenate(log_probability),
        np.concatenate(backoff),
    )
    for nodes in filter(len, unlisted):
        longer = model.history[nodes]
        shorter = model.conditional(model.suffix[longer], model.token[nodes])
        model.log_probability[nodes] = model.backoff_log_weight[longer] + shorter
    return model
