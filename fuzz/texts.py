"""The bytes are running text. None is refused, so the harnesses check what becomes of it."""

from pathlib import Path

from asr.text.english import normalise_english
from asr.text.script import read_script
from decoder.spelling import WordIndex

_WORDS = ["a", "the", "dollars", "five", "million", "doctor", "e.g.", "'em", "[noise]", "si:x"]
_LEXICONS = WordIndex([*_WORDS, "one", "two", "three"]), WordIndex(_WORDS)  # English, and another language


def english(data: bytes, folder: Path) -> None:
    words = data.decode(errors="ignore").split()
    for word in normalise_english(words):
        if not (word.text and 0 <= word.start < word.stop <= len(words)):
            raise AssertionError(f"{word} is empty, or comes from no written word")


def script(data: bytes, folder: Path) -> None:
    """Every character must be in a token, unless nothing at all can be said."""
    words = data.decode(errors="ignore").split()
    for lexicon in _LEXICONS:
        tokens = read_script(words, lexicon)
        kept = "".join(part for token in tokens for part in token.text.split())
        if tokens and kept != "".join(words):
            raise AssertionError(f"{words} became {kept!r}")
        if not all(token.readings and all(token.readings) for token in tokens):
            raise AssertionError(f"one of {tokens} cannot be said")
