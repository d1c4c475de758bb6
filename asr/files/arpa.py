"""ARPA files, and texts that must not be mistaken for them."""

from collections.abc import Iterable
from os import PathLike

from asr.errors import InputError, naming
from asr.files.text import read_lines
from decoder.lm import NgramModel, read_arpa


def load_arpa(path: str | PathLike[str], encoding: str | None = None) -> NgramModel:
    with naming(path):
        return read_arpa(read_lines(path, encoding))


def text_lines(path: str | PathLike[str], encoding: str | None) -> Iterable[str]:
    """Refuses a file that is empty or is an ARPA model."""
    empty = True
    for number, line in enumerate(read_lines(path, encoding), start=1):
        if line.strip() == "\\data\\":
            raise InputError(path, "this is an ARPA model, not text. Give one sentence a line here.", number)
        empty = empty and not line.strip()
        yield line
    if empty:
        raise InputError(path, "holds no words. Write one sentence a line.")
