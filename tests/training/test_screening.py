import numpy as np
import pytest

from training.screening import lowest_fit


def test_the_limit_is_six_deviations_with_ample_data_and_widens_with_little():
    fits = np.random.default_rng(0).normal(-2, 0.5, 20_000)
    assert lowest_fit(fits, 200) == lowest_fit(fits, 20_000) == pytest.approx(-5, abs=0.1)
    assert lowest_fit(fits, 50) == pytest.approx(-8, abs=0.2)
