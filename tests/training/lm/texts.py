"""Small texts, and sums over everything that a model can predict."""

from itertools import product

import numpy as np
from hypothesis import strategies as st

from decoder.arrays import ints

tiny_texts = st.lists(st.lists(st.sampled_from("abcd"), max_size=6), max_size=12)


def zipf_text(sentences, seed, words=300):
    """A long tail of words, each of which depends on the one before."""
    random = np.random.default_rng(seed)
    steps = (random.zipf(1.5, size=random.integers(1, 12)) for _ in range(sentences))
    return [[f"w{word}" for word in (step + np.roll(step, 1) % 3) % words] for step in steps]


def totals_after_every_history(model):
    histories = list(product([*range(len(model.words)), model.start_token], repeat=model.order - 1))
    ngrams = ints([(*history, token) for history in histories for token in range(len(model.tokens))])
    return np.exp(model.log_probabilities(ngrams)).reshape(len(histories), -1).sum(axis=1)
