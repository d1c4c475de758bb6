"""The speech detector's features and its small time-delay network, in NumPy.

It listens below 3.8 kHz, so a call sounds to it as a studio does, and to levels relative to the loudest frame
nearby, so the gain does not matter.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from frontend.arrays import FloatArray, float_array

WEIGHTS = Path(__file__).with_name("detector.safetensors")
FORMAT = {"format": "consensus-detector", "version": "1"}

FRAME_SECONDS = 0.04
WINDOWS = 2  # in a frame
WINDOW_SECONDS = 0.032  # so a bin is 31.25 Hz wide at any rate, and the harmonics of a voice stand apart
BAND_EDGES = np.r_[2:34, 34:66:2, 66:123:4]  # in bins
BANDS = len(BAND_EDGES) - 1
NEARBY_FRAMES = 12  # on each side, among which the loudest sets the level
RANGE = 1e-7  # of a band's power under that level
DILATIONS = (1, 1, 2, 4, 8, 8)  # of each layer's three taps
CONTEXT_FRAMES = NEARBY_FRAMES + sum(DILATIONS)  # on each side, on which a frame's odds depend
DECIBELS = 10 / np.log(10)  # in a natural logarithm's unit


class BandMeter:
    """Turns blocks of samples at a `rate` into band powers. The frames do not depend on the blocks."""

    def __init__(self, rate: int) -> None:
        self._shift = max(1, round(rate * FRAME_SECONDS / WINDOWS))
        self.frame_samples = WINDOWS * self._shift
        self._window = float_array(np.hanning(max(1, round(rate * WINDOW_SECONDS)) + 1)[:-1], 1)
        self._overhang = len(self._window) - self._shift
        self._rest = np.zeros(self._overhang // 2, dtype=np.float32)  # centres the windows on their frame

    def powers(self, samples: FloatArray, last: bool = False) -> FloatArray:
        """[frames, WINDOWS, BANDS] that these `samples` complete. After the `last` ones, silence does."""
        padding = self._overhang - self._overhang // 2 + self.frame_samples - 1 if last else 0
        signal = np.concatenate([self._rest, float_array(samples, 1), np.zeros(padding, dtype=np.float32)])
        count = max(len(signal) - self._overhang, 0) // self.frame_samples
        self._rest = signal[count * self.frame_samples :].copy()
        spectra = np.zeros((count * WINDOWS, BAND_EDGES[-1]), dtype=np.float32)
        if count:
            windows = sliding_window_view(signal, len(self._window))[:: self._shift][: len(spectra)]
            bins = np.fft.rfft(windows * self._window, norm="forward")[:, : BAND_EDGES[-1]]
            spectra[:, : bins.shape[1]] = bins.real**2 + bins.imag**2
        return float_array(np.add.reduceat(spectra, BAND_EDGES[:-1], axis=1).reshape(-1, WINDOWS, BANDS), 3)


def relative_levels(powers: FloatArray) -> FloatArray:
    """The network's inputs, [frames, WINDOWS * BANDS] from about -2 to 2, for a `BandMeter`'s `powers`."""
    totals = np.full(len(powers) + 2 * NEARBY_FRAMES, np.finfo(np.float32).tiny, dtype=np.float32)
    totals[NEARBY_FRAMES:-NEARBY_FRAMES] += powers.sum(axis=(1, 2))
    loudest = sliding_window_view(totals, 2 * NEARBY_FRAMES + 1).max(axis=1)
    return float_array(np.log(powers.reshape(len(powers), -1) / loudest[:, None] + RANGE) / 4 + 2, 2)


def speech_odds(powers: FloatArray) -> FloatArray:
    """For each frame of band `powers`, the odds of speech in decibels: 0 is even, 10 is ten to one."""
    if not len(powers):
        return np.zeros(0, dtype=np.float32)
    return network_odds(relative_levels(powers), _weights())


def network_odds(levels: FloatArray, weights: Mapping[str, FloatArray]) -> FloatArray:
    """`speech_odds` from relative `levels`, by these `weights`. Beyond the ends each layer reads zeros."""
    hidden = levels
    for layer, dilation in enumerate(DILATIONS):
        before, middle, after = weights[f"weight{layer}"]  # each [inputs, outputs]
        outputs = hidden @ middle + weights[f"bias{layer}"]
        outputs[dilation:] += hidden[:-dilation] @ before
        outputs[:-dilation] += hidden[dilation:] @ after
        np.maximum(outputs, 0, out=outputs)
        hidden = hidden + outputs if layer else outputs
    return float_array(DECIBELS * (hidden @ weights["weight"] + weights["bias"]), 1)


@cache
def _weights() -> dict[str, FloatArray]:
    from safetensors import safe_open

    with safe_open(WEIGHTS, "numpy") as file:
        if file.metadata() != FORMAT:
            raise ValueError(f"{WEIGHTS} belongs to another release. Install the package again.")
        return {name: file.get_tensor(name).astype(np.float32) for name in file.keys()}  # noqa: SIM118
