"""The tiny stored model, which knows twenty words, and one sentence for it."""

from pathlib import Path

import numpy as np
import soundfile

STORED = Path(__file__).parents[2] / "stored" / "version-1"
MODEL, SPEECH = STORED / "model", STORED / "speech.flac"
SAID = "close call five six zero one"
SAMPLES, RATE = soundfile.read(SPEECH, dtype="float32")


def room(seconds):
    """As the background of the sentence."""
    return np.random.default_rng(0).normal(scale=8e-4, size=round(seconds * RATE)).astype(np.float32)
