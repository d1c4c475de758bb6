"""Numbers in English words, written as numerals (inverse text normalisation)."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from asr.text import numbers

_VALUES = {numbers.cardinal(value): value for value in (*range(20), *range(20, 100, 10))}
_ZEROS = ("oh", "o", "nought")  # beside another number
_REPEATS = {"double": 2, "triple": 3}
_LARGE_SCALES = {name: size for name, size in numbers.SCALES.items() if size > 100}
# A word with an ending, as its plain number and that ending: "twelfth" is ("twelve", "th").
_INFLECTED = {
    numbers.with_ending(word, ending): (word, ending)
    for word in (*_VALUES, *numbers.SCALES)
    for ending in ("th", "s")
}
_SIGNS = {name: sign for sign, names in numbers.CURRENCIES.items() for name in names[:2]}
_SUFFIXES = {"percent": "%", "cent": "¢", "cents": "¢", "penny": "p", "pence": "p", "o'clock": ""}

_Number = tuple[int, int]  # a value, and the position after its last word
_Numeral = tuple[str, int]  # the same, in digits


def with_numerals(words: Sequence[str]) -> Iterator[tuple[str, int, int]]:
    """The lower-case `words`, each number as one numeral, with the `start` and `stop` of the words it took.

    Numbers in a row are one numeral, since years, times and codes are read in pieces.

    >>> [text for text, _, _ in with_numerals("five dollars in nineteen oh five".split())]
    ['$5', 'in', '1905']
    """
    reader = _Reader(words)
    start = 0
    while start < len(words):
        text, stop = reader.numeral(start) or (words[start], start + 1)
        yield text, start, stop
        start = stop


def ordinal_numeral(digits: str) -> str:
    """The `digits` of a whole number with their ending: 1st, 12th, 23rd."""
    is_teen = digits[-2:-1] == "1"
    return digits + ("th" if is_teen else {"1": "st", "2": "nd", "3": "rd"}.get(digits[-1], "th"))


class _Reader:
    """Recursive descent. A method reads from position `at`, and gives None if its phrase is not there."""

    def __init__(self, words: Sequence[str]) -> None:
        self._words = [_INFLECTED.get(word, (word, "")) for word in words]
        self._start = 0

    def numeral(self, at: int) -> _Numeral | None:
        self._start = at
        if (found := self._amount(at)) is None:
            return None
        digits, stop = found
        if self._ending(stop) == "th":
            return ordinal_numeral(digits), stop
        if self._ending(stop) == "s":
            return f"{digits}s", stop
        unit = self._word(stop)
        if unit in _SIGNS:
            return self._money(_SIGNS[unit], digits, stop + 1)
        return (digits + _SUFFIXES[unit], stop + 1) if unit in _SUFFIXES else found

    def _word(self, at: int) -> str:
        """Empty past the end of the text, and past an ending, which closes a number."""
        if at >= len(self._words) or (at > self._start and self._ending(at)):
            return ""
        return self._words[at][0]

    def _ending(self, stop: int) -> str:
        return self._words[stop - 1][1]

    def _money(self, sign: str, digits: str, at: int) -> _Numeral:
        has_and = self._word(at) == "and"
        change = self._under_hundred(at + has_and)
        if change and digits.isdecimal() and not self._ending(change[1]):
            value, stop = change
            named = self._word(stop) in numbers.CURRENCIES[sign][2:]
            if named or (not has_and and self._amount(at) == (str(value), stop) and not self._is_unit(stop)):
                return sign + _decimal(digits, f"{value:02}", places=2), stop + named
        whole, _, fraction = digits.partition(".")
        return sign + _decimal(whole, fraction, places=2), at

    def _is_unit(self, at: int) -> bool:
        return self._word(at) in _SIGNS or self._word(at) in _SUFFIXES

    def _amount(self, at: int) -> _Numeral | None:
        if self._word(at) == "a" and self._is_unit(at + 1) and not self._ending(at + 2):
            return "1", at + 1
        whole, stop = self._digits(at, scales=True)
        fraction = ""
        if self._word(stop) == "point":
            fraction, after = self._digits(stop + 1, scales=False)
            stop = after if fraction else stop
        elif 0 < len(whole) <= 3 and [self._word(stop + step) for step in range(3)] == ["and", "a", "half"]:
            fraction, stop = "5", stop + 3
        if not fraction:
            return (whole, stop) if whole else None
        if self._word(stop) in _LARGE_SCALES:
            zeros = len(str(_LARGE_SCALES[self._word(stop)])) - 1
            whole, _, fraction = f"{Decimal(f'{whole}.{fraction}e{zeros}'):f}".partition(".")
            stop += 1
        return _decimal(whole or "0", fraction), stop

    def _digits(self, at: int, scales: bool) -> _Numeral:
        """Numbers in a row, side by side; empty if there are none."""
        pieces: list[str] = []
        while True:
            word, following = self._word(at), self._word(at + 1)
            digit = 0 if following in _ZEROS else _VALUES.get(following, 10)
            if word in _REPEATS and digit < 10 and not self._ending(at + 2):
                pieces.append(str(digit) * _REPEATS[word])
                at += 2
            elif word in _ZEROS and (at > self._start or following in ("point", *_ZEROS) or digit < 10):
                pieces.append("0")
                at += 1
            elif pieces and word not in _VALUES:
                break
            elif found := (self._cardinal(at) if scales else self._under_hundred(at)):
                value, stop = found
                is_decade = self._ending(stop) == "s" and value % 10 == 0
                if at > self._start and self._ending(stop) and not is_decade:
                    break  # "one second" is not the 12th
                pieces.append(str(value))
                at = stop
            else:
                break
        return "".join(pieces), at

    def _cardinal(self, at: int) -> _Number | None:
        has_article = self._word(at) == "a" and self._word(at + 1) in numbers.SCALES
        at += has_article
        group = (1, at) if self._word(at) in _LARGE_SCALES else self._hundreds(at)
        if group is None:
            return None
        total, last_size = 0, None
        while group is not None:
            value, stop = group
            size = _LARGE_SCALES.get(self._word(stop))
            if size is None:
                return total + value, stop
            if last_size is not None and size >= last_size:
                break  # "two thousand three thousand" is two numbers
            total, last_size, at = total + value * size, size, stop + 1
            after = at + (self._word(at) == "and")
            group = self._hundreds(after) if self._word(after) in _VALUES else None
            if group is not None and group[0] == 0:
                break
        return total, at

    def _hundreds(self, at: int) -> _Number | None:
        head = (1, at) if self._word(at) == "hundred" else self._under_hundred(at)
        if head is None or self._word(head[1]) != "hundred":
            return head
        value, stop = 100 * head[0], head[1] + 1
        rest = self._under_hundred(stop + (self._word(stop) == "and"))
        if rest is None or rest[0] == 0 or self._word(rest[1]) == "hundred":
            return value, stop
        return value + rest[0], rest[1]

    def _under_hundred(self, at: int) -> _Number | None:
        value = _VALUES.get(self._word(at))
        if value is None:
            return None
        units = _VALUES.get(self._word(at + 1), 0)
        return (value + units, at + 2) if value >= 20 and 0 < units < 10 else (value, at + 1)


def _decimal(whole: str, fraction: str, places: int = 0) -> str:
    """Zeros at the end are dropped, down to `places` digits."""
    fraction = fraction.rstrip("0")
    return f"{whole}.{fraction.ljust(places, '0')}" if fraction else whole
