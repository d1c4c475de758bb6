"""Times, weights, genders and channels, as people write them. Each raises FormatError or gives None."""

import re

from asr.corpus.records import Gender
from asr.results import Seconds
from decoder import FormatError

LATEST_TIME = 1e7  # seconds: 115 days
GREATEST_WEIGHT = 1e6

_NUMBER = re.compile(r"[-+]?(?:\d{1,30}(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d{1,3})?")
_CLOCK = re.compile(r"(?:(\d{1,4}):)?(\d{1,4}):([0-5]\d(?:[.,]\d+)?)")
_GENDERS: dict[str, Gender] = {
    **dict.fromkeys(("f", "female", "female_feminine", "woman"), "f"),
    **dict.fromkeys(("m", "male", "male_masculine", "man"), "m"),
}
_CHANNELS = {"left": 0, "right": 1, **{letter: index for index, letter in enumerate("abcdefgh")}}


def parse_span(start: str, end: str) -> tuple[Seconds, Seconds | None]:
    """An empty start is 0; an empty end, or -1, is the end of the recording."""
    first = parse_time(start) if start else 0.0
    if not end or _number(end) == -1:
        return first, None
    last = parse_time(end)
    if last < first:
        raise FormatError(f"the end, {end}, comes before the start, {start}. Correct the times.")
    return first, last


def parse_time(text: str) -> Seconds:
    """Seconds, or [hours:]minutes:seconds."""
    if clock := _CLOCK.fullmatch(text):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    seconds = _number(text)
    if seconds is None or not 0 <= seconds <= LATEST_TIME:
        raise FormatError(f'"{text[:40]}" is not a time. Write seconds from the start, such as 12.5.')
    return seconds


def parse_offset(text: str) -> Seconds:
    """A time that may be negative."""
    return -parse_time(text[1:]) if text.startswith("-") else parse_time(text)


def parse_weight(text: str) -> float:
    """An empty one is 1."""
    weight = _number(text) if text else 1.0
    if weight is None or not 0 <= weight <= GREATEST_WEIGHT:
        raise FormatError(f'"{text[:40]}" is not a weight. Write a number from 0 up; 1 is normal.')
    return weight


def parse_gender(text: str) -> Gender | None:
    """None for a word that is neither female nor male."""
    return _GENDERS.get(text.strip().lower())


def parse_channel(text: str) -> int:
    """The index of channel A, B, ... or 1, 2, ..."""
    if text.isdecimal() and len(text) < 4 and int(text) > 0:
        return int(text) - 1
    if text.lower() not in _CHANNELS:
        raise FormatError(
            f'"{text[:40]}" is not a channel. Write A or 1 for the first, B or 2 for the second.'
        )
    return _CHANNELS[text.lower()]


def _number(text: str) -> float | None:
    """A comma is a decimal comma: times and weights are never written with thousands marks."""
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None
