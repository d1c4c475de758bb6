"""Ordinary text, with its paragraphs, capitals and punctuation, as sentences for a language model."""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain, groupby, pairwise

from asr.text.script import ANY_SOUND, Reading, read_script
from decoder.model.lexicon import Lexicon

_SENTENCE_END = re.compile("[.!?\u2026\u3002][\"')\\]\u2019\u201d\u00bb]*$")
_ABBREVIATION = re.compile(r"\W*(?:[A-Z][b-df-hj-np-tv-xz]{0,3}|(?:\w\.)+\w)\.")  # J. Mrs. e.g.


def sentences_of(lines: Iterable[str], lexicon: Lexicon) -> list[tuple[str, ...]]:
    """The `lines` in the `lexicon`'s spellings, with numerals spelt out. Unknown words keep their own."""

    @cache
    def words_of(token: str) -> tuple[str, ...]:
        said = next(iter(readings_of(token, lexicon)), ())
        return tuple(lexicon.words[at] if (at := lexicon.index.find(word)) >= 0 else word for word in said)

    found = (sentence for passage in _passages(lines) for sentence in _divided(passage))
    return list(filter(None, (tuple(chain.from_iterable(map(words_of, tokens))) for tokens in found)))


def readings_of(token: str, lexicon: Lexicon) -> list[Reading]:
    """The ways to say a `token` (what stands between spaces) with this `lexicon`; likeliest first."""
    parts = read_script([token], lexicon.index)
    readings = (tuple(chain(*said)) for said in zip(*(part.readings for part in parts), strict=False))
    return [reading for reading in readings if ANY_SOUND not in reading]


def _passages(lines: Iterable[str]) -> Iterator[list[str]]:
    """A paragraph that ends as a sentence does may be wrapped. In any other, each line stands alone."""
    for has_words, group in groupby(map(str.split, lines), key=bool):
        paragraph = list(group)
        if has_words and _SENTENCE_END.search(paragraph[-1][-1][-8:]):
            yield list(chain.from_iterable(paragraph))
        elif has_words:
            yield from paragraph


def _divided(tokens: list[str]) -> Iterator[list[str]]:
    start = 0
    for end, (token, following) in enumerate(pairwise(tokens), 1):
        marked = not token[-1].isalpha() and _SENTENCE_END.search(token[-8:])
        if marked and not following[0].islower() and not _ABBREVIATION.fullmatch(token):
            yield tokens[start:end]
            start = end
    yield tokens[start:]
