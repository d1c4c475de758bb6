"""NIST's marks in a transcript: `(optional)` words, `frag-` and `-ments`, and `{ this / that / @ }`."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from asr.results import Seconds
from decoder import FormatError

OPEN, OR, CLOSE, NOTHING = "{", "/", "}", "@"
LONGEST_ALTERNATION = 200  # words and signs; the aligner holds a row for each at once
_EXAMPLE = "Write: { this / that one / @ }"


class ScoredToken(NamedTuple):
    """A word, or a sign of an alternation."""

    text: str
    confidence: float | None = None
    start: Seconds = 0.0
    end: Seconds = 0.0


def is_optional(word: str) -> bool:
    return len(word) > 2 and word[0] == "(" and word[-1] == ")"


def bare(word: str) -> str:
    return word[1:-1] if is_optional(word) else word


def is_fragment(word: str) -> bool:
    """sclite does not see a leading hyphen inside parentheses."""
    return len(bare(word)) > 1 and (word.startswith("-") or bare(word).endswith("-"))


def has_marks(words: Iterable[str]) -> bool:
    return any(OPEN in word or word == NOTHING or is_optional(word) or is_fragment(word) for word in words)


def same_word(reference: str, hypothesis: str) -> bool:
    """A fragment equals any word that it is part of; of two fragments, the reference must be the part."""
    for part, whole in ((reference, bare(hypothesis)), (hypothesis, bare(reference))):
        if is_fragment(part):
            return whole.endswith(part[1:]) if part.startswith("-") else whole.startswith(bare(part)[:-1])
    return bare(reference) == bare(hypothesis)


def separate_signs(tokens: Sequence[ScoredToken]) -> list[ScoredToken]:
    """Makes tokens of the signs in `{a/b}`, and checks that braces pair up. Elsewhere `/` is a letter."""
    separated: list[ScoredToken] = []
    depth = opened_at = 0
    for token in tokens:
        for piece in re.split(r"([{}])", token.text):
            if piece == OPEN and depth == 0:
                opened_at = len(separated)
            depth += (piece == OPEN) - (piece == CLOSE)
            if depth < 0:
                raise FormatError(f'"}}" closes nothing. {_EXAMPLE}')
            parts = re.split("(/)", piece) if depth else [piece]
            separated += [token._replace(text=part) for part in parts if part]
            if depth and len(separated) - opened_at > LONGEST_ALTERNATION:
                raise FormatError(f'"{{" is not closed within {LONGEST_ALTERNATION} words. {_EXAMPLE}')
    if depth:
        raise FormatError(f'"{{" is not closed. {_EXAMPLE}')
    return separated
