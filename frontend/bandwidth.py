"""Coarse measurements of where in the spectrum the power lies, at any sample rate."""

from collections.abc import Sequence

import numpy as np

from frontend.arrays import FloatArray, float_array

FRAME_SECONDS = 0.02
SAMPLED_FRAMES = 3000
# The top of the telephone band, the gap where its filter falls, and what only wideband audio has.
TELEPHONE_EDGES_HZ = (2000, 3400, 4400, 7000)
NARROWBAND_DROP = 10 ** (-38 / 10)  # speech falls by under 30 dB, a resampled call by over 45


def whole_frames(samples: FloatArray, rate: int) -> FloatArray:
    """[T, length]: a view of the samples as frames that do not overlap."""
    length = round(rate * FRAME_SECONDS)
    return samples[: len(samples) - len(samples) % length].reshape(-1, length)


def band_powers(frames: FloatArray, rate: int, edges_hz: Sequence[int]) -> FloatArray:
    """[T, bands]: the mean power of the bins between each two edges; zero above half the rate."""
    length = frames.shape[1]
    band = np.digitize(np.fft.rfftfreq(length, 1 / rate), edges_hz)
    members = band[:, None] == np.arange(1, len(edges_hz))
    transforms = np.fft.rfft(frames * float_array(np.hanning(length + 1)[:-1], 1), norm="forward")
    weights = float_array(members / np.maximum(members.sum(axis=0), 1), 2)
    return float_array((transforms.real**2 + transforms.imag**2) @ weights, 2)


def is_narrowband(samples: FloatArray, rate: int) -> bool:
    """Whether the `samples` stop at about 4 kHz, as a telephone call does at whatever `rate` it is stored."""
    if rate <= 2 * TELEPHONE_EDGES_HZ[2]:
        return True
    frames = whole_frames(float_array(samples, 1), rate)
    sampled = frames[:: 1 + len(frames) // SAMPLED_FRAMES]
    inside, _, above = band_powers(sampled, rate, TELEPHONE_EDGES_HZ).sum(axis=0)
    return bool(above < NARROWBAND_DROP * inside)
