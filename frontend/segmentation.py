"""Finding the speech in a long recording, and cutting it in pauses into pieces that a search can take.

Lost speech cannot be recovered, while kept noise costs only time. So a stretch is dropped only if it is long
and the speech detector hears no speech in it.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from frontend.arrays import DoubleArray, FloatArray
from frontend.detector import THRESHOLD_DB, detect_speech_in_blocks, runs_of

CUT_SECONDS = 0.6  # longer than a stop's closure, so that a cut prefers a real pause
SHORTEST_SECONDS = 0.02  # of a recording that has a segment


@dataclass(frozen=True)
class SegmentSettings:
    """How `speech_segments` cuts a recording."""

    longest_seconds: float = 30.0
    pause_seconds: float = 2.0  # a shorter pause is never dropped
    margin_seconds: float = 0.4  # kept on each side of speech
    threshold_db: float = THRESHOLD_DB  # on the detector's odds of speech; a lower one keeps more

    def __post_init__(self) -> None:
        if not (self.longest_seconds >= 1 and 0 <= 2 * self.margin_seconds <= self.pause_seconds):
            raise ValueError("longest_seconds must be at least 1, and pause_seconds at least two margins")


DEFAULT_SETTINGS = SegmentSettings()


def speech_segments(
    blocks: Iterable[FloatArray], rate: int, settings: SegmentSettings = DEFAULT_SETTINGS
) -> list[tuple[float, float]]:
    """Starts and ends in seconds, in order and without overlap, for `blocks` of samples at a `rate`.

    The `settings` say what is dropped and where the rest is cut. Two numbers are kept for each 40 ms.
    """
    activity = detect_speech_in_blocks(blocks, rate)
    if activity.seconds < SHORTEST_SECONDS:
        return []
    frame_rate = 1 / activity.frame_seconds
    active = np.zeros(len(activity.odds), dtype=np.bool_)
    for start, end in activity.likely_stretches(settings.threshold_db):
        active[round(start * frame_rate) : math.ceil(round(end * frame_rate, 3))] = True
    loudness = _smoothed(activity.loudness, CUT_SECONDS * frame_rate)
    return [
        (start / frame_rate, min(end / frame_rate, activity.seconds))
        for region in _between_pauses(active, frame_rate, settings)
        for start, end in _pieces(*region, loudness, int(settings.longest_seconds * frame_rate) - 1)
    ]


def _smoothed(values: FloatArray, frames: float) -> DoubleArray:
    half = round(frames / 2)
    window = np.hanning(2 * half + 3)[1:-1]
    return np.convolve(np.pad(values, half, mode="reflect"), window / window.sum(), mode="valid")


def _between_pauses(
    active: NDArray[np.bool_], frame_rate: float, settings: SegmentSettings
) -> list[tuple[int, int]]:
    """What is left, in frames, when the long pauses are dropped but for their margins."""
    count, margin = len(active), int(settings.margin_seconds * frame_rate)
    pauses = runs_of(~active)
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
