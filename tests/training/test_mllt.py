import numpy as np
from numpy.testing import assert_allclose

from decoder.model.transformed import TransformedModel
from tests.adaptation.speakers import DIMENSION, mean_score, random_hmms, random_transform, speak
from training.mllt import MlltStatistics, update_mllt


def test_a_planted_correlation_is_undone_and_the_likelihood_rises():
    rng = np.random.default_rng(0)
    mixtures, mixing = random_hmms(rng).acoustic, random_transform(rng, size=0.15).matrix
    features, occupancies = speak(rng, mixtures, 30000, mixing=mixing)
    statistics = MlltStatistics.zeros(DIMENSION)
    statistics.accumulate(mixtures, features, occupancies)
    updated, transform = update_mllt(mixtures, statistics)
    assert_allclose(transform.matrix @ mixing, np.eye(DIMENSION), atol=0.06)
    before = mean_score(mixtures, features, occupancies)
    after = mean_score(TransformedModel(updated, transform), features, occupancies)
    assert after - before > statistics.gain(transform) - 1e-4 > 0.1
