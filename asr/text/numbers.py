"""The ways in which English numerals are read aloud, the likeliest first."""

import re

_SMALL = (  # noqa: SIM905
    "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen "
    "seventeen eighteen nineteen"
).split()
_TENS = ("twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety")
SCALES = {"trillion": 10**12, "billion": 10**9, "million": 10**6, "thousand": 1000, "hundred": 100}
_ORDINALS = {
    "one": "first",
    "two": "second",
    "three": "third",
    "five": "fifth",
    "eight": "eighth",
    "nine": "ninth",
    "twelve": "twelfth",
}
CURRENCIES = {  # one, several, a hundredth, several hundredths
    "$": ("dollar", "dollars", "cent", "cents"),
    "€": ("euro", "euros", "cent", "cents"),
    "£": ("pound", "pounds", "penny", "pence"),
    "¥": ("yen", "yen", "sen", "sen"),
}
_ROMAN = re.compile(r"(?=.)(X{0,3})(IX|IV|V?I{0,3})")
_ROMAN_UNITS = ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")
_MOST_DIGITS = 15  # a longer numeral is read digit by digit

NUMBER = r"(?:(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)?|(?<![\w.])\.\d+)"


def cardinal(number: int, joiner: str = " ") -> str:
    """`number` in words. `joiner` comes before a last part under a hundred: " and " in British English."""
    if number < 20:
        return _SMALL[number]
    if number < 100:
        return _TENS[number // 10 - 2] + (f" {_SMALL[number % 10]}" if number % 10 else "")
    name, size = next(scale for scale in SCALES.items() if number >= scale[1])
    count, rest = divmod(number, size)
    head = f"{cardinal(count, joiner)} {name}"
    return head + (joiner if rest < 100 else " ") + cardinal(rest, joiner) if rest else head


def _digits(numeral: str, zero: str = "zero") -> str:
    return " ".join(_SMALL[int(digit)] if int(digit) else zero for digit in numeral)


def _pair(number: int) -> str:
    """The second half of a year or a time of day."""
    return cardinal(number) if number >= 10 else f"oh {_SMALL[number]}"


def _amounts(numeral: str) -> list[str]:
    if len(numeral) > _MOST_DIGITS:
        return [_digits(numeral)]
    number = int(numeral)
    found = [cardinal(number), cardinal(number, " and ")]
    found += [f"a {reading[4:]}" for reading in found if reading.startswith("one ")]
    if 1100 <= number < 10000 and number // 100 % 10:
        hundreds, rest = f"{cardinal(number // 100)} hundred", number % 100
        found += [f"{hundreds}{joiner}{cardinal(rest)}" for joiner in (" ", " and ")] if rest else [hundreds]
    return found


def quantity(numeral: str) -> list[str]:
    """The readings of a `numeral` that matches NUMBER, as an amount."""
    whole, _, fraction = numeral.replace(",", "").partition(".")
    if not fraction:
        return _amounts(whole)
    heads = _amounts(whole)[:2] if whole.strip("0") else ["zero", "", "oh"]
    tails = [_digits(fraction), _digits(fraction, "oh")]
    tails += [cardinal(int(fraction))] if len(fraction) == 2 and int(fraction) >= 10 else []
    return [f"{head} point {tail}" for tail in tails for head in heads]


def bare(numeral: str) -> list[str]:
    """The readings of a `numeral` with no unit, which may also be a year, a day of the month, or a code."""
    if not numeral.isdecimal():
        return quantity(numeral)
    spelled = [_digits(numeral), _digits(numeral, "oh")]
    if len(numeral) > _MOST_DIGITS:
        return spelled
    number, found = int(numeral), _amounts(numeral)
    if 1 <= number <= 31:
        found += ordinal(numeral)
    if numeral.startswith("0"):
        return spelled + found
    if 100 < number < 10000 and number % 1000:
        halves = f"{cardinal(number // 100)} {_pair(number % 100) if number % 100 else 'hundred'}"
        found.insert(0 if 1100 <= number < 2000 or 2010 <= number < 2100 else len(found), halves)
    return found + spelled


def with_ending(reading: str, ending: str) -> str:
    """A number's `reading` as an ordinal, if `ending` is "th", or as a plural, if it is "s"."""
    head, space, last = reading.rpartition(" ")
    if ending == "th" and last in _ORDINALS:
        return head + space + _ORDINALS[last]
    return re.sub("y$", "ie", reading) + ("es" if last + ending == "sixs" else ending)


def ordinal(numeral: str) -> list[str]:
    """The readings of a `numeral` that was written with "st", "nd", "rd" or "th"."""
    found = [with_ending(reading, "th") for reading in quantity(numeral)[:2]]
    return [*found, f"the {found[0]}", f"{found[0]} of", f"the {found[0]} of"]


def plural(numeral: str) -> list[str]:
    """The readings of a `numeral` that was written with "s", as in "the 1990s"."""
    return [with_ending(reading, "s") for reading in bare(numeral)[:2] if not reading.endswith("th")]


def money(sign: str, numeral: str) -> list[str]:
    """The readings of a `numeral` after a `sign` of CURRENCIES."""
    one, several, hundredth, hundredths = CURRENCIES[sign]
    whole, _, fraction = numeral.partition(".")
    if fraction and len(fraction) != 2:
        return [f"{amount} {several}" for amount in quantity(numeral)]
    amounts = quantity(whole or "0")
    units = ["a " + one, "one " + one] if whole == "1" else [f"{amount} {several}" for amount in amounts]
    if not int(fraction or "0"):
        return [*units, f"{amounts[0]} {one}", amounts[0]]
    small = cardinal(int(fraction))
    change = f"{small} {hundredth if int(fraction) == 1 else hundredths}"
    if not whole.strip("0"):
        return [change]
    tails = (f"and {change}", small, change)
    return [f"{unit} {tail}" for unit in units[:2] for tail in tails] + [f"{amounts[0]} {small}"]


def time_of_day(hours: str, minutes: str) -> list[str]:
    """The readings of `hours`:`minutes`."""
    heads = [cardinal(int(hours)), cardinal(int(hours) % 12 or 12)]
    tails = [_pair(int(minutes)), cardinal(int(minutes))] if int(minutes) else ["o'clock", "", "hundred"]
    return [f"{head} {tail}" for head in heads for tail in tails]


def fraction(above: str, below: str) -> list[str]:
    """The readings of `above`/`below`, as a fraction, a date or a ratio."""
    top, bottom = cardinal(int(above)), cardinal(int(below))
    parts = [with_ending(bottom, "th") + ("" if top == "one" else "s")]
    if names := {"two": ("half", "halves"), "four": ("quarter", "quarters")}.get(bottom):
        parts.insert(0, names[top != "one"])
    heads = [top, "a", "and a"] if top == "one" else [top, f"and {top}"]
    return [
        *(f"{head} {part}" for part in parts for head in heads),
        f"{top} {bottom}",
        f"{top} over {bottom}",
    ]


def roman(letters: str) -> list[str]:
    """The readings of a chapter's or monarch's `letters`, up to XXXIX; nothing for any other word."""
    if not (found := _ROMAN.fullmatch(letters)):
        return []
    number = 10 * len(found[1]) + _ROMAN_UNITS.index(found[2])
    return [cardinal(number), f"the {ordinal(str(number))[0]}"]
