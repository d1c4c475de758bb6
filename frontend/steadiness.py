"""Telling audio that cannot be speech, before normalisation makes it look like some."""

import numpy as np

from frontend.arrays import FloatArray

STEADY = 0.15  # the deviation of a frame's log power; white noise has about 0.1, speech well over 1


def is_steady(spectra: FloatArray) -> bool:
    """Whether the level never changes, as in digital silence, a tone or even noise."""
    return len(spectra) < 2 or bool(np.log(spectra.sum(axis=1, dtype=np.float64) + 1e-10).std() < STEADY)
