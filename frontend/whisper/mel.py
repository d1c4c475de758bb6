"""The log mel spectrogram that Whisper reads."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from frontend.arrays import DoubleArray, FloatArray, float_array
from frontend.encoder_states import RATE

WINDOW, SHIFT = 400, 160  # samples
RANGE = 8.0  # powers of ten under the peak; lower powers are raised to that
LINEAR_HZ, HZ_A_MEL, OCTAVES_A_MEL = 1000.0, 200 / 3, np.log2(6.4) / 27  # Slaney's scale


def _to_hz(mels: DoubleArray) -> DoubleArray:
    above = mels - LINEAR_HZ / HZ_A_MEL
    return np.where(above < 0, mels * HZ_A_MEL, LINEAR_HZ * 2 ** (above * OCTAVES_A_MEL))


@lru_cache(maxsize=2)
def _filters(count: int) -> FloatArray:
    """[bins, filters]: triangles of equal area."""
    top = LINEAR_HZ / HZ_A_MEL + np.log2(RATE / 2 / LINEAR_HZ) / OCTAVES_A_MEL
    points, bins = _to_hz(np.linspace(0, top, count + 2)), np.fft.rfftfreq(WINDOW, 1 / RATE)
    corners = sliding_window_view(points, 3)
    triangles = [np.interp(bins, hz, (0, 2 / (hz[2] - hz[0]), 0)) for hz in corners]
    return float_array(np.transpose(triangles), 2)


def log_mel(samples: FloatArray, filters: int) -> FloatArray:
    """[frames, filters] of at least WINDOW samples. Frame `i` has its centre at sample `i * SHIFT`."""
    frames = sliding_window_view(np.pad(samples, WINDOW // 2, mode="reflect"), WINDOW)[:-1:SHIFT]
    transform = np.fft.rfft(frames * np.hanning(WINDOW + 1)[:-1].astype(np.float32))
    powers = float_array(transform.real**2 + transform.imag**2, 2) @ _filters(filters)
    logs = np.log10(np.maximum(powers, 1e-10))
    return float_array((np.maximum(logs, logs.max() - RANGE) + 4) / 4, 2)
