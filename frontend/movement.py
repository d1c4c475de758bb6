"""Doubting words that were heard in music, tones or noise.

A posterior only compares words with each other, so a beep can be a very sure word. But the shape of speech's
spectrum moves with every phone, while that of a note or a noise stays, whatever its level does.
"""

import numpy as np

from frontend.arrays import FloatArray, float_array
from frontend.features import FrontEnd

BAND_EDGES_HZ = (100, 500, 1000, 1600, 2400, 3600, 5500, 8000)
RANGE_DB = 30.0  # of a frame's bands under its strongest
LOUD_DB = 15.0  # of the frames that count, under the loudest nearby
LAG = 0.1  # seconds, about one phone
NEARBY = 1.0  # seconds on each side of a word
STILL_DB, MOVING_DB = 2.0, 3.0  # between these, the highest confidence rises from LEAST to 1
LEAST = 0.05


def band_levels(spectra: FloatArray, front_end: FrontEnd) -> FloatArray:
    """[frames, bands] in decibels."""
    bins = front_end.spectrum_size
    edges = np.unique(np.minimum(np.multiply(BAND_EDGES_HZ, 2 * bins / front_end.rate), bins).astype(int))
    powers = np.add.reduceat(spectra[:, : edges[-1]], edges[:-1], axis=1)
    return float_array(10 * np.log10(powers + 1e-10), 2)


def movement(levels: FloatArray, lag: int) -> float:
    """The median change of the loud frames' shape over `lag` frames, in decibels."""
    peak = levels.max(axis=1)
    shape = np.maximum(levels - peak[:, None], -RANGE_DB)
    change = (shape[lag:] - shape[:-lag]).std(axis=1)
    loudness = np.minimum(peak[lag:], peak[:-lag])
    return float(np.median(change[loudness >= loudness.max() - LOUD_DB]))


def highest_confidence(levels: FloatArray, start: float, end: float, frame_seconds: float) -> float:
    """For a word between these seconds: lower where the sound around it does not move as speech does."""
    lag = max(1, round(LAG / frame_seconds))
    first, last = (round(max(time, 0) / frame_seconds) for time in (start - NEARBY, end + NEARBY))
    if len(nearby := levels[first:last]) <= lag:
        return 1.0
    return float(np.interp(movement(nearby, lag), (STILL_DB, MOVING_DB), (LEAST, 1)))
