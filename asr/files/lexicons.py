"""Lexicon files."""

from collections.abc import Collection
from os import PathLike

from asr.errors import InputError, Problem, naming
from asr.files.text import read_lines
from decoder.model.lexicon import Lexicon, read_lexicon


def load_lexicon(
    path: str | PathLike[str], encoding: str | None = None, phones: Collection[str] | None = None
) -> tuple[Lexicon, list[Problem]]:
    """The lexicon of the good lines in `path`, and a problem for each bad one.

    `encoding` is a code page. Given a model's `phones`, any other raises InputError, with its word and line.
    """
    with naming(path):
        lexicon, errors = read_lexicon(read_lines(path, encoding), phones)
    if not lexicon.words and errors:
        raise InputError(path, f"holds no pronunciations: {errors[0].message}", errors[0].line)
    if not lexicon.words:
        raise InputError(path, "holds no pronunciations. Write a word, then its phones, on each line.")
    return lexicon, [Problem(str(path), error.message, error.line) for error in errors]
