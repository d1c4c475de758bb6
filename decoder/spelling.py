"""When two spellings are the same word: transcript, lexicon, language model and scorer all ask here."""

import unicodedata
from collections.abc import Sequence
from functools import cached_property

DOTLESS_I = "\u0131"
_APOSTROPHES = str.maketrans(dict.fromkeys("\u2018\u2019\u02bc\u2032", "'"))


def fold(word: str) -> str:
    """`word` without letter case, curly apostrophes or decomposed accents."""
    if word.isascii():
        return word.lower()
    # Unicode folds Turkish's dotted capital to an i with a second dot.
    folded = unicodedata.normalize("NFD", word).casefold().replace("i\u0307", "i")
    return unicodedata.normalize("NFC", folded).translate(_APOSTROPHES)


def fold_turkish(word: str) -> str:
    """As `fold`, but a capital I in `word` is the dotless i's, as in Turkish and Azerbaijani."""
    return fold(unicodedata.normalize("NFC", word).replace("I", DOTLESS_I))


class WordIndex:
    """Finds a word in a list: by its exact spelling if that is there, else by its folded one."""

    def __init__(self, words: Sequence[str]) -> None:
        self._exact = {word: index for index, word in enumerate(words)}

    @cached_property
    def _folded(self) -> dict[str, int]:
        return {fold(word): index for word, index in reversed(self._exact.items())}

    def find(self, word: str) -> int:
        """The index of `word`, or -1."""
        index = self._exact.get(word)
        if index is None:
            index = self._folded.get(fold(word))
        if index is None and "I" in word:
            index = self._folded.get(fold_turkish(word))
        return -1 if index is None else index
