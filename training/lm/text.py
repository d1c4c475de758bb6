"""Sentences as one array of tokens."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from decoder.arrays import IntArray
from decoder.errors import FormatError
from decoder.lm.ngram import SENTENCE_END, SENTENCE_START, UNKNOWN_WORD

MAX_TOKENS = 500_000_000  # so that the nodes of a 4-gram model have 32-bit indices
_MARKERS = frozenset([SENTENCE_START, SENTENCE_END, SENTENCE_START.upper(), SENTENCE_END.upper()])
_END, _START = -2, -1  # until the number of words is known


class _Numbering(dict[str, int]):
    def __init__(self, vocabulary: Sequence[str] | None) -> None:
        listed = [word for word in without_markers(vocabulary or ()) if word.lower() != UNKNOWN_WORD]
        self.words = [*dict.fromkeys(listed), UNKNOWN_WORD]
        super().__init__((word, number) for number, word in enumerate(self.words))
        self.grows = vocabulary is None

    def __missing__(self, word: str) -> int:
        if not self.grows or word.lower() == UNKNOWN_WORD:
            return self[UNKNOWN_WORD]
        self[word] = len(self.words)
        self.words.append(word)
        return self[word]


def without_markers(words: Sequence[str]) -> Sequence[str]:
    """Sentence markers are implied, so those that a text spells out are not words."""
    return words if _MARKERS.isdisjoint(words) else [word for word in words if word not in _MARKERS]


@dataclass(frozen=True, eq=False)
class Text:
    """Tokens are numbered as in a `Trie`. Each sentence is the start token, its words and the end token."""

    words: tuple[str, ...]
    tokens: IntArray

    @classmethod
    def of(cls, sentences: Iterable[Sequence[str]], vocabulary: Sequence[str] | None = None) -> Self:
        """Numbers the words of `sentences`.

        The words are the `vocabulary`, or all that occur, and `<unk>`, which stands for any other.
        """
        numbering = _Numbering(vocabulary)
        numbered = array("i")
        for sentence in sentences:
            numbered.fromlist([_START, *map(numbering.__getitem__, without_markers(sentence)), _END])
            if len(numbered) > MAX_TOKENS:
                raise FormatError(f"the text has over {MAX_TOKENS:,} words. Use a part of it.")
        tokens = np.array(numbered, dtype=np.int32)
        tokens[tokens < 0] += len(numbering.words) + 2
        return cls(tuple(numbering.words), tokens)

    @classmethod
    def joined(cls, texts: Sequence[Self]) -> Self:
        """These `texts` over the same words, one after another."""
        if len(texts) == 1:
            return texts[0]
        return cls(texts[0].words, np.concatenate([text.tokens for text in texts]))

    @property
    def start_token(self) -> int:
        """The number that marks the start of a sentence."""
        return len(self.words) + 1
