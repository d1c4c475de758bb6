"""The letter case that a new word gets in a lexicon."""

from collections.abc import Callable, Sequence
from functools import partial

from decoder.spelling import fold

ONE_CASE_SHARE = 0.9  # of a lexicon's words; it may write tags and some names otherwise


def letter_case_of(words: Sequence[str]) -> Callable[[str], str]:
    """What gives a new word the case of nearly all of these. If they are mixed, it keeps its own."""
    for case in (str.lower, str.upper):
        if sum(word == case(word) for word in words) >= ONE_CASE_SHARE * len(words):
            return partial(_if_same_word, case)
    return str


def _if_same_word(case: Callable[[str], str], word: str) -> str:
    return case(word) if fold(case(word)) == fold(word) else word
