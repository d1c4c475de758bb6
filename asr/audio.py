"""An utterance's samples, from its file or its command, with errors that name the source."""

from __future__ import annotations

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np
import soundfile

from asr.errors import InputError, naming
from frontend import AudioError, read_audio, read_blocks
from frontend.audio import HIGHEST_RATE, LOWEST_RATE

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from asr.corpus import Utterance
    from decoder.arrays import FloatArray

MOST_CHANNELS = 64
STANDARD_INPUT = "standard input"


@contextmanager
def naming_audio(source: str | PathLike[str]) -> Iterator[None]:
    """`naming`, for the front end's errors too."""
    try:
        with naming(source):
            yield
    except AudioError as error:
        raise InputError(source, str(error)) from error


def load_samples(utterance: Utterance, rate: int) -> FloatArray:
    """The utterance's channel and stretch of time, at `rate`."""
    with _source(utterance) as source:
        return read_audio(source, rate, utterance.channel, utterance.start, utterance.end).samples


def load_blocks(utterance: Utterance, rate: int) -> Iterator[FloatArray]:
    """The same samples, a few seconds at a time."""
    with _source(utterance) as source:
        yield from read_blocks(source, rate, utterance.channel, utterance.start, utterance.end)


def check_rate(rate: float | None) -> int:
    if rate is None or not LOWEST_RATE <= rate <= HIGHEST_RATE or rate != int(rate):
        raise InputError("samples", "need their rate in hertz, such as 16000.")
    return int(rate)


def as_floats(audio: ArrayLike) -> FloatArray:
    """On the -1..1 scale. Python's own integers come as 64 bits, and mean the usual 16."""
    samples = np.asarray(audio)
    shaped = samples.ndim == 1 or (samples.ndim == 2 and 0 < samples.shape[1] <= MOST_CHANNELS)
    if samples.dtype.kind not in "if" or not shaped:
        raise InputError(
            "samples", "must be signed numbers, with a row for each instant and a column for each channel."
        )
    bits = {1: 8, 4: 32}.get(samples.dtype.itemsize, 16) if samples.dtype.kind == "i" else 1
    return np.asarray(samples * 2.0 ** (1 - bits), dtype=np.float32)


@contextmanager
def samples_file(audio: ArrayLike, rate: int | None) -> Iterator[Path]:
    """Samples take the same way as files, which is where they are checked, mixed, resampled and cut."""
    samples = np.asarray(audio)
    if not samples.size:
        raise InputError("samples", "there are none.")
    if samples.dtype == np.int32 and -(1 << 15) <= samples.min() <= samples.max() <= 1 << 15:
        samples = samples.astype(np.int64)  # a whole recording this quiet has 16 bits
    with tempfile.TemporaryDirectory(prefix="asr-") as folder:
        path = Path(folder, "samples.wav")
        soundfile.write(path, as_floats(samples), check_rate(rate), subtype="FLOAT")
        yield path


@contextmanager
def standard_input_file() -> Iterator[Path]:
    """A copy on disk, as audio is read more than once, and by other processes."""
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError(STANDARD_INPUT, "has no audio. Pipe some in: cat talk.wav | asr transcribe -")
    with tempfile.TemporaryDirectory(prefix="asr-") as folder:
        path = Path(folder, "stdin")
        with naming(STANDARD_INPUT), path.open("wb") as copy:
            shutil.copyfileobj(sys.stdin.buffer, copy)
        yield path


@contextmanager
def _source(utterance: Utterance) -> Iterator[Path | BinaryIO]:
    if utterance.command is None:
        with naming_audio(utterance.audio):
            yield utterance.audio
        return
    # A corpus reader sets `command` only when the user has allowed commands to run.
    command = utterance.command.strip().removesuffix("|").strip()
    with naming_audio(f"{utterance.recording} ({command} |)"), tempfile.TemporaryFile() as output:
        run = subprocess.run(
            command, shell=True, stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.PIPE, check=False
        )
        if run.returncode:
            complaint = run.stderr.decode(errors="replace").strip().rpartition("\n")[2][:300]
            raise AudioError(
                f"the command ended with status {run.returncode} ({complaint or 'no message'}). "
                "Make it write audio to standard output."
            )
        yield output
