from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from decoder.arrays import ints
from decoder.lm import NgramModel, write_arpa
from tests.decoder.lm.backoff_tables import table_of
from tests.training.lm.texts import tiny_texts, totals_after_every_history, zipf_text
from training.lm import estimate_ngrams, perplexity, prune, pruning


def distribution(model, history):
    ngrams = ints([(*history, token) for token in range(model.start_token)])
    return np.exp(model.log_probabilities(ngrams).astype(np.float64))


def test_an_ngrams_worth_is_the_relative_entropy_of_losing_it():
    model = estimate_ngrams(zipf_text(30, seed=3, words=8), 3)
    worth, frequency = pruning.entropy_increases(model), pruning.history_probabilities(model)
    nodes = np.arange(len(model.token), dtype=np.int32)[model.level(3)]
    for node, ngram in zip(nodes, model.spell(nodes, 3), strict=True):
        before = distribution(model, ngram[:-1])
        # Without it, this word and those that already back off share their mass as the bigram does.
        siblings = model.token[(model.history == model.history[node])]
        shares = ~np.isin(np.arange(len(before)), siblings[siblings != ngram[-1]])
        lower = distribution(model, ngram[1:-1])
        after = np.where(shares, lower * before[shares].sum() / lower[shares].sum(), before)
        expected = frequency[model.history[node]] * np.sum(before * np.log(before / after))
        assert worth[node] == pytest.approx(expected, rel=1e-2, abs=1e-7)


def test_history_probabilities_tend_to_the_chains_stationary_distribution(monkeypatch):
    monkeypatch.setattr(pruning, "SETTLING_STEPS", 60)
    model = estimate_ngrams(zipf_text(8, seed=3, words=5), 3)
    words, start = range(len(model.words)), model.start_token
    states = [(start,), *product([start, *words], words)]
    moves = np.zeros((len(states), len(states)))
    for row, state in enumerate(states):
        moves[row, [*(states.index((state[-1], word)) for word in words), 0]] = distribution(model, state)
    stationary = np.linalg.matrix_power(moves, 200)[0]
    found = pruning.history_probabilities(model)
    for length in 1, 2:
        nodes = np.arange(len(model.token), dtype=np.int32)[model.level(length)]
        for node, ngram in zip(nodes, model.spell(nodes, length), strict=True):
            expected = sum(p for s, p in zip(states, stationary, strict=True) if s[-length:] == tuple(ngram))
            assert found[node] == pytest.approx(expected, abs=1e-4)


@given(tiny_texts, st.integers(1, 4), st.integers(1, 60))
def test_a_pruned_model_is_small_whole_and_normalised(text, order, max_ngrams):
    model = NgramModel.from_arrays(prune(estimate_ngrams(text, order), max_ngrams=max_ngrams).to_arrays())
    assert sum(model.counts) <= max(max_ngrams, len(model.tokens))
    assert_allclose(totals_after_every_history(model), 1, atol=1e-4)
    table = table_of(write_arpa(model))
    assert all(ngram[1:] in table for ngram in table if len(ngram) > 1)


def test_a_higher_threshold_gives_a_smaller_and_worse_model():
    text = zipf_text(500, seed=1)
    models = [prune(estimate_ngrams(text, 3), threshold) for threshold in (0, 1e-4, 1e-3, 0.5)]
    assert (np.diff([sum(model.counts) for model in models]) < 0).all()
    assert (np.diff([perplexity(model, text).value for model in models]) > 0).all()
    assert models[-1].counts[1:] == [0, 0]
