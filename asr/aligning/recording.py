"""An utterance's audio, decoded once and kept out of memory."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import gettempdir

import numpy as np

from asr.errors import Problem
from asr.files.audio import SampleSource, Spool
from decoder.arrays import FloatArray, IntArray
from frontend import FrontEnd


class SpooledRecording:
    """Not every format can seek, and a command should run once, so the samples go to a temporary file."""

    def __init__(self, source: SampleSource, front_end: FrontEnd) -> None:
        self._front_end, self._spool = front_end, Spool(Path(gettempdir()), front_end.rate)
        self.warnings: list[Problem] = []  # what was wrong with the audio
        try:
            length = sum(map(len, self._spool.filled_from(source, self.warnings)))
        except BaseException:
            self.close()
            raise
        self.seconds, self.frame_count = length / front_end.rate, front_end.frame_count(length)

    def close(self) -> None:
        """Deletes the temporary file."""
        self._spool.discard()

    def blocks(self) -> Iterator[FloatArray]:
        """All the samples, a few seconds at a time."""
        return self._spool.source.blocks(self._front_end.rate)

    def samples(self, frames: IntArray) -> FloatArray:
        """What gives these `frames`, of which there is at least one, without the gaps between them."""
        rate, shift = self._front_end.rate, self._front_end.shift_samples
        runs = np.split(frames, np.flatnonzero(np.diff(frames) != 1) + 1)
        spans = shift * np.array([(run[0], run[-1] + 1) for run in runs], dtype=np.int64)
        spans[-1, 1] += self._front_end.window_samples - shift
        sources = (self._spool.source.between(start / rate, end / rate) for start, end in spans.tolist())
        return np.concatenate([source.samples(rate) for source in sources])
