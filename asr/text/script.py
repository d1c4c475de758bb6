"""From ordinary text to what may have been said, keeping the spelling."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product

from asr.text import numbers
from decoder.spelling import WordIndex, fold

MOST_READINGS = 12
LONGEST_INITIALS = 5  # a word in capitals may be read letter by letter
LONGEST_WORD = 100  # characters; a longer one is not read
ANY_SOUND = "<garbage>"  # no lexicon has it, so it is aligned as an unknown word

Reading = tuple[str, ...]

# Readings are parted by bars. Those of _ALSO come after the word itself, if the lexicon has it.
_ABBREVIATIONS = {
    "approx": "approximately", "apr": "april", "aug": "august", "ave": "avenue", "blvd": "boulevard",
    "capt": "captain", "cm": "centimeters|centimeter", "dec": "december", "dept": "department",
    "dr": "doctor|drive", "e.g": "for example|e g", "esq": "esquire", "etc": "et cetera|etcetera",
    "feb": "february", "ft": "feet|foot|fort", "govt": "government", "hr": "hour|hours", "hrs": "hours",
    "i.e": "i e|that is", "jr": "junior", "kg": "kilograms|kilogram|kilos", "km": "kilometers|kilometer",
    "lb": "pound|pounds", "lbs": "pounds", "lt": "lieutenant", "ltd": "limited", "mlle": "mademoiselle",
    "mme": "madame", "mph": "miles per hour|miles an hour", "mr": "mister", "mrs": "missus|misses",
    "ms": "miz|miss", "mt": "mount", "nov": "november", "oct": "october", "ok": "okay", "oz": "ounces|ounce",
    "pp": "pages", "rd": "road", "sgt": "sergeant", "sr": "senior", "st": "saint|street", "vs": "versus",
}  # fmt: skip
_ALSO = {
    "am": "a m", "ch": "chapter", "co": "company", "col": "colonel", "corp": "corporation", "fig": "figure",
    "gen": "general", "gov": "governor", "inc": "incorporated", "jan": "january", "min": "minutes",
    "mm": "millimeters", "no.": "number", "p.": "page", "pm": "p m", "prof": "professor", "rev": "reverend",
    "sen": "senator", "sept": "september", "vol": "volume",
}  # fmt: skip
_SYMBOLS = {
    "%": "percent|per cent", "&": "and", "+": "plus", "=": "equals", "@": "at", "§": "section",
    "°": "degrees|degree", "½": "a half|and a half|one half", "¼": "a quarter|and a quarter|one quarter",
    "¾": "three quarters|and three quarters",
    **{sign: f"{names[1]}|{names[0]}" for sign, names in numbers.CURRENCIES.items()},
}  # fmt: skip
_SCALE_LETTERS = {"k": "thousand", "m": "million", "bn": "billion", "b": "billion"}

_SIGN = f"[{''.join(numbers.CURRENCIES)}]"
_LETTER = r"[^\W\d_½¼¾]"
_PART = re.compile(
    rf"(?P<sign>{_SIGN})(?P<sum>{numbers.NUMBER})(?P<scale>(?:bn|[kmb])\b)?"
    r"|(?P<hours>\d\d?):(?P<minutes>[0-5]\d)(?!\d)"
    r"|(?<![/\d])(?P<above>\d\d?)/(?P<below>\d\d?)(?![/\d])"
    rf"|(?P<number>{numbers.NUMBER})(?:(?P<ordinal>st|nd|rd|th)\b|(?P<plural>'?s)\b)?"
    r"|(?P<range>(?<=\d)[-\u2013](?=\d))|(?P<minus>^[-\u2212](?=\d))|(?P<dot>(?<=[a-z]{2})\.(?=[a-z]{2}))"
    rf"|(?P<symbol>[{''.join(_SYMBOLS)}])"
    # Combining marks, such as the vowels of Indian scripts, belong to their words but not to \w.
    rf"|(?P<word>{_LETTER}(?:'?{_LETTER}|[\u0300-\u036f\u0591-\u05bd\u064b-\u065f\u0900-\u0963\u0981-\u0eff])*)",
    re.IGNORECASE,
)
_ANNOTATION = re.compile(r"\W{0,3}(?:\[[^\W\d][\w-]*\]|<[^\W\d][\w-]*>|\{[^\W\d][\w-]*\})\W{0,3}")
_UNREAD = re.compile(r"</?[a-zA-Z][^<>]*>|&(?:lt|gt|quot|nbsp);|(?<=&)amp;|\[\d+\]|[\u00ad\u2060]")
_AFTER_DASH = re.compile(r"(?:(?<=\S[\u2014\u2026])|(?<=\S--)|(?<=\S\.\.\.))(?=\w)")
_OPENING = ("Ps", "Pi")  # Unicode's categories of brackets and quotes


@dataclass(frozen=True)
class Token:
    """A written word with its punctuation, and the ways to say it, the likeliest first."""

    text: str
    readings: tuple[Reading, ...]


def read_script(words: Sequence[str], lexicon: WordIndex) -> list[Token]:
    """`words` is a text, split at white space."""
    return _Reader(lexicon, "".join(words).isupper()).tokens(words)


class _Reader:
    """Numerals, symbols and abbreviations are read in English, if that is the lexicon's language."""

    def __init__(self, lexicon: WordIndex, shouting: bool) -> None:
        self._lexicon = lexicon
        self._shouting = shouting  # the text is all in capitals, so they mean nothing
        self._english = all(map(self._knows, ("one", "two", "three")))
        self._read: dict[str, tuple[Reading, ...]] = {}

    def tokens(self, words: Iterable[str]) -> list[Token]:
        """Punctuation that stands alone joins a word beside it."""
        tokens: list[Token] = []
        waiting: list[str] = []
        for text in (piece for word in words for piece in _AFTER_DASH.split(word) if piece):
            if text not in self._read:
                self._read[text] = self._readings(text)
            if readings := self._read[text]:
                tokens.append(Token(" ".join([*waiting, text]), readings))
                waiting.clear()
                if self._english and len(tokens) > 1:
                    tokens[-2:] = _with_unit_last(*tokens[-2:])
            elif tokens and not waiting and unicodedata.category(text[0]) not in _OPENING:
                tokens[-1] = replace(tokens[-1], text=f"{tokens[-1].text} {text}")
            else:
                waiting.append(text)
        if tokens and waiting:
            tokens[-1] = replace(tokens[-1], text=" ".join([tokens[-1].text, *waiting]))
        return tokens

    def _knows(self, word: str) -> bool:
        return self._lexicon.find(word) >= 0

    def _readings(self, text: str) -> tuple[Reading, ...]:
        if len(text) > LONGEST_WORD or (_ANNOTATION.fullmatch(text) and not self._knows(text)):
            return ((ANY_SOUND,),)
        plain = _UNREAD.sub("", unicodedata.normalize("NFC", text)).replace("\u2019", "'")
        if not (parts := list(_PART.finditer(plain))):
            return ()
        core = plain[parts[0].start() : parts[-1].end()]
        listed: list[Reading] = [(word,) for word in (core, text) if self._knows(word)]
        if len(parts) > 1 and self._english:
            listed += _parted(_ABBREVIATIONS.get(fold(core), ""))
        choices = [self._best([tuple(reading.split()) for reading in self._part(part)]) for part in parts]
        ranks = sorted(islice(product(*(range(len(own)) for own in choices)), 50 * MOST_READINGS), key=sum)
        joined = [
            tuple(word for own, rank in zip(choices, row, strict=True) for word in own[rank]) for row in ranks
        ]
        found = {tuple(map(fold, reading)): reading for reading in [*listed, *joined] if reading}
        return tuple(found.values())[:MOST_READINGS] or ((ANY_SOUND,),)

    def _best(self, readings: Sequence[Reading]) -> list[Reading]:
        """The likeliest, and those of the others that need no guessed pronunciation."""
        first, *others = dict.fromkeys(readings)
        return [first, *(other for other in others if all(map(self._knows, other)))]

    def _part(self, part: re.Match[str]) -> list[str]:
        if word := part["word"]:
            return self._word(word, part.string[: part.start()], part.string[part.end() :])
        if not self._english:
            return [""] if part["range"] or part["minus"] or part["dot"] else [self._or_any_sound(part[0])]
        if part["sum"] and part["scale"]:
            unit = f"{_SCALE_LETTERS[part['scale'].lower()]} {numbers.CURRENCIES[part['sign']][1]}"
            return [f"{amount} {unit}" for amount in numbers.quantity(part["sum"])]
        if part["sum"]:
            return numbers.money(part["sign"], part["sum"])
        if part["hours"]:
            return numbers.time_of_day(part["hours"], part["minutes"])
        if part["above"]:
            return numbers.fraction(part["above"], part["below"])
        if part["number"]:
            read = numbers.ordinal if part["ordinal"] else numbers.plural if part["plural"] else numbers.bare
            return read(part["number"]) or numbers.bare(part["number"])
        if part["symbol"]:
            return _SYMBOLS[part["symbol"]].split("|")
        return ["", "to"] if part["range"] else ["minus", ""] if part["minus"] else ["", "dot"]

    def _or_any_sound(self, word: str) -> str:
        return word if self._knows(word) else ANY_SOUND

    def _word(self, word: str, before: str, after: str) -> list[str]:
        # The lexicon may spell it with a mark that looked like punctuation: 'em, goin', a.
        marked = (before[-1:] + word, word + after[:1])
        found = [word, *filter(self._knows, marked)]
        if not self._english:
            return found
        key = fold(word)
        if key in _ABBREVIATIONS:
            found = [*_ABBREVIATIONS[key].split("|"), *found]
        if also := _ALSO.get(key) or _ALSO.get(key + after[:1]):
            found.append(also)
        if word != "I" and (numeral := numbers.roman(word)):
            found = found + numeral if self._knows(word) else numeral
        if word.isupper() and len(word) <= LONGEST_INITIALS and not self._shouting:
            found.append(" ".join(word))
        return found


def _parted(readings: str) -> list[Reading]:
    return [tuple(reading.split()) for reading in readings.split("|") if reading]


def _with_unit_last(amount: Token, scale: Token) -> Iterator[Token]:
    """In "$5 million", the dollars are said after the million."""
    name = fold(scale.readings[0][0])
    if name in numbers.SCALES and (found := re.fullmatch(rf"\W?({_SIGN})({numbers.NUMBER})", amount.text)):
        one, several, *_ = numbers.CURRENCIES[found[1]]
        amount = replace(amount, readings=tuple(_parted("|".join(dict.fromkeys(numbers.quantity(found[2]))))))
        scale = replace(scale, readings=((name, several), (name, one), (name,)))
    yield from (amount, scale)
