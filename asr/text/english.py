"""English text normalisation for scoring: one form for all the ways to write what was said.

Text is first read out as the aligner reads it, and then numbers are written as numerals again. So a written
form and its spoken form meet, whichever side each is on.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from asr.text import numbers
from asr.text.british import american
from asr.text.numerals import ordinal_numeral, with_numerals
from asr.text.script import ANY_SOUND, LONGEST_WORD, read_script
from decoder.spelling import WordIndex, fold

LONGEST_ANNOTATION = 20  # words between square or angle brackets

_ENGLISH = WordIndex(["one", "two", "three"])  # the least that `read_script` takes for an English lexicon
_FILLER = re.compile(r"u+h+m*|u+m+|e+r|erm+|h+m+|m+h+m+|mm+")
_MONTHS = (
    "january", "february", "march", "april", "may", "june", "july", "august", "september", "october",
    "november", "december",
)  # fmt: skip
_SAME = {
    "won't": "will not", "can't": "can not", "cannot": "can not", "shan't": "shall not", "ain't": "aint",
    "let's": "let us", "y'all": "you all", "ma'am": "madam", "gonna": "going to", "wanna": "want to",
    "gotta": "got to", "kinda": "kind of", "sorta": "sort of", "dunno": "do not know", "lemme": "let me",
    "gimme": "give me", "coulda": "could have", "shoulda": "should have", "woulda": "would have",
    "imma": "i am going to", "i'ma": "i am going to", "alright": "all right", "etcetera": "et cetera",
    "missis": "missus", "til": "till", "prof": "professor", "gov": "governor", "gen": "general",
    "sen": "senator", "rep": "representative", "pres": "president", "rev": "reverend", "hon": "honorable",
    "col": "colonel", "asst": "assistant", "assoc": "associate", "corp": "corporation",
    "inc": "incorporated", "jan": "january", "sept": "september", "vol": "volume",
}  # fmt: skip
_PAIRS = {
    ("per", "cent"): "percent", ("o", "clock"): "o'clock", ("e", "mail"): "email", ("e", "mails"): "emails",
    ("o", "k"): "okay", ("on", "line"): "online", ("wi", "fi"): "wifi",
}  # fmt: skip
_CLITIC = re.compile(r"(.+?)(n't|'re|'ll|'ve|'m|'d|'s)")
_CLITICS = {"n't": "not", "'re": "are", "'ll": "will", "'ve": "have", "'m": "am", "'d": "would", "'s": "is"}
_PERFECT = {"'d": "had", "'s": "has"}
_PARTICIPLES = ("been", "got", "gotten", "had", "gone", "done", "seen", "taken", "given", "known", "become")
_UNITS = {  # after a number
    "mm": "millimeters", "ml": "milliliters", "mg": "milligrams", "min": "minutes", "mins": "minutes",
    "kilos": "kilograms", "foot": "feet",
    **{unit: f"{unit}s" for unit in ("millimeter", "centimeter", "kilometer", "kilogram", "hour", "ounce")},
}  # fmt: skip
_PLACES = {"st": "street", "dr": "drive"}  # after a name; before one they are "saint" and "doctor"
_AFTER_AN = "aefhilmnorsx"  # letters whose names start with a vowel
_PLAIN_LETTERS = str.maketrans({"æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th"})
_EDGES = "\"'()[]{}<>,;:!?*_\u201c\u201d\u00ab\u00bb\u2026"
_TELEPHONE = re.compile(r"(?:\d{1,3}-){0,2}\d{3}-\d{4}")
_RANGE = re.compile(r"([$€£¥]?(\d{1,9}(?:\.\d+)?)%?)[-\u2013]([$€£¥]?(\d{1,9}(?:\.\d+)?)%?)")
_ORDINAL = re.compile(r"\d+(?:st|nd|rd|th)")
_YEAR = re.compile(r"\d{4}")
_SLASHED = re.compile(r"(\d\d?)/(\d\d?)")


class NormalWord(NamedTuple):
    """A normalised word, made from the written `words[start:stop]`. Several may share those."""

    text: str
    start: int
    stop: int


def normalise_english(words: Sequence[str]) -> list[NormalWord]:
    """The form in which an utterance's `words` are compared, each with the place that it came from.

    >>> [word.text for word in normalise_english("Mr. Grey didn't pay five dollars fifty.".split())]
    ['mister', 'gray', 'did', 'not', 'pay', '$5.50']
    """
    spoken = _paired(list(_spoken(words)))
    spoken = [word for word in _uncontracted(spoken) if not _FILLER.fullmatch(word.text)]
    written = [
        NormalWord(text, spoken[start].start, spoken[stop - 1].stop)
        for text, start, stop in with_numerals([word.text for word in spoken])
    ]
    return list(_with_initials_joined(_in_context(written)))


def _spoken(words: Sequence[str]) -> Iterator[NormalWord]:
    start = 0
    while start < len(words):
        if stop := _annotation_end(words, start):
            start = stop
            continue
        text, stop = _unambiguous(words, start), start + 1
        if text[:1] in numbers.CURRENCIES and stop < len(words) and _core(words[stop]) in numbers.SCALES:
            text, stop = f"{text} {_core(words[stop])}", stop + 1
        yield from (NormalWord(said, start, stop) for said in _read_out(text))
        start = stop


def _annotation_end(words: Sequence[str], start: int) -> int | None:
    """The position after `[door slams]` or `<unk>`, if one starts here."""
    if closing := {"[": "]", "<": ">"}.get(words[start][:1]):
        for stop in range(start, min(start + LONGEST_ANNOTATION, len(words))):
            if closing in words[stop]:
                is_last = not any(map(str.isalnum, words[stop].rpartition(closing)[2]))
                return stop + 1 if is_last else None
    return None


@lru_cache(maxsize=1 << 16)
def _core(word: str) -> str:
    """In lower case, without accents or the punctuation round it."""
    letters = unicodedata.normalize("NFD", fold(word).translate(_PLAIN_LETTERS))
    plain = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
    return plain.lstrip(_EDGES).rstrip(_EDGES + ".")


def _unambiguous(words: Sequence[str], at: int) -> str:
    """A written word, spelt out as far as its neighbours or its shape decide how it is read."""
    word = _core(words[at])
    before, after = (words[near] if 0 <= near < len(words) else "" for near in (at - 1, at + 1))
    if word in _PLACES:
        ends_name = (
            before.istitle() and before[-1].isalpha() and (not after.istitle() or words[at][-1] == ",")
        )
        return _PLACES[word] if ends_name or _ORDINAL.fullmatch(before) else word
    if word == "no" and words[at].endswith(".") and after[:1].isdecimal():
        return "number"
    if word == "mm" and before.isdecimal():
        return _UNITS[word]
    if word == "%hesitation":
        return ""
    if word.isalpha():
        return word
    if _is_day(word) and _YEAR.fullmatch(_core(after)) and _is_month(before):
        return ordinal_numeral(word)  # or "May 20, 2005" would be twenty-two thousand and five
    if _TELEPHONE.fullmatch(word):
        return " ".join(word.replace("-", ""))
    if (ends := _RANGE.fullmatch(word)) and float(ends[2]) < float(ends[4]):
        return f"{ends[1]} to {ends[3]}"
    if parts := _SLASHED.fullmatch(word):
        if not 0 < int(parts[1]) < int(parts[2]) <= 10:
            return word.replace("/", " ")  # 24/7, 9/11
        return "and a half" if word == "1/2" and before.isdecimal() else word
    word = re.sub(r"(?<=\d)½", " and a half", re.sub(r"^#(?=\d)", "number ", word))
    word = re.sub(r"(?<=\d)mm$", " millimeters", word.replace("¢", " cents"))
    return re.sub(r"\.(?=(?:com|org|net|edu)\b)", " dot ", word)


def _is_day(word: str) -> bool:
    return word.isdecimal() and len(word) <= 2 and 1 <= int(word) <= 31


def _is_month(written: str) -> bool:
    said = _read_out(_core(written))
    return bool(said) and _SAME.get(said[-1], said[-1]) in _MONTHS


@lru_cache(maxsize=1 << 16)
def _read_out(text: str) -> tuple[str, ...]:
    said: list[str] = []
    for token in read_script(text.split(), _ENGLISH):
        reading = token.readings[0]
        said += [token.text] if ANY_SOUND in reading else map(american, reading)
    return tuple(said)


def _paired(words: list[NormalWord]) -> list[NormalWord]:
    """Joins two words that are also written as one."""
    joined: list[NormalWord] = []
    for word in words:
        if joined and (text := _PAIRS.get((joined[-1].text, word.text))):
            joined[-1] = NormalWord(text, joined[-1].start, word.stop)
        else:
            joined.append(word)
    return joined


def _uncontracted(words: list[NormalWord]) -> Iterator[NormalWord]:
    for at, word in enumerate(words):
        following = words[at + 1].text if at + 1 < len(words) else ""
        text = word.text
        clitics: list[str] = []
        while (
            text not in _SAME
            and "'" in text
            and len(text) <= LONGEST_WORD
            and (found := _CLITIC.fullmatch(text))
        ):
            text, clitic = american(found[1]), found[2]
            is_perfect = following in _PARTICIPLES or (clitic, following) == ("'d", "better")
            clitics.insert(0, _PERFECT[clitic] if is_perfect and clitic in _PERFECT else _CLITICS[clitic])
        yield from (word._replace(text=part) for part in (*_SAME.get(text, text).split(), *clitics))


def _in_context(words: list[NormalWord]) -> Iterator[NormalWord]:
    """Days of the month become ordinals, and units and signs get one name."""
    texts = ["", *(word.text for word in words), ""]
    for before, word, after in zip(texts, words, texts[2:], strict=False):
        text = word.text
        if before in _MONTHS and _is_day(text):
            text = ordinal_numeral(text)
        elif before[-1:].isdecimal():
            text = _UNITS.get(text, text)
        if text == "negative" and after.lstrip("$€£¥")[:1].isdecimal():
            text = "minus"
        yield word._replace(text="one" if text == "1" else text)


def _with_initials_joined(words: Iterable[NormalWord]) -> Iterator[NormalWord]:
    """Letters in a row are one word, so that "U.S.", "u s" and "US" are the same."""
    for are_letters, group in groupby(
        words, key=lambda word: len(word.text) == 1 and "a" <= word.text <= "z"
    ):
        run = list(group)
        if are_letters and len(run) > 2 and run[0].text == "a" and run[1].text not in _AFTER_AN + "b":
            yield run.pop(0)  # the article
        letters = "".join(word.text for word in run) if are_letters else ""
        if len(letters) > 1 and (letters == "ai" or letters.strip("ai")):
            yield NormalWord(letters, run[0].start, run[-1].stop)
        else:
            yield from (word._replace(text="oh") if word.text == "o" else word for word in run)
