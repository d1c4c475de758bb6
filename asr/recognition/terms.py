"""A user's names and terms: a word or phrase on each line, and its phones after `=` or a tab if wanted."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from asr.errors import InputError, PathName, Problem, naming
from asr.files.text import read_lines
from decoder import FormatError
from decoder.arrays import require
from decoder.model.lexicon_text import LONGEST_PRONUNCIATION, unknown_phone
from decoder.model.phones import SPECIAL_PHONES
from decoder.spelling import WordIndex

MOST_TERMS = 100_000
LONGEST_TERM = 20  # words

_PROBABILITIES = re.compile(r"^(?:\s*\d*\.\d+\s)+")  # the columns of an aligner's dictionary
_STRESS = str.maketrans("", "", "012\u02c8\u02cc")


@dataclass(frozen=True)
class Term:
    """A word or phrase of the list."""

    tokens: tuple[str, ...]  # as the user wrote them
    phones: tuple[tuple[str, ...], ...]  # of each token; empty where the line gives none
    line: int


def read_terms(
    path: PathName, phones: Sequence[str], encoding: str | None = None
) -> tuple[list[Term], list[Problem]]:
    """The terms of the good lines, in these phones of a model, and a problem for each bad line."""
    terms: list[Term] = []
    problems: list[Problem] = []
    names = _PhoneNames(phones[len(SPECIAL_PHONES) :])
    with naming(path):
        for number, line in enumerate(read_lines(path, encoding), 1):
            if len(terms) + len(problems) > MOST_TERMS:
                raise FormatError(f"there are over {MOST_TERMS:,} terms. Give so many as `lm_text=`.", number)
            try:
                if line.strip() and not line.lstrip().startswith("#"):
                    terms.append(_term(line, number, names))
            except FormatError as error:
                problems.append(Problem(str(path), error.message, number))
    if not terms and not problems:
        raise InputError(path, "holds no words. Write one word or phrase a line.")
    return terms, problems


class _PhoneNames:
    def __init__(self, phones: Sequence[str]) -> None:
        self._phones, self._index = phones, WordIndex(phones)

    def find(self, written: str) -> str | None:
        """Letter case and stress marks count only if the model's phones have them."""
        found = (self._index.find(spelling) for spelling in (written, written.translate(_STRESS)))
        return next((self._phones[index] for index in found if index >= 0), None)

    def read(self, word: str, text: str) -> tuple[str, ...]:
        written = text.split()
        require(0 < len(written) <= LONGEST_PRONUNCIATION, "write a word's phones after the =, with spaces.")
        for name in written:
            require(bool(self.find(name)), unknown_phone(name, word))
        return tuple(filter(None, map(self.find, written)))


def _term(line: str, number: int, names: _PhoneNames) -> Term:
    text, equals, spoken = line.partition("=")
    if not equals:
        text, equals, spoken = line.strip().partition("\t")
        spoken = _PROBABILITIES.sub("", spoken)
    tokens = text.split()
    # A lexicon's line has no `=`, and may have a mistyped phone. Single letters, as in "John F K", are more
    # likely a part of the phrase.
    phones = list(filter(names.find, tokens[1:]))
    if not equals and len(phones) > max(1, len(tokens[1:]) / 2) and max(map(len, phones)) > 1:
        tokens, equals, spoken = tokens[:1], "=", " ".join(tokens[1:])
    require(0 < len(tokens) <= LONGEST_TERM, f"write one term of 1 to {LONGEST_TERM} words on each line.")
    parts = spoken.split("|") if equals else []
    require(len(parts) in (0, len(tokens)), "put a | between the words' phones: New York = N UW | Y AO R K")
    return Term(tuple(tokens), tuple(map(names.read, tokens, parts)), number)
