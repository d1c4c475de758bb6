"""Voice activity detection (VAD): where speech is, in samples, in a long recording or in live audio.

>>> has_speech(samples, 16000)
>>> detect_speech(samples, 16000).stretches()
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from frontend.arrays import FloatArray, float_array
from frontend.detector_network import BANDS, CONTEXT_FRAMES, FRAME_SECONDS, WINDOWS, BandMeter, speech_odds

THRESHOLD_DB = 5.5  # on the odds: speech is likely where they pass this
SURE_DB = 11.0  # and sure where they pass this
PEAK_FRAMES = 2  # of a stretch, that must pass either
HYSTERESIS_DB = 10.0  # the stretch goes on until the odds fall this far under the threshold
COMPANY_SECONDS = 3.0  # likely speech counts as sure this close to sure speech
SHORT_SECONDS = 1.0  # and in a recording this short, which gives too little to be sure of
CHUNK_FRAMES = 1500  # that the network takes at once

Stretch = tuple[float, float]  # a start and an end, in seconds


def runs_of(flags: NDArray[np.bool_]) -> NDArray[np.intp]:
    """[runs, 2]: where each run of true `flags` starts and ends."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _peaking(odds: FloatArray, runs: NDArray[np.intp], decibels: float) -> NDArray[np.intp]:
    """The runs in which enough frames pass these odds."""
    passed = np.r_[0, np.cumsum(odds > decibels)]
    peaking: NDArray[np.intp] = runs[passed[runs[:, 1]] - passed[runs[:, 0]] >= PEAK_FRAMES]
    return peaking


def likely_runs(odds: FloatArray, threshold_db: float = THRESHOLD_DB) -> NDArray[np.intp]:
    """[runs, 2]: the frames at which each run starts and ends whose `odds` peak over `threshold_db`."""
    return _peaking(odds, runs_of(odds > threshold_db - HYSTERESIS_DB), threshold_db)


def _sure_runs(odds: FloatArray) -> NDArray[np.intp]:
    """Music now and then sounds like a soft word, but soft words seldom come alone."""
    likely, reach = likely_runs(odds), round(COMPANY_SECONDS / FRAME_SECONDS)
    near = np.zeros(len(odds), dtype=np.bool_)
    for start, end in _peaking(odds, likely, SURE_DB).tolist():
        near[max(start - reach, 0) : end + reach] = True
    return likely[[index for index, (start, end) in enumerate(likely) if near[start:end].any()]]


@dataclass(frozen=True, eq=False)
class SpeechActivity:
    """What the detector heard in a recording, frame by frame."""

    odds: FloatArray  # of speech, in decibels
    loudness: FloatArray  # an amplitude
    frame_seconds: float
    seconds: float  # of the recording, which may end within the last frame

    def stretches(self) -> list[Stretch]:
        """The starts and ends, in seconds, of what is sure to be speech."""
        return self.likely_stretches() if self.seconds < SHORT_SECONDS else self._times(_sure_runs(self.odds))

    def likely_stretches(self) -> list[Stretch]:
        """Those, and what may be speech."""
        return self._times(likely_runs(self.odds))

    def _times(self, runs: NDArray[np.intp]) -> list[Stretch]:
        return [(start, end) for start, end in np.minimum(runs * self.frame_seconds, self.seconds).tolist()]


def detect_speech(samples: FloatArray, rate: int) -> SpeechActivity:
    """Listens to one channel's `samples`, at any `rate` and gain."""
    return detect_speech_in_blocks([samples], rate)


def has_speech(samples: FloatArray, rate: int) -> bool:
    """Whether these `samples`, at any `rate` and gain, are likely to hold speech anywhere."""
    return bool(detect_speech(samples, rate).likely_stretches())


def detect_speech_in_blocks(blocks: Iterable[FloatArray], rate: int) -> SpeechActivity:
    """`detect_speech` of the samples that these `blocks` hold at a `rate`, none of which are kept."""
    meter, length = BandMeter(rate), 0

    def measured() -> Iterator[FloatArray]:
        nonlocal length
        size = CHUNK_FRAMES * meter.frame_samples
        for block in blocks:
            samples = float_array(block, 1)
            length += len(samples)
            yield from (meter.powers(samples[start : start + size]) for start in range(0, len(samples), size))
        yield meter.powers(np.zeros(0, dtype=np.float32), last=True)

    odds, loudness = [], []
    for powers, own in _chunks(measured()):
        odds.append(speech_odds(powers)[own])
        loudness.append(np.sqrt(powers[own]).sum(axis=(1, 2)))
    frame_seconds = meter.frame_samples / rate
    return SpeechActivity(np.concatenate(odds), np.concatenate(loudness), frame_seconds, length / rate)


def _chunks(parts: Iterable[FloatArray]) -> Iterator[tuple[FloatArray, slice]]:
    """Chunks that do not depend on the parts, with context on each side; and which frames are their own."""
    waiting, first = np.zeros((0, WINDOWS, BANDS), dtype=np.float32), 0
    for part in parts:
        waiting = np.concatenate([waiting, part])
        while len(waiting) >= (end := first + CHUNK_FRAMES) + CONTEXT_FRAMES:
            yield waiting[: end + CONTEXT_FRAMES], slice(first, end)
            waiting, first = waiting[end - CONTEXT_FRAMES :], CONTEXT_FRAMES
    yield waiting, slice(first, None)


class LiveDetector:
    """The detector for audio that arrives at a `rate`. It remembers so many `seconds`.

    It judges the newest frames at once, as if the audio ended there, and again as more is heard.
    """

    def __init__(self, rate: int, seconds: float) -> None:
        self._meter = BandMeter(rate)
        self._frame_seconds = self._meter.frame_samples / rate
        self._most_frames = round(seconds / self._frame_seconds)
        self._powers = np.zeros((0, WINDOWS, BANDS), dtype=np.float32)
        self._odds = np.zeros(0, dtype=np.float32)
        self._frames = 0  # heard so far

    def add(self, samples: FloatArray) -> None:
        """Takes the next `samples`."""
        new = self._meter.powers(samples)
        self._powers = np.concatenate([self._powers[-2 * CONTEXT_FRAMES :], new])
        settled = self._odds[:-CONTEXT_FRAMES][-self._most_frames :]
        revised = speech_odds(self._powers)[-CONTEXT_FRAMES - len(new) :]
        self._odds = np.concatenate([settled, revised])
        self._frames += len(new)

    @property
    def seconds(self) -> float:
        """How much has been judged."""
        return self._frames * self._frame_seconds

    def stretches(self, since: float) -> list[Stretch]:
        """The sure speech after the time `since`, in seconds from that time."""
        frames = _sure_runs(self._odds) + self._frames - len(self._odds)
        times = frames * self._frame_seconds - since
        return [(max(start, 0.0), end) for start, end in times.tolist() if end > 0]
