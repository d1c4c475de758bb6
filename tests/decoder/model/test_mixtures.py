from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp
from scipy.stats import norm

from decoder import FormatError
from decoder.arrays import floats, ints
from decoder.model.acoustic import Occupancies, finest_block, wanted_scores, wanted_states
from decoder.model.mixtures import INSTRUCTION_SETS, Mixtures, Statistics
from decoder.search.segments import Segments
from tests.models import random_mixtures


def component_scores(mixtures, features):
    means, variances = mixtures.gaussians.means, mixtures.gaussians.variances
    densities = norm.logpdf(features[:, None, :].astype(float), means, np.sqrt(variances)).sum(axis=2)
    return densities[:, mixtures.gaussian] + mixtures.log_weight


def state_scores(mixtures, features):
    parts = np.split(component_scores(mixtures, features), mixtures.offsets[1:-1], axis=1)
    return np.column_stack([logsumexp(scores, axis=1) for scores in parts])


@pytest.mark.parametrize("instructions", INSTRUCTION_SETS)
@pytest.mark.parametrize("frames", [1, 33, 300])
def test_scores_equal_scipy_with_every_instruction_set(instructions, frames, monkeypatch):
    monkeypatch.setenv("ASR_INSTRUCTIONS", instructions)
    rng = np.random.default_rng(frames)
    mixtures = random_mixtures(rng, states=70, dimension=13, most_components=12)
    features = floats(rng.normal(size=(frames, 13)))
    assert_allclose(mixtures.log_likelihoods(features), state_scores(mixtures, features), atol=1e-4)


def test_a_subset_gets_exactly_the_dense_scores():
    rng = np.random.default_rng(1)
    mixtures = random_mixtures(rng, states=90, dimension=5, most_components=9)
    features = floats(rng.normal(size=(100, 5)))
    wanted = wanted_states((100, 90), ints([3, 89]), ints([31, 64]), ints([33, 200]))
    assert np.argwhere(wanted).tolist() == [[0, 3], [1, 3], [2, 89], [3, 89]]
    sparse, dense = mixtures.log_likelihoods(features, wanted), mixtures.log_likelihoods(features)
    assert_array_equal(sparse[:64, 3], dense[:64, 3])
    assert_array_equal(sparse[64:, 89], dense[64:, 89])


@pytest.mark.parametrize("instructions", INSTRUCTION_SETS)
@pytest.mark.parametrize("frames", [3, 20, 301])
@pytest.mark.parametrize("spans", [5, 2000])
def test_a_subset_in_finer_blocks_gets_exactly_the_dense_scores(instructions, frames, spans, monkeypatch):
    monkeypatch.setenv("ASR_INSTRUCTIONS", instructions)
    rng = np.random.default_rng(frames)
    mixtures = random_mixtures(rng, states=90, dimension=5, most_components=9)
    features = floats(rng.normal(size=(frames, 5)))
    state, start = ints(rng.integers(90, size=spans)), ints(rng.integers(frames, size=spans))
    wanted = wanted_states((frames, 90), state, start, start + 3, finest_block(mixtures))
    assert len(wanted) == -(-frames // 8)
    sparse, dense = mixtures.log_likelihoods(features, wanted), mixtures.log_likelihoods(features)
    for frame in np.minimum(start + np.arange(3)[:, None], frames - 1):
        assert_array_equal(sparse[frame, state], dense[frame, state])


def test_a_model_that_names_no_finer_block_is_asked_in_blocks_of_32():
    own = SimpleNamespace(state_count=4, log_likelihoods=lambda _, wanted: wanted)
    segments = Segments(ints([0, 1]), ints([2]), ints([40]), ints([45]))
    assert np.argwhere(wanted_scores(own, np.zeros((70, 1)), segments.wanted)).tolist() == [[1, 2]]


def test_statistics_equal_the_posterior_weighted_sums():
    rng = np.random.default_rng(2)
    mixtures = random_mixtures(rng, states=4, dimension=11, most_components=5)
    features = floats(rng.normal(size=(50, 11)))
    occupancies = Occupancies(
        ints(rng.integers(50, size=80)), ints(rng.integers(4, size=80)), floats(rng.random(80))
    )
    statistics = Statistics.zeros(mixtures)
    statistics.accumulate(mixtures, features, occupancies)

    states, dense = state_scores(mixtures, features), occupancies.dense(50, 4)
    shares = (
        np.exp(component_scores(mixtures, features) - states[:, mixtures.state]) * dense[:, mixtures.state]
    )
    assert_allclose(statistics.occupancy, shares.sum(axis=0), atol=2e-3)
    assert_allclose(statistics.sums, shares.T @ features, atol=2e-3)
    assert_allclose(statistics.squares, shares.T @ features**2, atol=2e-3)
    assert statistics.log_likelihood == pytest.approx((states * dense).sum(), rel=1e-5)


def test_a_component_outside_the_gaussians_is_refused():
    arrays = dict(random_mixtures(np.random.default_rng(3), states=2, dimension=2).to_arrays())
    arrays["gaussian"] = arrays["gaussian"] + 1
    with pytest.raises(FormatError, match="outside"):
        Mixtures.from_arrays(arrays)
