import numpy as np
import pytest
from numpy.testing import assert_allclose

from frontend import FrontEnd
from frontend.encoder_states import STEP, EncoderSettings, EncoderStates, as_frames
from frontend.speech import Speech


class Clock:
    """Each state holds the sample at its centre. It remembers the lengths of its windows."""

    checksum = "clock"

    def __init__(self):
        self.windows = []

    def encoder(self, layers):
        return self

    def encode(self, samples):
        self.windows.append(len(samples) / 16000)
        return samples[::STEP, None].repeat(2, axis=1)


def heard(seconds, settings=EncoderSettings()):
    clock, speech = Clock(), Speech(FrontEnd(), [np.arange(round(seconds * 16000), dtype=np.float32) / 16000])
    (states,) = speech.features(EncoderStates(settings, clock))
    speech.features(EncoderStates(settings, clock))
    return as_frames(states, speech.frame_counts[0]), speech.frame_counts[0], clock.windows


@pytest.mark.parametrize("seconds", [0, 0.02, 0.031, 1.234, 29.97, 30, 30.01, 58, 58.05, 95.5])
def test_every_frame_gets_the_state_of_its_own_time(seconds):
    frames, count, windows = heard(seconds)
    assert len(frames) == count and max(windows) <= 30
    centres = 0.0125 + 0.01 * np.arange(count)
    assert_allclose(frames[:, 0], centres, atol=0.0076)


def test_a_short_clip_is_encoded_once_and_not_padded_to_a_whole_window():
    assert heard(2)[2] == [pytest.approx(2.1)]


def test_telephone_audio_is_brought_to_the_encoders_rate():
    clock = Clock()
    Speech(FrontEnd.telephone(), [np.zeros(8000, np.float32)]).features(
        EncoderStates(EncoderSettings(), clock)
    )
    assert clock.windows == [pytest.approx(1.1)]
