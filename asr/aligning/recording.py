"""An utterance's audio, decoded once and kept out of memory."""

from collections.abc import Iterator
from tempfile import SpooledTemporaryFile, gettempdir

import numpy as np

from asr.audio import load_blocks
from asr.corpus import Utterance
from asr.errors import naming
from decoder.arrays import FloatArray, IntArray, floats
from frontend import FrontEnd

IN_MEMORY_BYTES = 1 << 21
BLOCK_SAMPLES = 1 << 18
_HALF = np.finfo(np.float16)  # its rounding is 66 dB below the signal


class Recording:
    """Not every format can seek, and a command should run once, so the samples go to a temporary file."""

    def __init__(self, utterance: Utterance, front_end: FrontEnd) -> None:
        self._front_end = front_end
        self._file = SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115
        self._length = 0
        try:
            for block in load_blocks(utterance, front_end.rate):
                with naming(gettempdir()):
                    self._file.write(block.clip(_HALF.min, _HALF.max).astype(_HALF.dtype).tobytes())
                self._length += len(block)
        except BaseException:
            self.close()
            raise
        self.seconds = self._length / front_end.rate
        self.frame_count = max(0, (self._length - front_end.window_samples) // front_end.shift_samples + 1)

    def close(self) -> None:
        self._file.close()

    def blocks(self) -> Iterator[FloatArray]:
        return (self._samples(start, BLOCK_SAMPLES) for start in range(0, self._length, BLOCK_SAMPLES))

    def spectra(self, frames: IntArray) -> FloatArray:
        """Of at least one frame."""
        step, window = self._front_end.shift_samples, self._front_end.window_samples
        runs = np.split(frames, np.flatnonzero(np.diff(frames) != 1) + 1)
        samples = (self._samples(int(run[0]) * step, (len(run) - 1) * step + window) for run in runs)
        return np.concatenate(list(map(self._front_end.spectra, samples)))

    def _samples(self, start: int, count: int) -> FloatArray:
        size = _HALF.dtype.itemsize
        self._file.seek(start * size)
        return floats(np.frombuffer(self._file.read(count * size), _HALF.dtype))
