"""A language whose spelling has a soft c, a silent final e, two letters for one phone, and one for two."""

import re

import numpy as np

from decoder.model.lexicon import Lexicon

RULES = [("sh", "Z"), ("c(?=[ei])", "s"), ("c", "k"), ("x", "ks"), ("e$", "")]


def say(word):
    for letters, phones in RULES:
        word = re.sub(letters, phones, word)
    return tuple(word.upper())


def planted_words(count):
    """A longer list begins with the shorter one."""
    rng, words = np.random.default_rng(0), {}
    syllables = [onset + vowel for onset in ["sh", *"cxtmls"] for vowel in "aeio"]
    while len(words) < count:
        words["".join(rng.choice(syllables, rng.integers(2, 5)))] = None
    return list(words)


def planted_lexicon(count):
    return Lexicon.from_entries((word, say(word)) for word in planted_words(count))
