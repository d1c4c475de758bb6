"""The phones that every model has, and what a phone's context is."""

from collections.abc import Iterable
from enum import IntEnum, IntFlag

SILENCE = 0  # ends the context on both sides
SHORT_PAUSE = 1  # one state, tied to the middle of silence; context passes through it
GARBAGE = 2  # stands for a word that the lexicon lacks
FIRST_SPEECH_PHONE = 3
SPECIAL_PHONES = ("<sil>", "<sp>", "<garbage>")

STATES_PER_PHONE = 3  # left to right, with no skips


class ContextColumn(IntEnum):
    """The columns of a context."""

    LEFT = 0
    RIGHT = 1
    POSITION = 2
    FAR_LEFT = 3
    FAR_RIGHT = 4


class Position(IntFlag):
    """Where a phone stands in its word. A word of one phone has both flags."""

    INSIDE = 0
    FIRST = 1
    LAST = 2


def phone_set(names: Iterable[str]) -> tuple[str, ...]:
    """A model's phones, for a lexicon that uses these."""
    return SPECIAL_PHONES + tuple(sorted(set(names) - set(SPECIAL_PHONES)))
