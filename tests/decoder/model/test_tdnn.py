from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from decoder.arrays import floats, ints
from decoder.errors import FormatError
from decoder.model.tdnn import Network
from tests.decoder.model.networks import example, one_step_at_a_time


@pytest.mark.parametrize("stride", [1, 2, 3])
@pytest.mark.parametrize("frames", [1, 4, 29])
def test_scores_are_log_posteriors_over_priors(stride, frames):
    network, features = example(stride), floats(np.random.default_rng(1).normal(size=(frames, 3)))
    stored = Network.from_arrays(network.to_arrays())
    assert_allclose(stored.log_likelihoods(features), one_step_at_a_time(network, features), atol=1e-4)


def test_no_frames_have_no_scores():
    assert example().log_likelihoods(np.zeros((0, 3), np.float32)).shape == (0, 7)


def test_the_context_is_how_far_a_frame_is_felt():
    network, features = example(), floats(np.random.default_rng(1).normal(size=(60, 3)))
    changed = features.copy()
    changed[30] += 1
    felt = np.flatnonzero((network.activations(changed) != network.activations(features)).any(axis=1))
    assert np.abs(felt - 30).max() == network.context


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("stride", lambda stride: stride + 2),
        ("neutral", lambda states: states + 5),
        ("log_prior", lambda priors: priors[1:]),
        ("1.weight", lambda weight: weight[:, :, 1:]),
        ("1.weight", lambda weight: weight[:2]),
        ("2.bias", lambda bias: bias * np.nan),
        ("layers", lambda kinds: kinds * ints([1, 10**6, 1])),
        ("layers", lambda kinds: kinds | ints([0, 0, 1])),
    ],
)
def test_a_damaged_network_is_refused(name, damage):
    arrays = example().to_arrays()
    with pytest.raises(FormatError):
        Network.from_arrays({**arrays, name: damage(arrays[name])})


def test_scores_that_overflow_never_reach_a_search():
    network = example()
    huge = replace(network, layers=tuple(replace(each, weight=each.weight * 1e15) for each in network.layers))
    with pytest.raises(FormatError, match="not finite"):
        huge.log_likelihoods(np.ones((4, 3), np.float32))
