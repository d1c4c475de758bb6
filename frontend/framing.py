"""What a stream needs before its search: frames that do not depend on the chunks."""

from collections.abc import Iterator

import numpy as np
import soxr

from frontend.arrays import FloatArray
from frontend.features import FrontEnd

RESAMPLED_SECONDS = 0.05  # at a time


class Framer:
    """Turns any chunks at a `rate` into the samples of a `front_end`'s frames, `block_frames` at a time."""

    def __init__(self, front_end: FrontEnd, rate: int, block_frames: int) -> None:
        self._front_end, self._size = front_end, round(rate * RESAMPLED_SECONDS)
        self._resampler = None if rate == front_end.rate else soxr.ResampleStream(rate, front_end.rate, 1)
        self._shift = block_frames * front_end.shift_samples
        self._span = self._shift + front_end.window_samples - front_end.shift_samples
        self._given = self._resampled = np.zeros(0, dtype=np.float32)

    def blocks(self, samples: FloatArray, last: bool = False) -> Iterator[FloatArray]:
        """Those that these `samples` complete, each to its last window's end. The `last` may be short."""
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
        self._given = self._given.copy()  # a view would keep the whole chunk
