"""Speech of any length at any rate, from the stored sentence."""

from pathlib import Path

import numpy as np

from frontend import read_audio

SENTENCE = Path(__file__).parents[1] / "stored" / "version-1" / "speech.flac"


def spoken(seconds, rate=16000):
    """The sentence again and again, without the silence around it."""
    samples = read_audio(SENTENCE, rate).samples
    loud = np.flatnonzero(np.abs(samples) > 0.02)
    return np.resize(samples[loud[0] : loud[-1]], round(seconds * rate))
