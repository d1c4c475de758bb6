import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from decoder.lm import write_arpa
from tests.decoder.lm.backoff_tables import log_probability, table_of
from tests.training.lm.texts import tiny_texts, totals_after_every_history, zipf_text
from training.lm import estimate_ngrams, fit_weights, interpolate
from training.lm.evaluation import word_scores


def probability(table, ngram):
    return math.exp(log_probability(table, ngram)) if ngram[-1:] in table else 0


@given(tiny_texts, tiny_texts, st.integers(1, 4), st.integers(1, 4))
def test_a_merged_model_is_the_normalised_mixture_on_all_listed_ngrams(one, other, order, other_order):
    models = estimate_ngrams(one, order), estimate_ngrams([*other, ["e", "a"]], other_order)
    merged = interpolate(models, [1, 3])
    first, second, table = (table_of(write_arpa(model)) for model in (*models, merged))
    assert set(table) == set(first) | set(second)
    expected = [0.25 * probability(first, ngram) + 0.75 * probability(second, ngram) for ngram in table]
    assert_allclose([probability(table, ngram) for ngram in table], expected, rtol=1e-5)
    assert_allclose(totals_after_every_history(merged), 1, atol=1e-4)


def test_words_match_across_letter_case_but_stay_apart_within_a_model():
    models = estimate_ngrams([["US", "GO"]], 2), estimate_ngrams([["us", "go", "US"]], 2)
    assert sorted(interpolate(models, [1, 1]).words) == ["<unk>", "GO", "US", "us"]


def test_fitted_weights_beat_all_others():
    texts = zipf_text(200, seed=1), [words[::-1] for words in zipf_text(200, seed=2, words=7)]
    models = [estimate_ngrams(text, 2, [f"w{n}" for n in range(300)]) for text in texts]
    held_out = zipf_text(300, seed=3) + zipf_text(200, seed=4, words=7)
    first, second = (np.exp(word_scores(model, held_out)) for model in models)
    best = max(np.arange(0.001, 1, 0.001), key=lambda w: np.log(w * first + (1 - w) * second).sum())
    assert 0.1 < best < 0.9
    assert_allclose(fit_weights(models, held_out), [best, 1 - best], atol=0.003)
    assert fit_weights(models, []) == [0.5, 0.5]


@pytest.mark.parametrize("weights", [[1], [0, 0], [2, -1], [1, math.nan]])
def test_unusable_weights_are_refused(weights):
    with pytest.raises(ValueError, match="weight"):
        interpolate([estimate_ngrams([["a"]])] * 2, weights)
