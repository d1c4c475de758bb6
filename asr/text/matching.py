"""Lexicon files, and finding a transcript's tokens in a lexicon."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import product

import numpy as np

from asr.errors import InputError, Problem
from decoder.arrays import ints
from decoder.lm import UNKNOWN_WORD, Automaton
from decoder.model.letters import APOSTROPHE
from decoder.model.lexicon import Lexicon
from decoder.spelling import fold

_NOTABLE_SHARE = 0.01
_SPOKEN_MARKS = frozenset("%&@#")  # Unicode files these under punctuation, but people say them
_EVENT_BRACKETS = ("<>", "[]", "{}")


def extended(lexicon: Lexicon, new: Lexicon) -> Lexicon:
    """The `lexicon` with `new` words at its end. Unlike `Lexicon.merged`, it does not visit every entry."""
    phones = tuple(sorted({*lexicon.phones, *new.phones}))
    renumbered = [ints(list(map(phones.index, own.phones)))[own.phone_ids] for own in (lexicon, new)]
    return Lexicon(
        lexicon.words + new.words,
        phones,
        np.append(lexicon.word_offsets, lexicon.word_offsets[-1] + new.word_offsets[1:]),
        np.append(lexicon.phone_offsets, lexicon.phone_offsets[-1] + new.phone_offsets[1:]),
        np.concatenate(renumbered),
        np.append(lexicon.log_probability, new.log_probability),
        lexicon.outputs,
    )


def check_vocabulary(lexicon: Lexicon, language_model: Automaton, source: str) -> list[Problem]:
    """Warns `source` where the `lexicon` or the `language_model` lacks many of the other's words."""
    spoken = [word for word in language_model.words if word != UNKNOWN_WORD]
    unspoken = [word for word in spoken if lexicon.index.find(word) < 0]
    if len(unspoken) == len(spoken):
        raise InputError(
            source, "the lexicon and the language model have no word in common. Check both files."
        )
    unscored = [word for word in lexicon.words if language_model.index.find(word) < 0]
    return [
        Problem(
            source,
            f"the {other} lacks {len(words):,} of the {own}'s words, so they cannot be recognised: "
            f"{' '.join(words[:5])}{' ...' if len(words) > 5 else ''}",
        )
        for words, total, own, other in [
            (unspoken, len(spoken), "language model", "lexicon"),
            (unscored, len(lexicon.words), "lexicon", "language model"),
        ]
        if len(words) > _NOTABLE_SHARE * total
    ]


def spellings_of(token: str) -> Iterator[str]:
    """The words that a `token` may be: itself, then with more and more punctuation taken off its ends.

    An event such as `[noise]` keeps its brackets, and is not mistaken for the word inside.
    Bare punctuation can only be itself.
    """
    yield token
    start, end = _bare_span(token, "")
    if 0 < end - start < len(token):
        # A spelling has at most two marks of its own on either side.
        for left, right in product((2, 1, 0), repeat=2):
            yield token[max(0, start - left) : end + right]


def _bare_span(token: str, letters: str) -> tuple[int, int]:
    start, end = 0, len(token)
    while start < end and _is_punctuation(token[start]):
        start += 1
    while start < end and _is_punctuation(token[end - 1]):
        end -= 1
    if start > 0 and token[start - 1] + token[end : end + 1] in _EVENT_BRACKETS:
        return start - 1, end + 1
    if letters and start < end:
        start -= start > 0 and fold(token[start - 1]) == APOSTROPHE and APOSTROPHE in letters
        while end < len(token) and fold(token[end]) in letters:
            end += 1
    return start, end


def match_token(token: str, lexicon: Lexicon | None, letters: str = "") -> str | None:
    """The `lexicon`'s spelling of a `token`; else the token without its punctuation; else None.

    The least possible is stripped, so `'em,` finds 'EM before EM, and `a.m.,` finds A.M. `letters` are marks
    that are no punctuation in this language.
    """
    if lexicon is not None:
        for spelling in spellings_of(token):
            if (index := lexicon.index.find(spelling)) >= 0:
                return lexicon.words[index]
    start, end = _bare_span(token, letters)
    return token[start:end] or None


def match_transcripts(
    transcripts: Iterable[Sequence[str]], lexicon: Lexicon | None
) -> tuple[list[tuple[str, ...]], Counter[str]]:
    """The `transcripts` in the `lexicon`'s spellings, and how often each word that it lacks occurs.

    Missing words stay in the transcripts, under the first spelling that they were seen with. With no
    lexicon every word is treated so, and none counts as missing.
    """
    spellings: dict[str, str | None] = {}
    first_spellings: dict[str, str] = {}  # of the missing words, by folded spelling
    matched = []
    for tokens in transcripts:
        for token in tokens:
            if token not in spellings:
                word = match_token(token, lexicon)
                if word is not None and (lexicon is None or lexicon.index.find(word) < 0):
                    word = first_spellings.setdefault(fold(word), word)
                spellings[token] = word
        matched.append(tuple(filter(None, map(spellings.__getitem__, tokens))))
    missing = set() if lexicon is None else set(first_spellings.values())
    return matched, Counter(word for words in matched for word in words if word in missing)


def _is_punctuation(character: str) -> bool:
    category = unicodedata.category(character)
    return (category[0] == "P" and character not in _SPOKEN_MARKS) or character in "<>`|~"
