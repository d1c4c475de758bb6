"""Giving recognised words the capitals, punctuation and digits that Whisper wrote for them."""

import re
from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import replace
from typing import NamedTuple

from asr.results import Alternative, Word
from asr.scoring.edits import align_words
from decoder.spelling import fold

_PARTS = re.compile(
    r"([^\w$£€]*)(.*?)([^\w%]*)", re.DOTALL
)  # marks before a word, the word, and marks after it
_SENTENCE_ENDS = (".", "?", "!")


class WrittenWord(NamedTuple):
    text: str  # as Whisper wrote it
    spoken: tuple[str, ...]  # "$5" is two words


def in_written_form(
    words: Sequence[Word], written: Sequence[WrittenWord], terms: Container[int] = ()
) -> tuple[Word, ...]:
    """Words that are all of a written word become that one. Others are in lower case, with its punctuation.

    The words at the places `terms` keep their own spelling.
    """
    spoken = [fold(word) for each in written for word in each.spoken]
    owners = [place for place, each in enumerate(written) for _ in each.spoken]
    places = defaultdict(list)  # of the words that stand for each written word
    owner: int | None = None
    groups: list[tuple[int | None, list[int]]] = []
    for step in align_words(spoken, [fold(word.text) for word in words]):
        owner = None if step.reference is None else owners[step.reference]
        if owner is None or not groups or groups[-1][0] != owner:
            groups.append((owner, []))
        if step.hypothesis is not None:
            groups[-1][1].append(step.hypothesis)
            places[owner].append(step.hypothesis)
    result: list[Word] = []
    for owner, members in groups:
        heard, original = [words[place] for place in members], None if owner is None else written[owner]
        own_spelling = [place in terms for place in members]
        same = original and list(map(fold, original.spoken)) == [fold(word.text) for word in heard]
        if original and same and not any(own_spelling):
            result.append(_joined(heard, original.text))
        else:
            _add_replacements(result, heard, own_spelling, original.text if original else "")
    return tuple(result)


def _joined(words: Sequence[Word], text: str) -> Word:
    """As sure as the least sure of them."""
    confidences = [word.confidence for word in words if word.confidence is not None]
    alternatives = _respelt(words[0], text).alternatives if len(words) == 1 else ()
    return Word(text, words[0].start, words[-1].end, min(confidences, default=None), alternatives)


def _add_replacements(
    result: list[Word], words: Sequence[Word], own_spelling: Sequence[bool], original: str
) -> None:
    """They take the punctuation of what they replace. If there are none, the word before takes its stop."""
    parts = _PARTS.fullmatch(original)
    assert parts is not None
    before, _, after = parts.groups()
    for place, (word, kept) in enumerate(zip(words, own_spelling, strict=True)):
        text = word.text if kept else _in_lower_case(word.text)
        if not kept and (not result or result[-1].text.endswith(_SENTENCE_ENDS)):
            text = text[:1].upper() + text[1:]
        result.append(_respelt(word, ("" if place else before) + text))
    if result and after and result[-1].text[-1].isalnum():
        result[-1] = _respelt(result[-1], result[-1].text + after)


def _respelt(word: Word, text: str) -> Word:
    alternatives = (
        Alternative(text if rival.text == word.text else _in_lower_case(rival.text), rival.posterior)
        for rival in word.alternatives
    )
    return replace(word, text=text, alternatives=tuple(alternatives))


def _in_lower_case(word: str) -> str:
    return word.capitalize() if word.upper().partition("'")[0] == "I" else word.lower()
