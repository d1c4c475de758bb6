"""What a stream needs before its search: frames that do not depend on the chunks, and where sound is."""

from collections import deque
from collections.abc import Iterator

import numpy as np
import soxr

from frontend.arrays import FloatArray
from frontend.features import FrontEnd
from frontend.segmentation import DEFAULT_SETTINGS, FLOOR_SECONDS

RESAMPLED_SECONDS = 0.05  # at a time
WIDEST_RANGE_DB = 60.0  # under the peak; what lies lower is digital silence, and not the noise floor
SOUND_SHARE = 1 / 3  # of the way from the floor to the peak: breaths lie below it


class Framer:
    """Turns chunks of any size into blocks of frames' samples. The blocks do not depend on the chunks."""

    def __init__(self, front_end: FrontEnd, rate: int, block_frames: int) -> None:
        self._front_end, self._size = front_end, round(rate * RESAMPLED_SECONDS)
        self._resampler = None if rate == front_end.rate else soxr.ResampleStream(rate, front_end.rate, 1)
        self._shift = block_frames * front_end.shift_samples
        self._span = self._shift + front_end.window_samples - front_end.shift_samples
        self._given = self._resampled = np.zeros(0, dtype=np.float32)

    def blocks(self, samples: FloatArray, last: bool = False) -> Iterator[FloatArray]:
        """Each reaches as far as its last frame's window. Only the very last may be short."""
        self._given = np.concatenate([self._given, samples])
        ended = False
        while len(self._given) >= self._size or (last and not ended):
            ended = len(self._given) < self._size
            chunk, self._given = self._given[: self._size], self._given[self._size :]
            if self._resampler is not None:
                chunk = self._resampler.resample_chunk(chunk, last=ended)
            self._resampled = np.concatenate([self._resampled, chunk])
            while len(self._resampled) >= (self._front_end.window_samples if ended else self._span):
                yield self._resampled[: self._span]
                self._resampled = self._resampled[self._shift :]


class Levels:
    """The last seconds' blocks in decibels. The test is relative, so the gain does not matter."""

    def __init__(self, block_seconds: float) -> None:
        self._levels: deque[float] = deque(maxlen=round(FLOOR_SECONDS / block_seconds))

    def add(self, spectra: FloatArray) -> None:
        self._levels.append(10 * np.log10(spectra.sum(dtype=np.float64) / len(spectra) + 1e-10))

    def sound_in_last(self, blocks: int) -> bool:
        levels = list(self._levels)
        floor = max(min(levels), max(levels) - WIDEST_RANGE_DB)
        rise = max(DEFAULT_SETTINGS.threshold_db, SOUND_SHARE * (max(levels) - floor))
        return max(levels[-blocks:]) > floor + rise
