"""Making listed words and phrases likelier in an n-gram model."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from decoder.arrays import floats, ints
from decoder.lm.automaton import Automaton
from decoder.lm.listing import Listing, assemble
from decoder.lm.mixing import mixed


def favouring(model: Automaton, phrases: Sequence[tuple[str, ...]], weight: float) -> Automaton:
    """The model in which, at any point, one of the phrases begins with the probability `weight`.

    After a phrase's first words, its next word gains the chance that those were the phrase, and not ordinary
    words. No other word loses by that, so half a phrase costs what it did.
    """
    words = tuple(dict.fromkeys(word for phrase in phrases for word in phrase))
    token = {word: number for number, word in enumerate(words)}
    starts = Counter(phrase[:length] for phrase in phrases for length in range(1, len(phrase) + 1))
    by_chance = replace(model, start=0)

    def log_probability(prefix: tuple[str, ...]) -> float:
        """Before the mixture multiplies it by `weight`."""
        if len(prefix) == 1:
            return math.log(starts[prefix] / len(phrases))
        ordinary = math.exp(by_chance.scores([model.index.find(word) for word in prefix[:-1]])[:-1].sum())
        return math.log(starts[prefix] / (len(phrases) * ordinary + weight * starts[prefix[:-1]]))

    unigrams = [log_probability((word,)) if (word,) in starts else -math.inf for word in words]
    listings = [_listing([[number] for number in range(len(words) + 2)], [*unigrams, -math.inf, -math.inf])]
    for length in range(2, max(map(len, phrases)) + 1):
        prefixes = [prefix for prefix in starts if len(prefix) == length]
        tokens = [[token[word] for word in prefix] for prefix in prefixes]
        listings.append(_listing(tokens, list(map(log_probability, prefixes))))
    return mixed(model, assemble(words, listings).automaton(), weight)


def _listing(tokens: list[list[int]], log_probabilities: list[float]) -> Listing:
    return Listing(ints(tokens), floats(log_probabilities), np.zeros(len(tokens), dtype=np.float32))
