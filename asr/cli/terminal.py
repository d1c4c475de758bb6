"""What commands share: messages and progress on standard error, results on standard output, exit status."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import typer

from asr.errors import Problem
from asr.files.atomic import write_lines, writing_to
from asr.progress import say

SOME_FAILED = 1
NOTHING_DONE = 2


def emit(lines: Iterable[str], output: Path | None = None) -> None:
    """Results go to the file if there is one, else to standard output."""
    if output is not None:
        write_lines(output, lines)
        return
    try:
        for line in lines:
            print(line)
        sys.stdout.flush()
    except BrokenPipeError:  # as after `| head`; the command line ends quietly
        raise
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python tries again as it ends
        with writing_to(Path("standard output")):
            raise


def finish(failures: Sequence[Problem], anything_done: bool) -> None:
    """Names the inputs that failed, and sets the exit status."""
    for failure in failures:
        say(failure)
    if failures:
        raise typer.Exit(SOME_FAILED if anything_done else NOTHING_DONE)
