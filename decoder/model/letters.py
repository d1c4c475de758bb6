"""A word as the letters that say how it sounds."""

import re
import unicodedata
from collections.abc import Container

from decoder.spelling import fold

APOSTROPHE = "'"
LONGEST_SPELLING = 60  # letters

_JOINS = re.compile("[-\u2010-\u2015\u00b7._/]")
_HANGUL = re.compile("[\uac00-\ud7a3]+")


def pieces_of(word: str) -> list[str]:
    """What hyphens, full stops and the like join."""
    return list(filter(None, _JOINS.split(word)))


def letters_of(piece: str) -> tuple[str, ...]:
    """Without case, and with each accent on its letter. Empty if there is a digit, a bracket or a symbol."""
    text = fold(piece if piece.isascii() else unicodedata.normalize("NFKC", fold(piece)))
    text = text.replace("i\u0307", "i")  # what folding makes of Turkish's dotted capital
    letters: list[str] = []
    for character in _HANGUL.sub(lambda syllables: unicodedata.normalize("NFD", syllables[0]), text):
        category = unicodedata.category(character)
        if letters and unicodedata.combining(character):
            letters[-1] += character
        elif category[0] in "LM" or character == APOSTROPHE:
            letters.append(character)
        elif category != "Cf":  # joiners and soft hyphens only guide the typesetter
            return ()
    spoken = any(letter != APOSTROPHE for letter in letters)
    return tuple(letters) if spoken and len(letters) <= LONGEST_SPELLING else ()


def nearest_letter(letter: str, alphabet: Container[str]) -> str | None:
    """The letter with as many of its accents as the alphabet has it with."""
    parts = unicodedata.normalize("NFD", letter)
    simpler = (unicodedata.normalize("NFC", parts[:end]) for end in range(len(parts), 0, -1))
    return next((candidate for candidate in simpler if candidate in alphabet), None)
