"""Changes to a text that keep it nearly well formed, which changed bytes seldom do."""

import random
import re

_NUMBER = re.compile(rb"(?<![\w.])-?\d[\d.e+-]*")
_FIELD = re.compile(rb"[^\s=]+")
_VALUE = re.compile(rb'"[^"\n]*"|[^\s=,|:"<>{}[\]]+')  # of JSON, XML or a table
_VALUES = (
    *(
        b"null",
        b"true",
        b"[]",
        b"{}",
        b"[[]]",
        b'""',
        b'"',
        b'"\\ud800"',
        b'"\\u0000"',
        b'"' + b"a" * 300 + b'"',
    ),
    *(
        text.encode()
        for text in ("\u00b2", "\u0663", "\u0130", "\u017f", "\u0301", "\u2028", "\u2014", "\u00bd")
    ),
)
_NUMBERS = b"0 -0 1 -1 2 3 98 -98 1e-320 1e-30 1e6 9e29 -9e29 1e39 -1e39 1e308 -1e308 inf -inf nan 2147483648"


def mutated(text: bytes, draw: random.Random) -> bytes:
    """With an extreme number or value, one field in place of another, or a line moved, repeated or lost."""
    numbers, fields = list(_NUMBER.finditer(text)), list(_FIELD.finditer(text))
    kind = draw.randrange(6)
    if kind > 3 and (values := list(_VALUE.finditer(text))):
        old, new = draw.choice(values), draw.choice(_VALUES if kind == 4 else [own[0] for own in values])
    elif kind < 2 and numbers:
        old, new = draw.choice(numbers), draw.choice([*_NUMBERS.split(), b"9" * 5000])
    elif kind < 3 and fields:
        old, new = draw.choice(fields), draw.choice([b"", *(field[0] for field in fields)])
    else:
        lines = text.split(b"\n")
        line = draw.choice(lines)
        if draw.randrange(2):
            lines.remove(line)
        if draw.randrange(3):
            lines.insert(draw.randint(0, len(lines)), line)
        return b"\n".join(lines)
    return text[: old.start()] + new + text[old.end() :]
