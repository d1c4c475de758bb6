"""What Praat's and ELAN's files have in common: named tiers of labelled times."""

from dataclasses import dataclass

from asr.results import Seconds


@dataclass(frozen=True, order=True)
class Interval:
    """A label as it was typed, and its times. A point ends where it starts."""

    start: Seconds
    end: Seconds
    text: str


@dataclass(frozen=True)
class Tier:
    """One row of a grid, with its intervals in order of time."""

    name: str
    intervals: tuple[Interval, ...] = ()
    points: bool = False  # Praat's point tier
    parent: str | None = None  # ELAN: the tier that this one describes
    kind: str = ""  # ELAN: its linguistic type
    participant: str = ""  # ELAN


@dataclass(frozen=True)
class Grid:
    """The tiers of one recording, in their file's order, and the time that they span."""

    tiers: tuple[Tier, ...]
    start: Seconds
    end: Seconds
