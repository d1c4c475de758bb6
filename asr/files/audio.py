"""The one way in for audio: a file, a command's output and an array all become a source of samples."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile
from numpy.typing import ArrayLike

from asr.errors import InputError, PathName, Problem, naming
from asr.results import Seconds
from decoder.arrays import FloatArray
from frontend import AudioError, AudioInfo, audio_info, read_audio, read_blocks
from frontend.audio import HIGHEST_RATE, LOWEST_RATE
from frontend.containers import Container, held_in_memory, opened

MOST_CHANNELS = 64
STANDARD_INPUT = "standard input"
SAMPLES = "samples"  # what messages call an array


@contextmanager
def naming_audio(source: PathName) -> Iterator[None]:
    """`naming`, for the front end's errors too."""
    try:
        with naming(source):
            yield
    except AudioError as error:
        raise InputError(source, str(error)) from error


@dataclass(frozen=True)
class Command:
    """A shell command that prints audio. Corpus readers make one only if the user allows commands to run."""

    line: str

    def run(self, output: BinaryIO) -> None:
        """Runs it, with `output` as its standard output."""
        run = subprocess.run(
            self.line,
            shell=True,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.PIPE,
            check=False,
        )
        if run.returncode:
            complaint = run.stderr.decode(errors="replace").strip().rpartition("\n")[2][:300]
            raise AudioError(
                f"the command ended with status {run.returncode} ({complaint or 'no message'}). "
                "Make it write audio to standard output."
            )


@dataclass(frozen=True)
class SampleSource:
    """One channel, or the mix of all, over a stretch of time. Errors are InputErrors that give its `name`."""

    name: str
    origin: Path | Command | Container
    channel: int | None = None
    start: Seconds = 0.0
    end: Seconds | None = None
    track: int | None = None  # from 1; None: the one that a player plays

    @classmethod
    def of_array(cls, audio: ArrayLike, rate: int | None) -> "SampleSource":
        """Of `audio` at `rate`, as `as_floats` takes it."""
        samples = np.asarray(audio)
        if not samples.size:
            raise InputError(SAMPLES, "there are none.")
        if samples.dtype == np.int32 and -(1 << 15) <= samples.min() <= samples.max() <= 1 << 15:
            samples = samples.astype(np.int64)  # a whole recording this quiet has 16 bits
        return cls(SAMPLES, held_in_memory(as_floats(samples), check_rate(rate)))

    def samples(self, rate: int, warnings: list[Problem] | None = None) -> FloatArray:
        """At `rate`. Each thing that was wrong but survived is added to `warnings`, unless it is there."""
        with self._opened(warnings) as audio:
            return read_audio(audio, rate, self.channel, self.start, self.end).samples

    def blocks(self, rate: int, warnings: list[Problem] | None = None) -> Iterator[FloatArray]:
        """The same samples, a few seconds at a time. `warnings` is complete once the last has been taken."""
        with self._opened(warnings) as audio:
            yield from read_blocks(audio, rate, self.channel, self.start, self.end)

    def info(self) -> AudioInfo:
        """Of the whole recording."""
        with self._opened() as audio:
            return audio_info(audio)

    def stated_end(self) -> Seconds | None:
        """None where only running a command would tell."""
        if self.end is not None or isinstance(self.origin, Command):
            return self.end
        return self.info().seconds

    def can_seek(self) -> bool:
        """If not, every reading begins at the recording's start, and a `Spool` spares that."""
        if isinstance(self.origin, Command):
            return False
        with self._opened() as container:
            return container.can_seek

    def between(self, start: Seconds, end: Seconds) -> "SampleSource":
        """The stretch from `start` to `end`, counted from the start of the recording."""
        return replace(self, start=start, end=end)

    @contextmanager
    def _opened(self, warnings: list[Problem] | None = None) -> Iterator[Container]:
        with naming_audio(self.name), self._content() as content, opened(content, self.track) as container:
            yield container
        if warnings is not None:
            found = (Problem(self.name, message) for message in dict.fromkeys(container.warnings))
            warnings += [problem for problem in found if problem not in warnings]

    @contextmanager
    def _content(self) -> Iterator[Path | BinaryIO | Container]:
        if isinstance(self.origin, Command):
            with tempfile.TemporaryFile() as output:
                self.origin.run(output)
                yield output
        else:
            yield self.origin


class Spool:
    """A source's samples in a file in `folder`, where any stretch is quick to read. Its times start at 0."""

    def __init__(self, folder: Path, rate: int) -> None:
        with naming(folder):
            self._path = Path(tempfile.mkdtemp(dir=folder), "spool.w64")
        self._rate = rate
        self.source = SampleSource(str(self._path), self._path)

    def filled_from(
        self, source: SampleSource, warnings: list[Problem] | None = None
    ) -> Iterator[FloatArray]:
        """Passes on `source.blocks(rate, warnings)` as they are copied. Raises SpoolError with no room."""
        try:
            with soundfile.SoundFile(self._path, "w", self._rate, 1, "FLOAT") as file:
                for block in source.blocks(self._rate, warnings):
                    file.write(block)
                    yield block
        except (soundfile.LibsndfileError, AssertionError) as error:  # soundfile asserts that all was written
            self.discard()
            message = f"has no room for a copy of {source.name}. Free some space, or set TMPDIR."
            raise SpoolError(self._path.parent.parent, message) from error

    def discard(self) -> None:
        """Deletes the copy."""
        shutil.rmtree(self._path.parent, ignore_errors=True)


class SpoolError(InputError):
    """The source is good, but it could not be copied."""


def check_rate(rate: float | None) -> int:
    """The `rate` that a user gave with samples, if it can be right."""
    if rate is None or not LOWEST_RATE <= rate <= HIGHEST_RATE or rate != int(rate):
        raise InputError(SAMPLES, "need their rate in hertz, such as 16000.")
    return int(rate)


def as_floats(audio: ArrayLike) -> FloatArray:
    """On the -1..1 scale. Python's own integers come as 64 bits, and mean the usual 16."""
    samples = np.asarray(audio)
    shaped = samples.ndim == 1 or (samples.ndim == 2 and 0 < samples.shape[1] <= MOST_CHANNELS)
    if samples.dtype.kind not in "if" or not shaped:
        raise InputError(
            SAMPLES, "must be signed numbers, with a row for each instant and a column for each channel."
        )
    bits = {1: 8, 4: 32}.get(samples.dtype.itemsize, 16) if samples.dtype.kind == "i" else 1
    return np.asarray(samples * 2.0 ** (1 - bits), dtype=np.float32)


@contextmanager
def standard_input_file() -> Iterator[Path]:
    """A copy of its bytes on disk, as audio is read more than once, and by other processes."""
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError(STANDARD_INPUT, "has no audio. Pipe some in: cat talk.wav | asr transcribe -")
    with tempfile.TemporaryDirectory(prefix="asr-") as folder:
        path = Path(folder, "stdin")
        with naming(STANDARD_INPUT), path.open("wb") as copy:
            shutil.copyfileobj(sys.stdin.buffer, copy)
        yield path
