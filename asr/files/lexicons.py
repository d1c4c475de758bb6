"""Lexicon files."""

from os import PathLike

from asr.errors import InputError, Problem, naming
from asr.files.text import read_lines
from decoder.model.lexicon import Lexicon, read_lexicon


def load_lexicon(path: str | PathLike[str], encoding: str | None = None) -> tuple[Lexicon, list[Problem]]:
    """The lexicon of a file's good lines, and a problem for each bad one."""
    with naming(path):
        lexicon, errors = read_lexicon(read_lines(path, encoding))
    if not lexicon.words:
        raise InputError(path, "holds no pronunciations. Write a word, then its phones, on each line.")
    return lexicon, [Problem(str(path), error.message, error.line) for error in errors]
