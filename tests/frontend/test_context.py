import numpy as np
import pytest
import python_speech_features
from numpy.testing import assert_allclose, assert_array_equal

from frontend import add_derivatives, splice


@pytest.mark.parametrize("count", [1, 2, 5, 40])
def test_derivatives_equal_python_speech_features(count):
    statics = np.random.default_rng(0).normal(size=(count, 3))
    first = python_speech_features.delta(statics, 2)
    expected = np.hstack([statics, first, python_speech_features.delta(first, 2)])
    assert_allclose(add_derivatives(statics), expected, atol=1e-6)


def test_splicing_repeats_the_edges():
    expected = [[1, 2, 1, 2, 3, 4], [1, 2, 3, 4, 5, 6], [3, 4, 5, 6, 5, 6]]
    assert_array_equal(splice(np.array([[1, 2], [3, 4], [5, 6]]), 1), expected)
    assert_array_equal(splice(np.array([[7]]), 2), [[7] * 5])


def test_no_frames_keep_their_width():
    assert add_derivatives(np.zeros((0, 13))).shape == (0, 39)
    assert splice(np.zeros((0, 13)), 3).shape == (0, 91)
