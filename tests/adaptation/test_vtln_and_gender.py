import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from adaptation import WarpSettings, aligned_log_likelihood, best_warp, choose_gender, warp_threshold
from tests.adaptation.speakers import mean_score, speak
from tests.models import random_mixtures


@pytest.mark.parametrize("lopsidedness", [0.1, 1, 10])
def test_every_planted_warp_is_found_in_few_evaluations(lopsidedness):
    for planted in np.arange(70, 131, 2) / 100:
        tried = []

        def log_likelihood(warp, planted=planted, tried=tried):
            tried.append(warp)
            return -abs(warp - planted) * (lopsidedness if warp < planted else 1)

        assert best_warp(log_likelihood) == np.clip(planted, 0.8, 1.2)
        assert len(set(tried)) == len(tried) <= 9
        assert 0.8 <= min(tried) <= max(tried) <= 1.2


@pytest.mark.parametrize("value", [0.0, -math.inf, math.nan])
def test_without_evidence_there_is_no_warp(value):
    assert best_warp(lambda _: value) == 1


def test_the_grid_follows_the_settings():
    assert best_warp(lambda warp: warp, WarpSettings(0.9, 1.12, 0.05)) == 1.1


def test_the_aligned_likelihood_is_the_weighted_sum_of_dense_scores():
    rng = np.random.default_rng(0)
    mixtures = random_mixtures(rng, 30, 4)
    features, occupancies = speak(rng, mixtures, 5000)
    total = aligned_log_likelihood(mixtures, [(features, occupancies.scaled(0.5)), speak(rng, mixtures, 0)])
    assert total == pytest.approx(2500 * mean_score(mixtures, features, occupancies))


@pytest.mark.parametrize("gender", ["f", "m"])
def test_a_speaker_gets_the_model_that_made_the_frames(gender):
    rng = np.random.default_rng(1)
    models = {label: random_mixtures(rng, 1, 4) for label in "fm"}
    assert choose_gender(models, [speak(rng, models[gender], 100)]) == gender


@given(st.lists(st.integers(40, 60), max_size=12))
def test_the_threshold_is_the_best_of_all_cuts(steps):
    factors = np.array(steps) / 50

    def error(cut):
        return sum(group.var() * len(group) for group in (factors[factors < cut], factors[factors >= cut]))

    cuts, threshold = np.unique(factors)[1:], warp_threshold(factors)
    assert error(threshold) == pytest.approx(min(map(error, cuts))) if len(cuts) else threshold is None
