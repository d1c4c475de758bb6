"""From ordinary text to what may have been said, keeping the spelling."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product

from asr.text import numbers
from asr.text.annotations import aside_starting_at, is_remark, label_ending_at, with_whole_remarks
from asr.text.matching import spellings_of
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
    rf"|(?P<word>{_LETTER}(?:'?{_LETTER})*)",
    re.IGNORECASE,
)
# In a language that is not English, a digit or a colon after a letter may be a tone or a length.
_SPELLING = re.compile(rf"{_LETTER}(?:[':]?[^\W_½¼¾])*|{numbers.NUMBER}|[{''.join(_SYMBOLS)}]")
_UNREAD = re.compile(r"</?[a-zA-Z][^<>]*>|&(?:lt|gt|quot|nbsp);|(?<=&)amp;|\[\d+\]|[\u00ad\u2060]")
_AFTER_DASH = re.compile(
    r"(?:(?<=[\u2014\u2026])|(?<=--)|(?<=\.\.\.))(?=[\"'(\u201c\u2018\u00ab\u00bf\u00a1]*\w)"
)
_OPENING = ("Ps", "Pi")  # Unicode's categories of brackets and quotes
_DASHES = ("-", "--", "\u2013", "\u2014")
_SENTENCE_ENDS = (".", "!", "?", "\u2026")
_PLAIN_LETTER = "\u4e00"  # stands in for a mark while a pattern is matched


@dataclass(frozen=True)
class Token:
    """A written word with its punctuation, and the ways to say it, the likeliest first."""

    text: str
    readings: tuple[Reading, ...]
    annotation: int = 0  # tokens that share a number above 0 may go unsaid together


def read_script(words: Sequence[str], lexicon: WordIndex) -> list[Token]:
    """The tokens of a text that was split at white space into `words`, as read with this `lexicon`."""
    return _Reader(lexicon, "".join(words).isupper()).tokens(words)


class _Reader:
    """Numerals, symbols and abbreviations are read in English, if that is the lexicon's language."""

    def __init__(self, lexicon: WordIndex, shouting: bool) -> None:
        self._lexicon = lexicon
        self._shouting = shouting  # the text is all in capitals, so they mean nothing
        self._english = all(map(self._knows, ("one", "two", "three")))
        self._read: dict[str, tuple[Reading, ...]] = {}

    def tokens(self, words: Sequence[str]) -> list[Token]:
        """Punctuation that stands alone joins the word that it opens, or else the word before it."""
        tokens: list[Token] = []
        waiting: list[str] = []
        quotes = 0  # straight ones open and close by turns
        for text in (piece for word in with_whole_remarks(words) for piece in self._parted_at_dashes(word)):
            if readings := self._readings(text):
                tokens.append(Token(" ".join([*waiting, text]), readings))
                waiting.clear()
                if self._english and len(tokens) > 1:
                    tokens[-2:] = _with_unit_last(*tokens[-2:])
            elif tokens and not waiting and not _opens(text, tokens[-1].text, quotes % 2 == 1):
                tokens[-1] = replace(tokens[-1], text=f"{tokens[-1].text} {text}")
            else:
                waiting.append(text)
            quotes += text.count('"')
        if tokens and waiting:
            tokens[-1] = replace(tokens[-1], text=" ".join([tokens[-1].text, *waiting]))
        return self._with_annotations(tokens)

    def _parted_at_dashes(self, word: str) -> list[str]:
        """A dash or an ellipsis parts two words, but never a word from its own punctuation."""
        first, *others = _AFTER_DASH.split(word)
        if not others or is_remark(word) or self._spelling(word):
            return [word]
        pieces = [first]
        for piece in others:
            if self._readings(pieces[-1]) and self._readings(piece):
                pieces.append(piece)
            else:
                pieces[-1] += piece
        return pieces

    def _with_annotations(self, tokens: list[Token]) -> list[Token]:
        texts = [token.text for token in tokens]
        for at, text in enumerate(texts):
            if tokens[at].annotation or self._knows(text):
                continue
            if tokens[at].readings == ((ANY_SOUND,),) and any(map(is_remark, with_whole_remarks([text]))):
                tokens[at] = replace(tokens[at], annotation=at + 1)
            for place in label_ending_at(texts, at):  # each alone: "Yes ABE:" looks like a name too
                tokens[place] = replace(tokens[place], annotation=place + 1)
            for place in aside_starting_at(texts, at):
                tokens[place] = replace(tokens[place], annotation=at + 1)
        return tokens

    def _knows(self, word: str) -> bool:
        return self._lexicon.find(word) >= 0

    def _spelling(self, text: str) -> str | None:
        """The lexicon's word that this is, with as little punctuation taken off as can be."""
        return next(filter(self._knows, spellings_of(text)), None)

    def _readings(self, text: str) -> tuple[Reading, ...]:
        if text not in self._read:
            self._read[text] = self._new_readings(text)
        return self._read[text]

    def _new_readings(self, text: str) -> tuple[Reading, ...]:
        if len(text) > LONGEST_WORD:
            return ((ANY_SOUND,),)
        if is_remark(text):
            return ((self._spelling(text) or ANY_SOUND,),)
        plain = _UNREAD.sub("", unicodedata.normalize("NFC", text)).replace("\u2019", "'")
        if self._english:
            return self._english_readings(text, plain)
        if whole := self._spelling(text) or self._spelling(plain):
            return ((whole,),)
        words = [self._foreign_word(plain, part) for part in _SPELLING.finditer(_marks_as_letters(plain))]
        return (tuple(words),) if words else ()

    def _foreign_word(self, text: str, part: re.Match[str]) -> str:
        start, end = part.span()
        if known := self._spelling(text[start : end + 1]) or self._spelling(text[start:end]):
            return known
        return text[start:end] if text[start].isalpha() else ANY_SOUND

    def _english_readings(self, text: str, plain: str) -> tuple[Reading, ...]:
        if not (parts := list(_PART.finditer(_marks_as_letters(plain)))):
            return ()
        core = plain[parts[0].start() : parts[-1].end()]
        listed: list[Reading] = [
            (word,) for word in (core, self._spelling(text)) if word and self._knows(word)
        ]
        is_listed = bool(listed)
        if len(parts) > 1:
            listed += _parted(_ABBREVIATIONS.get(fold(core), ""))
        choices = [self._best([tuple(said.split()) for said in self._part(part, plain)]) for part in parts]
        ranks = sorted(islice(product(*(range(len(own)) for own in choices)), 50 * MOST_READINGS), key=sum)
        joined = [
            tuple(word for own, rank in zip(choices, row, strict=True) for word in own[rank]) for row in ranks
        ]
        if is_listed:
            joined = [reading for reading in joined if all(map(self._knows, reading))]
        found = {tuple(map(fold, reading)): reading for reading in [*listed, *joined] if reading}
        return tuple(found.values())[:MOST_READINGS] or ((ANY_SOUND,),)

    def _best(self, readings: Sequence[Reading]) -> list[Reading]:
        """The likeliest, and those of the others that need no guessed pronunciation."""
        first, *others = dict.fromkeys(readings)
        return [first, *(other for other in others if all(map(self._knows, other)))]

    def _part(self, part: re.Match[str], text: str) -> list[str]:
        if part["word"]:
            return self._word(text[part.start() : part.end()], text[: part.start()], text[part.end() :])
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

    def _word(self, word: str, before: str, after: str) -> list[str]:
        # The lexicon may spell it with a mark that looked like punctuation: 'em, goin', a.
        left, right = ("" if mark.isalnum() else mark for mark in (before[-1:], after[:1]))
        marked = (left + word, word + right)
        found = [word, *filter(self._knows, marked)]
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


def _marks_as_letters(text: str) -> str:
    """Vowel signs, accents and joiners belong to the letter before them, but \\w does not match them."""
    if text.isascii():
        return text
    characters = list(text)
    for at in range(1, len(text)):
        is_mark = unicodedata.category(text[at])[0] == "M"
        is_joiner = text[at] in "\u200c\u200d\u180e" and at + 1 < len(text)
        if (is_mark or is_joiner) and characters[at - 1].isalpha():
            characters[at] = _PLAIN_LETTER
    return "".join(characters)


def _opens(marks: str, word_before: str, in_quotes: bool) -> bool:
    """Whether punctuation that stands alone goes with the next word. After a sentence, a dash is a turn."""
    if marks == '"':
        return not in_quotes
    if marks in _DASHES:
        return word_before.rstrip("\"'\u201d\u2019\u00bb)]").endswith(_SENTENCE_ENDS)
    return unicodedata.category(marks[0]) in _OPENING or marks.startswith(("\u00bf", "\u00a1", ">>"))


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
