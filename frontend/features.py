"""Samples to power spectra, and power spectra to static features.

The steps are apart so that a search over warp factors transforms the audio once.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, Self, get_args

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from frontend import _features, filterbank
from frontend.arrays import DoubleArray, FloatArray, float_array

Kind = Literal["plp", "mfcc", "fbank", "psf"]

FULL_SCALE = 32768  # the field's floors and reference values assume samples on the 16-bit scale
LOUDNESS_EXPONENT = np.float32(0.33)
BLOCK_FRAMES = 128  # a block's frames, transforms and spectra stay in the second-level cache
STATICS_FRAMES = 8 * BLOCK_FRAMES


@dataclass(frozen=True)
class FrontEnd:
    """How samples at `rate`, on the -1..1 scale, become frames. Bad settings raise ValueError.

    Cepstra come in HTK's order, c1..cN then c0. The kind "psf" gives python_speech_features' MFCCs: the log
    energy comes first, and `remove_dc`, `energy` and `noise_floor` do not apply.
    """

    kind: Kind = "plp"
    rate: int = 16000
    low_hz: float = 0.0
    high_hz: float = 8000.0  # cut to half the rate
    filters: int = 26
    cepstra: int = 12  # not counting c0; also PLP's order of prediction
    lifter: int = 22
    energy: bool = False  # the frame's log energy in place of c0
    frame_seconds: float = 0.01
    window_seconds: float = 0.025
    preemphasis: float = 0.97
    remove_dc: bool = True
    noise_floor: float = 0.5  # white noise whose mean spectrum is added: its deviation, in 16-bit steps
    warp_low_hz: float | None = None  # the warp's cut-offs; None places them for factors of 0.72 to 1.4
    warp_high_hz: float | None = None

    def __post_init__(self) -> None:
        _require(self.kind in get_args(Kind), f"kind must be one of {', '.join(get_args(Kind))}")
        for name, least, most in [
            ("rate", 4000, 192000),
            ("filters", 2, 256),
            ("cepstra", 1, 255),
            ("lifter", 0, 1000),
        ]:
            value = getattr(self, name)
            whole = isinstance(value, int) and least <= value <= most
            _require(whole, f"{name} must be a whole number from {least} to {most}")
        _require(0 <= self.low_hz < self._top_hz, "low_hz must be from 0 to below high_hz and half the rate")
        _require(self.kind == "fbank" or self.cepstra < self.filters, "cepstra must be fewer than filters")
        _require(not (self.energy and self.kind == "fbank"), "energy replaces c0, which fbank does not have")
        _require(
            0.001 <= self.frame_seconds <= self.window_seconds <= 0.2,
            "frame_seconds must be at least 0.001, and window_seconds from that to 0.2",
        )
        _require(0 <= self.preemphasis <= 1, "preemphasis must be from 0 to 1")
        _require(0 <= self.noise_floor <= FULL_SCALE, f"noise_floor must be from 0 to {FULL_SCALE}")
        whole_shift = abs(self.frame_seconds * self.rate - self.shift_samples) < 1e-6
        _require(whole_shift, "a frame must be a whole number of samples, or times would drift: change rate")

    @classmethod
    def telephone(cls) -> Self:
        """The band of the Hub5 system (Hain et al. 2000, section 2)."""
        return cls(rate=8000, low_hz=125.0, high_hz=3800.0, filters=20)

    @property
    def dimension(self) -> int:
        """Static values in a frame."""
        return self.filters if self.kind == "fbank" else self.cepstra + 1

    @property
    def shift_samples(self) -> int:
        """From one frame's start to the next."""
        return int(self.frame_seconds * self.rate + 0.5)

    @property
    def window_samples(self) -> int:
        """The length of a frame."""
        return int(self.window_seconds * self.rate + 0.5)

    @property
    def spectrum_size(self) -> int:
        """The bins of a power spectrum."""
        return self._fft_size // 2 + 1

    @property
    def time_offset(self) -> float:
        """Seconds to add to `frame * frame_seconds` for a boundary: it lies between two windows' centres."""
        return (self.window_seconds - self.frame_seconds) / 2

    def frame_count(self, samples: int) -> int:
        """How many frames so many samples give."""
        spare = samples - self.window_samples
        if self.kind == "psf" and spare >= 0:  # it pads the last frame
            spare += -spare % self.shift_samples
        return max(0, 1 + spare // self.shift_samples)

    def as_filterbank(self, filters: int) -> "FrontEnd":
        """So many log mel filters, with the same frames and band."""
        return replace(self, kind="fbank", filters=filters, energy=False)

    def spectra(self, samples: FloatArray) -> FloatArray:
        """[T, bins] of the power of `samples`. If `energy` is set, that is one more column."""
        signal, count = self._signal(samples)
        spectra = np.empty((count, self._columns), dtype=np.float32)
        self._fill_spectra(signal, spectra)
        return spectra

    def from_spectra(self, spectra: FloatArray, warp_factor: float = 1.0) -> FloatArray:
        """[T, dimension] from `spectra`. A `warp_factor` under 1 moves filters up, for short vocal tracts."""
        spectra = float_array(spectra, 2)
        _require(spectra.shape[1] == self._columns, "these spectra come from another front end")
        tables = _tables(self, float(warp_factor))
        outputs: FloatArray = spectra[:, : self.spectrum_size] @ tables.filters
        outputs += tables.noise
        np.maximum(outputs, tables.floor, out=outputs)
        np.log(outputs, out=outputs)
        if self.kind == "fbank":
            return outputs
        if self.kind == "plp":
            outputs *= LOUDNESS_EXPONENT
            statics: FloatArray = np.exp(outputs, out=outputs) @ tables.transform
            _features.all_pole_cepstra(statics, tables.lifter)
        else:
            statics = outputs @ tables.transform
        if self.kind == "psf":
            statics[:, 0] = np.log(np.maximum(spectra.sum(axis=1), tables.floor))
        elif self.energy:
            noise = self.window_samples * self.noise_floor**2
            statics[:, -1] = np.log(np.maximum(spectra[:, -1] + noise, tables.floor))
        return statics

    def statics(self, samples: FloatArray, warp_factor: float = 1.0) -> FloatArray:
        """`from_spectra(spectra(samples), warp_factor)`, without holding all the spectra."""
        signal, count = self._signal(samples)
        statics = np.empty((count, self.dimension), dtype=np.float32)
        spectra = np.empty((min(count, STATICS_FRAMES), self._columns), dtype=np.float32)
        for rest, block in self._blocks(signal, statics, STATICS_FRAMES):
            self._fill_spectra(rest, spectra[: len(block)])
            block[:] = self.from_spectra(spectra[: len(block)], warp_factor)
        return statics

    @property
    def _top_hz(self) -> float:
        return min(self.high_hz, self.rate / 2)

    @property
    def _fft_size(self) -> int:
        return max(1 << (self.window_samples - 1).bit_length(), 512 if self.kind == "psf" else 0)

    @property
    def _columns(self) -> int:
        return self.spectrum_size + (self.energy and self.kind != "psf")

    def _signal(self, samples: FloatArray) -> tuple[FloatArray, int]:
        """What frames are cut from, and how many it holds."""
        signal = float_array(samples, 1)
        spare = len(signal) - self.window_samples
        if self.kind == "psf" and spare >= 0:  # it filters the whole signal, and pads the last frame
            rest = signal[1:] - np.float32(self.preemphasis) * signal[:-1]
            signal = np.concatenate([signal[:1], rest, np.zeros(-spare % self.shift_samples, np.float32)])
        return signal, self.frame_count(len(signal))

    def _blocks(
        self, signal: FloatArray, rows: FloatArray, size: int
    ) -> Iterator[tuple[FloatArray, FloatArray]]:
        """Each block of `rows`, with the signal from that block's first frame on."""
        for first in range(0, len(rows), size):
            yield signal[first * self.shift_samples :], rows[first : first + size]

    def _fill_spectra(self, signal: FloatArray, spectra: FloatArray) -> None:
        own_framing = self.kind != "psf"
        shift, window = self.shift_samples, _window(self)
        buffer = np.zeros((min(len(spectra), BLOCK_FRAMES), self._fft_size), dtype=np.float32)
        transforms = np.empty((len(buffer), self.spectrum_size), dtype=np.complex64)
        for rest, block in self._blocks(signal, spectra, BLOCK_FRAMES):
            frames = buffer[: len(block)]
            _features.window_frames(
                rest, shift, window, self.preemphasis * own_framing, self.remove_dc and own_framing, frames
            )
            # Only when it is asked to scale does NumPy transform in single precision, at twice the speed.
            transform = np.fft.rfft(frames, norm="forward", out=transforms[: len(block)])  # type: ignore[arg-type]
            _features.squared_magnitudes(transform.view(np.float32), block)
            if self._columns > self.spectrum_size:
                raw = sliding_window_view(rest, len(window))[::shift][: len(block)]
                power = raw.var(axis=1) if self.remove_dc else np.square(raw).mean(axis=1)
                block[:, -1] = power * float(len(window) * FULL_SCALE**2)


@dataclass(frozen=True)
class _Tables:
    """What `from_spectra` needs for one front end and warp factor."""

    filters: FloatArray  # [bins, filters]
    noise: FloatArray  # [filters]
    floor: float
    transform: FloatArray  # [filters, cepstra + 1]: to cepstra, or for PLP to the autocorrelation
    lifter: FloatArray  # [cepstra]


def _require(condition: bool, message: str) -> None:
    if not condition:
        raise ValueError(message)


@lru_cache(maxsize=16)
def _window(front_end: FrontEnd) -> FloatArray:
    """With the gain that undoes the transform's division by its size."""
    gain = FULL_SCALE * front_end._fft_size
    if front_end.kind == "psf":
        return np.full(front_end.window_samples, gain / front_end._fft_size**0.5, dtype=np.float32)
    return float_array(gain * np.hamming(front_end.window_samples), 1)


def _warp(front_end: FrontEnd, warp_factor: float) -> tuple[DoubleArray, DoubleArray]:
    low, high = front_end.low_hz, front_end._top_hz
    if warp_factor == 1:
        return np.array([low, high]), np.array([low, high])
    _require(0.5 <= warp_factor <= 2, f"the warp factor must be near 1, not {warp_factor}")
    cutoffs = front_end.warp_low_hz or 1.2 * low + 80, front_end.warp_high_hz or 0.85 * high
    corners = filterbank.warp_corners(np.array([low, *cutoffs, high], dtype=np.float64), warp_factor)
    _require(
        bool((np.diff(corners) > 0).all()),
        f"a warp factor of {warp_factor} pushes filters out of the band. Use one nearer to 1",
    )
    return corners


@lru_cache(maxsize=256)
def _tables(front_end: FrontEnd, warp_factor: float) -> _Tables:
    rate, fft_size, count = front_end.rate, front_end._fft_size, front_end.filters
    before, after = _warp(front_end, warp_factor)
    bins_hz = np.arange(front_end.spectrum_size, dtype=np.float64) * (rate / fft_size)
    orders = np.arange(front_end.cepstra + 1, dtype=np.float64)
    lifter = filterbank.lifter_weights(orders, front_end.lifter)
    transform = filterbank.cosine_transform(count, orders) * lifter
    if front_end.kind == "psf":
        from python_speech_features import get_filterbanks

        plain = get_filterbanks(count, fft_size, rate, front_end.low_hz, front_end._top_hz)
        unwarped_hz = bins_hz + np.interp(bins_hz, after, before - after)
        filters = np.stack([np.interp(unwarped_hz, bins_hz, row) for row in plain], axis=1)
        noise, floor = np.zeros(count), float(np.finfo(np.float64).eps)
    else:
        points = np.interp(filterbank.mel_points(front_end.low_hz, front_end._top_hz, count), before, after)
        filters = filterbank.triangles(points, rate, fft_size)
        emphasis = np.abs(1 - front_end.preemphasis * np.exp(2j * np.pi * bins_hz / rate)) ** 2
        noise_power = np.square(front_end.noise_floor * np.hamming(front_end.window_samples)).sum()
        noise, floor = noise_power * emphasis @ filters, 1.0
        if front_end.kind == "plp":
            loudness = filterbank.equal_loudness(points[1:-1, None]) ** LOUDNESS_EXPONENT
            transform = loudness * filterbank.autocorrelation_transform(count, front_end.cepstra)
        else:
            transform = np.roll(transform, -1, axis=1)
    return _Tables(
        float_array(filters, 2),
        float_array(noise, 1),
        floor,
        float_array(transform, 2),
        float_array(lifter[1:], 1),
    )
