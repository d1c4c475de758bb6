import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import multivariate_normal

from decoder.arrays import floats
from decoder.errors import FormatError
from decoder.model.acoustic import Occupancies
from decoder.model.full_gaussians import FullGaussians
from decoder.model.mixtures import Mixtures, Statistics
from tests.adaptation.speakers import mean_score, random_transform, speak
from tests.models import random_mixtures
from training.estimation import EstimationSettings
from training.full_covariance import update_full_covariances, with_full_covariances


def updated(mixtures, features, occupancies):
    statistics = Statistics.zeros(mixtures)
    statistics.accumulate(mixtures, floats(features), occupancies)
    return update_full_covariances(mixtures, statistics, EstimationSettings())


def test_stored_full_gaussians_score_as_scipy_does():
    rng = np.random.default_rng(0)
    means, roots, features = rng.normal(size=(3, 4)), rng.normal(size=(3, 4, 9)), rng.normal(size=(300, 4))
    gaussians = FullGaussians.from_covariances(means, roots @ roots.mT)
    mixtures = random_mixtures(rng, 3, 4, most_components=1).with_gaussians(gaussians)
    mixtures = pickle.loads(pickle.dumps(Mixtures.from_arrays(mixtures.to_arrays())))
    expected = [
        multivariate_normal(m, root @ root.T).logpdf(features) for m, root in zip(means, roots, strict=True)
    ]
    assert_allclose(mixtures.log_likelihoods(floats(features)).T, expected, atol=1e-4)
    assert_allclose(gaussians.variances, (roots**2).sum(axis=2), rtol=1e-5)


def test_training_starts_at_the_diagonal_model_and_never_lowers_the_likelihood():
    rng = np.random.default_rng(1)
    diagonal = random_mixtures(rng, 4, 5)
    utterance = speak(rng, diagonal, 20000, mixing=random_transform(rng, 5, size=0.3).matrix)
    models = [with_full_covariances(diagonal)]
    for _ in range(3):
        models.append(updated(models[-1], *utterance))
    scores = [mean_score(model, *utterance) for model in models]
    assert scores[0] == pytest.approx(mean_score(diagonal, *utterance))
    assert (np.diff(scores) > 0).all()


@pytest.mark.parametrize("frames", [4, 100, 5000])
def test_correlations_shrink_with_the_count_and_unseen_gaussians_stay(frames):
    rng = np.random.default_rng(2)
    start = with_full_covariances(random_mixtures(rng, 2, 10, most_components=1))
    features = rng.normal(size=(frames, 10)) @ rng.normal(size=(10, 10)) + 3
    gaussians = updated(start, features, Occupancies.of_path(np.zeros(frames))).gaussians
    kept = np.where(np.eye(10), 1, frames / (frames + 100))
    assert_allclose(gaussians.covariances[0], np.cov(features.T, bias=True) * kept, atol=1e-3)
    assert_array_equal(gaussians.factors[1], start.gaussians.factors[1])


@pytest.mark.parametrize("spread", [0, 1])
def test_constant_or_identical_values_do_not_make_a_covariance_singular(spread):
    rng = np.random.default_rng(3)
    start = with_full_covariances(random_mixtures(rng, 1, 6, most_components=1))
    features = np.tile(20.1 + spread * rng.normal(size=(5000, 1)), 6)
    gaussians = updated(start, features, Occupancies.of_path(np.zeros(5000)).scaled(1000)).gaussians
    assert np.linalg.cond(gaussians.covariances[0]) < 1e4


@pytest.mark.parametrize("factors", [np.ones((1, 4)), np.array([[1, 0, 0]]), np.array([[1, np.nan, 1]])])
def test_damaged_factors_are_refused(factors):
    with pytest.raises(FormatError):
        FullGaussians.from_arrays({"means": np.zeros((1, 2)), "factors": factors})
