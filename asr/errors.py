"""What a user is told when their input cannot be used.

Messages name an argument as Python does, in the form `lm_text=` or `preset=gmm`. The command line shows those
as --lm-text and --preset gmm.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike

from decoder import FormatError

PathName = str | PathLike[str]


@dataclass(frozen=True)
class Problem:
    """Where, what, and what to do. `source` is a file's name or an utterance's id."""

    source: str
    message: str
    line: int | None = None

    def __str__(self) -> str:
        place = self.source if self.line is None else f"{self.source}, line {self.line}"
        return f"{place}: {self.message}"


class InputError(ValueError):
    """A file, folder or setting that cannot be used. `problem` holds its `source`, `message` and `line`."""

    def __init__(self, source: PathName, message: str, line: int | None = None) -> None:
        super().__init__(str(source), message, line)
        self.problem = Problem(str(source), message, line)

    def __str__(self) -> str:
        return str(self.problem)


class ArgumentError(InputError):
    """Its source is the name of a Python argument, which the command line shows as its option."""


@contextmanager
def naming(source: PathName) -> Iterator[None]:
    """Completes errors from the packages below, and from the system, with the file's name."""
    try:
        yield
    except FormatError as error:
        raise InputError(source, error.message, error.line) from error
    except OSError as error:
        raise InputError(source, f"{error.strerror or error}.") from error
