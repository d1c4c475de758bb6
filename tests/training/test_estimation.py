import numpy as np
import pytest
from numpy.testing import assert_allclose

from decoder.arrays import floats
from decoder.model.acoustic import Occupancies
from decoder.model.mixtures import Statistics
from tests.models import random_mixtures
from training.estimation import (
    EstimationSettings,
    single_gaussians,
    split_mixtures,
    update_means,
    update_mixtures,
    update_self_loops,
)

PLAIN = EstimationSettings(variance_prior=0)


def statistics_of(mixtures, features, states, weight=1.0):
    statistics = Statistics.zeros(mixtures)
    statistics.accumulate(mixtures, floats(features), Occupancies.of_path(states).scaled(weight))
    return statistics


def moments_of(features):
    return np.concatenate([features.sum(axis=0), (features**2).sum(axis=0), [len(features)]])[None]


@pytest.mark.parametrize("seed", range(5))
def test_no_iteration_lowers_the_likelihood(seed):
    rng = np.random.default_rng(seed)
    mixtures = random_mixtures(rng, states=3, dimension=2, most_components=4)
    features, states = rng.standard_t(4, size=(900, 2)), rng.integers(3, size=900)
    curve = []
    for _ in range(8):
        statistics = statistics_of(mixtures, features, states)
        curve.append(statistics.log_likelihood)
        mixtures = update_mixtures(mixtures, statistics, PLAIN)
    assert (np.diff(curve) > -1e-2).all() and curve[-1] > curve[0] + 10


def test_splitting_and_reestimation_find_a_planted_mixture():
    rng = np.random.default_rng(0)
    features = np.concatenate([rng.normal(-3, 1, (3000, 1)), rng.normal(3, 0.5, (1000, 1))])
    mixtures = split_mixtures(single_gaussians(moments_of(features), PLAIN), np.array([4000.0]), 2, PLAIN)
    for _ in range(30):
        mixtures = update_mixtures(mixtures, statistics_of(mixtures, features, [0] * 4000), PLAIN)
    order = mixtures.gaussians.means[:, 0].argsort()
    assert_allclose(mixtures.gaussians.means[order, 0], [-3, 3], atol=0.06)
    assert_allclose(mixtures.gaussians.variances[order, 0], [1, 0.25], atol=0.06)
    assert_allclose(np.exp(mixtures.log_weight[order]), [0.75, 0.25], atol=0.01)


def test_splitting_stops_where_a_state_has_too_few_frames():
    mixtures = random_mixtures(np.random.default_rng(1), states=3, dimension=2, most_components=1)
    for _ in range(4):
        mixtures = split_mixtures(mixtures, np.array([0.0, 65.0, 1e4]), 12, PLAIN)
    assert np.diff(mixtures.offsets).tolist() == [1, 3, 8]
    assert_allclose(np.add.reduceat(np.exp(mixtures.log_weight), mixtures.offsets[:-1]), 1, rtol=1e-5)


def test_constant_frames_stop_at_the_floor_and_unseen_states_stay():
    mixtures = random_mixtures(np.random.default_rng(2), states=3, dimension=1, most_components=1)
    features = np.repeat([[-1.0], [1.0]], 50, axis=0)
    updated = update_mixtures(mixtures, statistics_of(mixtures, features, np.repeat([0, 1], 50)), PLAIN)
    assert_allclose(
        updated.gaussians.variances[:, 0], [0.01, 0.01, mixtures.gaussians.variances[2, 0]], rtol=1e-4
    )
    assert updated.gaussians.means[2] == mixtures.gaussians.means[2]


def test_means_move_by_their_share_of_the_frames():
    mixtures = random_mixtures(np.random.default_rng(3), states=1, dimension=2, most_components=1)
    moved = update_means(mixtures, statistics_of(mixtures, np.ones((30, 2)), [0] * 30), prior_frames=10)
    assert_allclose(moved.gaussians.means, 0.75 + 0.25 * mixtures.gaussians.means, rtol=1e-5)


def test_self_loops_give_the_mean_duration():
    assert 1 / (1 - update_self_loops(np.array([5000.0]), np.array([1000.0]))) == pytest.approx(5, abs=0.01)
