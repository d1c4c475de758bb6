import numpy as np
import pytest

from frontend import is_narrowband, read_audio, resample
from tests.frontend.signals import noise


@pytest.mark.parametrize("rate", [11025, 16000, 44100])
def test_a_call_is_narrowband_at_any_rate(rate):
    assert is_narrowband(resample(noise(rate=8000), 8000, rate), rate)
    assert not is_narrowband(noise(rate=rate), rate)


def test_a_low_rate_is_narrowband_and_silence_is_not():
    assert is_narrowband(noise(), 8000)
    assert not is_narrowband(np.zeros(16000), 16000)
    assert not is_narrowband(np.zeros(0), 16000)


def test_real_speech(data):
    paths = sorted((data / "an4").rglob("*.flac"))[::100]
    assert paths
    for path in paths:
        assert not is_narrowband(read_audio(path).samples, 16000)
        assert is_narrowband(resample(read_audio(path, 8000).samples, 8000, 16000), 16000)
