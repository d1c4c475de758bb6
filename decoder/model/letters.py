"""A word as the letters that say how it sounds."""

import re
import unicodedata
from collections.abc import Container, Mapping

from decoder.spelling import fold

APOSTROPHE = "'"
LONGEST_SPELLING = 60  # letters
# A mark is a letter if it is inside this share of the words. French has an apostrophe in up to a tenth.
APOSTROPHE_SHARE, COLON_SHARE, DIGIT_SHARE = 0.12, 0.005, 0.02

_JOINS = re.compile("[-\u2010-\u2015\u00b7._/]")
_AROUND = ":'\u2018\u2019\"\u201c\u201d\u00ab\u00bb(),;!?."
_HANGUL = re.compile("[\uac00-\ud7a3]+")


def pieces_of(word: str) -> list[str]:
    """What hyphens, full stops and the like join in a `word`."""
    return list(filter(None, _JOINS.split(word)))


def letters_of(piece: str) -> tuple[str, ...]:
    """A `piece` without case, and with each accent on its letter. Empty if it has a bracket or a symbol.

    Apostrophes, colons and digits are kept, as some alphabets have them, but they make no word alone.
    """
    text = fold(piece if piece.isascii() else unicodedata.normalize("NFKC", fold(piece)))
    text = text.replace("i\u0307", "i")  # what folding makes of Turkish's dotted capital
    letters: list[str] = []
    for character in _HANGUL.sub(lambda syllables: unicodedata.normalize("NFD", syllables[0]), text):
        category = unicodedata.category(character)
        if letters and unicodedata.combining(character):
            letters[-1] += character
        elif category[0] in "LM" or is_mark(character):
            letters.append(character)
        elif category != "Cf":  # joiners and soft hyphens only guide the typesetter
            return ()
    spoken = not all(is_mark(letter[0]) for letter in letters)
    return tuple(letters) if spoken and len(letters) <= LONGEST_SPELLING else ()


def is_mark(letter: str) -> bool:
    """Whether a `letter` is one only in some spellings: of a glottal stop, a length or a tone."""
    return letter in (APOSTROPHE, ":") or letter.isdecimal()


def marks_as_letters(uses: Mapping[str, int]) -> str:
    """The marks that are letters in a language whose words have so many `uses` each.

    They are those that stand in words far more often than "don't" and "21st" do in English. A colon counts
    only before the end of its word, where it cannot be punctuation.
    """
    words = with_digit = with_colon = with_apostrophe = 0
    digits: set[str] = set()
    for word, times in uses.items():
        letters = [letter for piece in pieces_of(word.strip(_AROUND)) for letter in letters_of(piece)]
        words += times * bool(letters)
        digits.update(filter(str.isdecimal, letters))
        with_digit += times * any(map(str.isdecimal, letters))
        with_colon += times * (":" in letters)
        with_apostrophe += times * (APOSTROPHE in letters)
    marks = ""
    if with_apostrophe > APOSTROPHE_SHARE * words:
        marks += APOSTROPHE
    if with_colon > COLON_SHARE * words:
        marks += ":"
    if with_digit > DIGIT_SHARE * words:
        marks += "".join(sorted(digits))
    return marks


def nearest_letter(letter: str, alphabet: Container[str]) -> str | None:
    """The `letter` with as many of its accents as the `alphabet` has it with."""
    parts = unicodedata.normalize("NFD", letter)
    simpler = (unicodedata.normalize("NFC", parts[:end]) for end in range(len(parts), 0, -1))
    return next((candidate for candidate in simpler if candidate in alphabet), None)
