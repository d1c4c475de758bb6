"""NIST's marks in a transcript: `(optional)` words, `frag-` and `-ments`, and `{ this / that / @ }`."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from asr.results import Seconds
from decoder import FormatError

OPEN, OR, CLOSE, NOTHING = "{", "/", "}", "@"
LONGEST_ALTERNATION = 200  # words and signs; the aligner holds a row for each at once
# Braces that open inside a word and hold no slash are letters.
_PIECES = re.compile(r"[{}]|(?:[^{}]|(?<=[^{}/])\{[^{}/]*\})+")
_INNER_HYPHEN = re.compile(r"([^({/])-(?=[^)}/])")
_EXAMPLE = "Write: { this / that one / @ }"


class ScoredToken(NamedTuple):
    """A word, or a sign of an alternation."""

    text: str
    confidence: float | None = None
    start: Seconds = 0.0
    end: Seconds = 0.0


def is_optional(word: str) -> bool:
    """Whether `word` is in parentheses."""
    return len(word) > 2 and word[0] == "(" and word[-1] == ")"


def bare(word: str) -> str:
    """`word` without the parentheses that make it optional."""
    return word[1:-1] if is_optional(word) else word


def is_fragment(word: str) -> bool:
    """Whether `word` is cut off. sclite does not see a leading hyphen inside parentheses."""
    return len(bare(word)) > 1 and (word.startswith("-") or bare(word).endswith("-"))


def has_marks(words: Iterable[str]) -> bool:
    """Whether any of `words`, whose signs are separate, is a mark or has one."""
    return any(word in (OPEN, NOTHING) or is_optional(word) or is_fragment(word) for word in words)


def same_word(reference: str, hypothesis: str) -> bool:
    """A fragment equals any word that it is part of; of two fragments, the reference must be the part."""
    for part, whole in ((reference, bare(hypothesis)), (hypothesis, bare(reference))):
        if is_fragment(part):
            return whole.endswith(part[1:]) if part.startswith("-") else whole.startswith(bare(part)[:-1])
    return bare(reference) == bare(hypothesis)


def separate_signs(tokens: Sequence[ScoredToken]) -> list[ScoredToken]:
    """`tokens` with the signs in `{a/b}` apart, which must pair up. Elsewhere `/` is a letter."""
    separated: list[ScoredToken] = []
    depth = opened_at = 0
    for token in tokens:
        if depth == 0 and OPEN not in token.text and token.text != CLOSE:
            separated.append(token)
            continue
        for found in _PIECES.finditer(token.text):
            piece = found[0]
            if piece == OPEN and found.start() and token.text[found.start() - 1] not in (OPEN, OR, CLOSE):
                advice = f"Open and close it between words. {_EXAMPLE}"
                raise FormatError(f'"{token.text[:60]}" opens an alternation inside a word. {advice}')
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


def at_hyphens(tokens: Iterable[ScoredToken]) -> list[ScoredToken]:
    """`tokens` parted at inner hyphens, as by `csrfilt.sh -dh`. An optional word's parts are optional."""
    parted = []
    for token in tokens:
        parts = _INNER_HYPHEN.sub(r"\1 ", bare(token.text)).split()
        parted += [token._replace(text=f"({part})" if is_optional(token.text) else part) for part in parts]
    return parted


def alternations_together(tokens: Iterable[ScoredToken]) -> list[ScoredToken]:
    """`tokens`, whose signs are separate, with one time for a whole alternation, so no segment parts it.

    As in sclite, it goes where the latest of its words' midpoints does.
    """
    timed: list[ScoredToken] = []
    depth = opened_at = 0
    for token in tokens:
        if token.text == OPEN and depth == 0:
            opened_at = len(timed)
        timed.append(token)
        depth += (token.text == OPEN) - (token.text == CLOSE)
        if token.text == CLOSE and depth == 0:
            start = timed[opened_at].start
            end = max(word.start + word.end for word in timed[opened_at:]) - start
            timed[opened_at:] = [word._replace(start=start, end=end) for word in timed[opened_at:]]
    return timed
