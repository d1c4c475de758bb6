"""An utterance's samples, from its file or its command, with errors that name the source."""

from __future__ import annotations

import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from asr.errors import InputError, naming
from frontend import AudioError, read_audio, read_blocks

if TYPE_CHECKING:
    from asr.corpus import Utterance
    from decoder.arrays import FloatArray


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
