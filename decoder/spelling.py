"""When two spellings are the same word: transcript, lexicon, language model and scorer all ask here."""

import unicodedata
from collections.abc import Sequence
from functools import cached_property

_APOSTROPHES = str.maketrans(dict.fromkeys("\u2018\u2019\u02bc\u2032", "'"))


def fold(word: str) -> str:
    """The spelling without letter case, curly apostrophes or decomposed accents."""
    if word.isascii():
        return word.lower()
    return unicodedata.normalize("NFC", unicodedata.normalize("NFD", word).casefold()).translate(_APOSTROPHES)


class WordIndex:
    """Finds a word in a list: by its exact spelling if that is there, else by its folded one."""

    def __init__(self, words: Sequence[str]) -> None:
        self._exact = {word: index for index, word in enumerate(words)}

    @cached_property
    def _folded(self) -> dict[str, int]:
        return {fold(word): index for word, index in reversed(self._exact.items())}

    def find(self, word: str) -> int:
        """The word's index, or -1."""
        index = self._exact.get(word)
        return self._folded.get(fold(word), -1) if index is None else index
