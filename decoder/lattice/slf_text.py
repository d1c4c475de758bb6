"""The fields, strings and phone marks on a line of an HTK lattice."""

import math
import re
from collections.abc import Iterator
from functools import lru_cache

from decoder.errors import FormatError
from decoder.lattice.marks import STATES_A_MARK, PhoneMarks

LARGEST_NUMBER = 1e30  # keeps scores within 32-bit floats
_FIELD = re.compile(r"""\s*([^\s=]+)=("(?:\\.|[^"\\])*+"(?!\S)|'(?:\\.|[^'\\])*+'(?!\S)|(?:\\.|\S)*+)""")
_ESCAPE = re.compile(rb"\\([0-3][0-7][0-7]|.)", re.DOTALL)
_SPECIAL = re.compile(r"""^['"]|\\|[\s\x00-\x1f\ufeff\u200b]""")
_SPECIAL_IN_MARK = re.compile(f"{_SPECIAL.pattern}|[:,.]")
_MODEL = re.compile(rf"([^.]+)((?:\.[0-9]{{1,9}}){{1,{STATES_A_MARK}}})")


def split_fields(line: str) -> dict[str, str]:
    """The `name=value` pairs before any comment, with quotes and escapes still in the values."""
    if not ('"' in line or "='" in line or "\\" in line or "#" in line):
        try:
            return dict([field.split("=", 1) for field in line.split()])
        except ValueError:
            pass  # the loop below names the fault
    fields, place = {}, 0
    while (match := _FIELD.match(line, place)) and not match[1].startswith("#"):
        fields[match[1]], place = match[2], match.end()
    if (rest := line[place:].strip()) and not rest.startswith("#"):
        raise FormatError(f'"{rest[:40]}" is not name=value. Give a lattice in HTK\'s text format (SLF).')
    return fields


def number(name: str, value: str) -> float:
    try:
        parsed = float(value)
    except ValueError:
        parsed = math.nan
    if not (-LARGEST_NUMBER < parsed < LARGEST_NUMBER or parsed == -math.inf):
        raise FormatError(f"{name}={value[:40]} is not a usable number. Write it as in -123.45.")
    return parsed


def whole_number(name: str, value: str, stop: int) -> int:
    if not (value.isdecimal() and len(value) < 20 and int(value) < stop):
        raise FormatError(f"{name}={value[:40]} must be a whole number from 0 to {stop - 1:,}.")
    return int(value)


def unescape(value: str) -> str:
    if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
        value = value[1:-1]
    if "\\" not in value:
        return value
    data = _ESCAPE.sub(
        lambda match: bytes([int(match[1], 8)]) if len(match[1]) == 3 else match[1],
        value.encode(errors="replace"),
    )
    if b"\n" in data:
        raise FormatError(f"{value[:40]} holds a line feed. Remove it.")
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        raise FormatError(f"the escapes in {value[:40]} are not UTF-8. Write the word in UTF-8.") from error


def escape(text: str, special: re.Pattern[str] = _SPECIAL) -> str:
    return special.sub(_escaped, text)


def _escaped(match: re.Match[str]) -> str:
    if match[0] in "'\"\\":
        return f"\\{match[0]}"
    return "".join(f"\\{byte:03o}" for byte in match[0].encode())


def parse_marks(value: str) -> Iterator[tuple[str, tuple[int, ...], float, float]]:
    """Each mark's phone, states, seconds and score, from `:model,duration,score:...:`."""
    for mark in filter(None, value.strip('"').split(":")):
        model, duration, score, *_ = (*mark.split(","), "", "")
        seconds = number("a phone's duration", duration or "0")
        yield *_parse_model(model), seconds, number("a phone's score", score or "0")


@lru_cache(maxsize=1 << 16)
def _parse_model(model: str) -> tuple[str, tuple[int, ...]]:
    match = _MODEL.fullmatch(model)
    states = tuple(map(int, match[2].split(".")[1:])) if match else ()
    return unescape(match[1] if match else model), states + (-1,) * (STATES_A_MARK - len(states))


def format_marks(marks: PhoneMarks, frame_seconds: float) -> list[str]:
    """Each mark, with the colon that ends it."""
    phones = [escape(phone, _SPECIAL_IN_MARK) for phone in marks.phones]
    columns = marks.phone.tolist(), marks.states.tolist(), marks.frames.tolist(), marks.acoustic.tolist()
    return [
        f"{phones[phone]}{''.join(f'.{state}' for state in states if state >= 0)},"
        f"{frames * frame_seconds:.10g},{score:.7g}:"
        for phone, states, frames, score in zip(*columns, strict=True)
    ]
