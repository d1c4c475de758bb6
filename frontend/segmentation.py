"""Finding the speech in a long recording, and cutting it in pauses into pieces that a search can take.

Lost speech cannot be recovered, while kept noise costs only time. So a stretch is dropped only if it is long
and stays at the local noise floor in every band. The test is relative: the recording's gain does not matter.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from frontend.arrays import DoubleArray, FloatArray, float_array
from frontend.bandwidth import band_powers, whole_frames

BAND_EDGES_HZ = (120, 620, 1220, 2220, 3800)
LEVEL_SECONDS = 0.2  # steadies the level of noise, and still follows syllables
FLOOR_SECONDS = 10.0  # speech always dips within this time
CUT_SECONDS = 0.6  # longer than a stop's closure, so that a cut prefers a real pause
SILENT_POWER = 1e-18  # about the rounding noise of 24-bit audio


@dataclass(frozen=True)
class SegmentSettings:
    longest_seconds: float = 30.0
    pause_seconds: float = 2.0  # a shorter pause is never dropped
    margin_seconds: float = 0.4  # kept on each side of speech
    threshold_db: float = 5.5  # over the lowest level nearby; steady noise seldom rises so far

    def __post_init__(self) -> None:
        if not (self.longest_seconds >= 1 and 0 <= 2 * self.margin_seconds <= self.pause_seconds):
            raise ValueError("longest_seconds must be at least 1, and pause_seconds at least two margins")


DEFAULT_SETTINGS = SegmentSettings()


def speech_segments(
    blocks: Iterable[FloatArray], rate: int, settings: SegmentSettings = DEFAULT_SETTINGS
) -> list[tuple[float, float]]:
    """Starts and ends in seconds, in order and without overlap. Four numbers are kept for each 20 ms."""
    powers, rest = [], np.zeros(0, dtype=np.float32)
    for block in blocks:
        samples = np.concatenate([rest, float_array(block, 1)])
        frames = whole_frames(samples, rate)
        powers.append(band_powers(frames, rate, BAND_EDGES_HZ))
        rest = samples[frames.size :]
    count = sum(len(part) for part in powers)
    if not count:
        return []
    bands, length = np.concatenate(powers).T, frames.shape[1]
    frame_rate = rate / length
    active = _above_noise(bands, frame_rate, settings.threshold_db)
    loudness = _smoothed(np.sqrt(bands).sum(axis=0), CUT_SECONDS * frame_rate)
    # The last segment takes in the samples after the last whole frame.
    return [
        (start * length / rate, (end * length + (len(rest) if end == count else 0)) / rate)
        for region in _between_pauses(active, frame_rate, settings)
        for start, end in _pieces(*region, loudness, int(settings.longest_seconds * frame_rate) - 1)
    ]


def _smoothed(values: FloatArray, frames: float) -> DoubleArray:
    half = round(frames / 2)
    window = np.hanning(2 * half + 3)[1:-1]
    return np.convolve(np.pad(values, half, mode="reflect"), window / window.sum(), mode="valid")


def _above_noise(bands: FloatArray, frame_rate: float, threshold_db: float) -> NDArray[np.bool_]:
    from scipy.ndimage import minimum_filter1d

    active = np.zeros(bands.shape[1], dtype=np.bool_)
    for powers in bands:
        level = _smoothed(powers, LEVEL_SECONDS * frame_rate) + SILENT_POWER
        floor = minimum_filter1d(level, round(FLOOR_SECONDS * frame_rate))
        active |= level > floor * 10 ** (threshold_db / 10)
    return active


def _between_pauses(
    active: NDArray[np.bool_], frame_rate: float, settings: SegmentSettings
) -> list[tuple[int, int]]:
    """What is left, in frames, when the long pauses are dropped but for their margins."""
    count, margin = len(active), int(settings.margin_seconds * frame_rate)
    pauses = np.flatnonzero(np.diff(active, prepend=True, append=True)).reshape(-1, 2)
    edges = [0]
    for start, end in pauses[np.diff(pauses)[:, 0] >= settings.pause_seconds * frame_rate].tolist():
        edges += [start + margin if start else 0, end - margin if end < count else count]
    edges.append(count)
    return [(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True) if start < end]


def _pieces(start: int, end: int, loudness: DoubleArray, longest: int) -> Iterator[tuple[int, int]]:
    """Cuts at the quietest moment that leaves neither piece very short."""
    shortest = longest // 6
    while end - start > longest:
        earliest, latest = start + shortest, min(start + longest, end - shortest)
        cut = earliest + int(loudness[earliest:latest].argmin())
        yield start, cut
        start = cut
    yield start, end
