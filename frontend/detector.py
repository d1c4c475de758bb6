"""Voice activity detection (VAD): where speech is, in samples, in a long recording or in live audio.

>>> has_speech(samples, 16000)
>>> detect_speech(samples, 16000).stretches()
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from frontend.arrays import FloatArray, float_array
from frontend.detector_network import BANDS, CONTEXT_FRAMES, WINDOWS, BandMeter, speech_odds

THRESHOLD_DB = 5.5  # on the odds: speech is likely where they pass this
SURE_DB = 11.0  # and sure where they pass this
PEAK_FRAMES = 2  # of a stretch, that must pass either
HYSTERESIS_DB = 10.0  # the stretch goes on until the odds fall this far under the threshold
COMPANY_SECONDS = 3.0  # likely speech counts as sure this close to sure speech
SHORT_SECONDS = 1.0  # and in a recording this short, which gives too little to be sure of
CONTRAST_DB = 18.0  # and where its level stands this far over that of its surroundings
SURROUNDING_SECONDS = 1.0  # on each side
ALLOWANCE_DB = 5.5  # under the threshold, for the odds of a stretch that stands out so
CHUNK_FRAMES = 1500  # that the network takes at once

Stretch = tuple[float, float]  # a start and an end, in seconds


def runs_of(flags: NDArray[np.bool_]) -> NDArray[np.intp]:
    """[runs, 2]: where each run of true `flags` starts and ends."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


@dataclass(frozen=True, eq=False)
class SpeechActivity:
    """What the detector heard in a recording, frame by frame."""

    odds: FloatArray  # of speech, in decibels
    loudness: FloatArray  # an amplitude
    frame_seconds: float
    seconds: float  # of the recording, which may end within the last frame

    def stretches(self) -> list[Stretch]:
        """The starts and ends, in seconds, of what is sure to be speech.

        Music now and then sounds like a soft word. But a soft word has others near it, or else quiet.
        """
        likely, reach = _likely_runs(self, THRESHOLD_DB), round(COMPANY_SECONDS / self.frame_seconds)
        near = np.full(len(self.odds), self.seconds < SHORT_SECONDS)
        for start, end in likely:
            if _peaks(self, start, end, SURE_DB) or _stands_out(self, start, end):
                near[max(start - reach, 0) : end + reach] = True
        return self._times([(start, end) for start, end in likely if near[start:end].any()])

    def likely_stretches(self, threshold_db: float = THRESHOLD_DB) -> list[Stretch]:
        """Those, and what may be speech. A lower `threshold_db` on the odds takes more for it."""
        return self._times(_likely_runs(self, threshold_db))

    def _times(self, runs: list[tuple[int, int]]) -> list[Stretch]:
        step = self.frame_seconds
        return [(start * step, min(end * step, self.seconds)) for start, end in runs]


def _likely_runs(activity: SpeechActivity, threshold_db: float) -> list[tuple[int, int]]:
    return [
        (start, end)
        for start, end in runs_of(activity.odds > threshold_db - HYSTERESIS_DB).tolist()
        if _peaks(activity, start, end, threshold_db)
        or (_peaks(activity, start, end, threshold_db - ALLOWANCE_DB) and _stands_out(activity, start, end))
    ]


def _peaks(activity: SpeechActivity, start: int, end: int, decibels: float) -> bool:
    return bool(np.count_nonzero(activity.odds[start:end] > decibels) >= PEAK_FRAMES)


def _stands_out(activity: SpeechActivity, start: int, end: int) -> bool:
    """As a lone command does. One short syllable gives the network too little to be sure of."""
    loudness, reach = activity.loudness, round(SURROUNDING_SECONDS / activity.frame_seconds)
    around = np.concatenate([loudness[max(start - reach, 0) : start], loudness[end : end + reach]])
    return len(around) > 0 and bool(loudness[start:end].max() > 10 ** (CONTRAST_DB / 20) * np.median(around))


def _loudness(powers: FloatArray) -> FloatArray:
    return float_array(np.sqrt(powers).sum(axis=(1, 2)), 1)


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
        loudness.append(_loudness(powers[own]))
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
        self._odds = self._loudness = np.zeros(0, dtype=np.float32)
        self._frames = 0  # heard so far

    def add(self, samples: FloatArray) -> None:
        """Takes the next `samples`."""
        new = self._meter.powers(samples)
        self._powers = np.concatenate([self._powers[-2 * CONTEXT_FRAMES :], new])
        settled = self._odds[:-CONTEXT_FRAMES][-self._most_frames :]
        revised = speech_odds(self._powers)[-CONTEXT_FRAMES - len(new) :]
        self._odds = np.concatenate([settled, revised])
        self._loudness = np.concatenate([self._loudness, _loudness(new)])[-len(self._odds) :]
        self._frames += len(new)

    @property
    def seconds(self) -> float:
        """How much has been judged."""
        return self._frames * self._frame_seconds

    def stretches(self, since: float) -> list[Stretch]:
        """The sure speech after the time `since`, in seconds from that time."""
        remembered = len(self._odds) * self._frame_seconds
        found = SpeechActivity(self._odds, self._loudness, self._frame_seconds, remembered).stretches()
        shift = self.seconds - remembered - since
        return [(max(start + shift, 0.0), end + shift) for start, end in found if end + shift > 0]
