import io

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from frontend import read_audio
from frontend.channels import CANCELLING, ChunkMixer
from tests.frontend.signals import encoded, noise, tone

VOICE, OTHER = noise(6), noise(6, seed=1)


def read(channels, **options):
    return read_audio(io.BytesIO(encoded(np.stack(channels, axis=1), subtype="FLOAT")), **options)


@pytest.mark.parametrize(
    ("gains", "expected"), [((1, -1), 1), ((0.8, -1), 0.9), ((0, 1, -1), 2 / 3), ((1, -1, 1, -1), 1)]
)
def test_an_inverted_channel_is_turned_over(gains, expected):
    audio = read([gain * VOICE for gain in gains])
    assert_allclose(audio.samples, expected * VOICE, atol=1e-6)
    assert audio.warnings == (CANCELLING,)


@pytest.mark.parametrize(
    "channels",
    [
        (VOICE, VOICE),
        (VOICE, OTHER),
        (VOICE, 0 * VOICE),
        (VOICE, -0.05 * VOICE),
        (VOICE + 0.3, VOICE - 0.3),
        (VOICE + 0.3 * tone(50, 6), VOICE - 0.3 * tone(50, 6)),
    ],
    ids=["same", "unrelated", "one silent", "crosstalk", "offsets", "hum"],
)
def test_other_channels_are_averaged(channels):
    audio = read(channels)
    assert_array_equal(audio.samples, np.mean(channels, axis=0))
    assert audio.warnings == ()


def test_every_stretch_is_mixed_as_the_whole_is():
    right = np.concatenate([VOICE[:24000], OTHER[24000:48000] / 9, -VOICE[48000:]])
    whole = read([VOICE, right]).samples
    assert_array_equal(whole[:24000], VOICE[:24000])
    assert_array_equal(whole[50000:], VOICE[50000:])
    for first, last in np.sort(np.random.default_rng(0).integers(0, len(VOICE), (30, 2))):
        part = read([VOICE, right], start=first / 16000, end=last / 16000)
        assert_array_equal(part.samples, whole[first:last])


@pytest.mark.parametrize("size", [5, 160, 16000])
@pytest.mark.parametrize("sign", [1, -1])
def test_live_chunks_of_any_size(size, sign):
    mixer, stereo = ChunkMixer(16000), np.stack([VOICE, sign * VOICE], axis=1)[:4000]
    mixed = np.concatenate([mixer.mix(stereo[start : start + size]) for start in range(0, 4000, size)])
    assert_array_equal(mixed[200:], VOICE[200:4000])
    assert mixer.cancelled == (sign < 0)
