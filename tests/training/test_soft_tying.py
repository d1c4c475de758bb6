import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from decoder.arrays import floats, ints
from decoder.model.gaussians import DiagonalGaussians
from decoder.model.mixtures import Mixtures
from training.soft_tying import single_gaussians, soft_tie

PLACES = np.array([0.5, 0, 1, 3, 7, 8])  # state 0 is silence
IS_SILENCE = np.arange(6) == 0


def states_in_a_row():
    means = floats((PLACES[:, None] + [-0.75, 0.25]).reshape(-1, 1))
    gaussians = DiagonalGaussians(means, np.ones_like(means))
    return Mixtures.unshared(gaussians, ints(range(0, 13, 2)), np.tile([0.25, 0.75], 6))


def test_a_states_single_gaussian_has_its_mixtures_moments():
    single = single_gaussians(states_in_a_row())
    assert_allclose(single.means[:, 0], PLACES, atol=1e-6)
    assert_allclose(single.variances, 1 + 0.25 * 0.75**2 + 0.75 * 0.25**2, atol=1e-6)


def test_speech_states_borrow_from_the_nearest_two_and_silence_is_left_alone():
    mixtures = states_in_a_row()
    tied = soft_tie(mixtures, IS_SILENCE)
    owners = [sorted(set(tied.gaussian[tied.state == state] // 2)) for state in range(6)]
    assert owners == [[0], [1, 2, 3], [1, 2, 3], [1, 2, 3], [3, 4, 5], [3, 4, 5]]
    assert tied.gaussians is mixtures.gaussians
    assert_allclose(
        np.exp(tied.log_weight[:8]), [0.25, 0.75, 0.2, 0.6, 0.025, 0.075, 0.025, 0.075], rtol=1e-5
    )


def test_tying_twice_lists_no_gaussian_twice_in_a_state():
    tied = soft_tie(soft_tie(states_in_a_row(), IS_SILENCE), IS_SILENCE)
    assert len(set(zip(tied.state, tied.gaussian, strict=True))) == len(tied.gaussian)
    assert_allclose(np.bincount(tied.state, np.exp(tied.log_weight)), 1, rtol=1e-5)


def test_a_lone_speech_state_stays_as_it_is():
    assert_array_equal(soft_tie(states_in_a_row(), ~IS_SILENCE).gaussian, np.arange(12))
