"""Reading Praat's TextGrids, in the long and the short text form."""

import re
from collections.abc import Sequence

from asr.corpus.fields import LATEST_TIME
from asr.corpus.grids import Grid, Interval, Tier
from decoder import FormatError

MOST_TIERS = 1000

# Praat's long and short forms are one sequence of quoted strings and free-standing numbers; the rest
# is comment. praatio searches for headings instead, and fails on a label such as "item [noise]".
_VALUE = re.compile(r'"((?:[^"]|"")*+)"|![^\n]*|(?<![^\s=])([-+]?\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?)(?!\S)')
_DAMAGED = "this is not a whole TextGrid. In Praat, save it again with Save as text file."


def read_textgrid(lines: Sequence[str]) -> Grid:
    """Every tier in a file's `lines`, with its empty intervals. Raises FormatError."""
    values = _Values("\n".join(lines))
    if not values.string().startswith("ooTextFile") or values.string().strip() != "TextGrid":
        raise FormatError(_DAMAGED, 1)
    start, end, count = values.time(), values.time(), values.count()
    check_tier_count(count)
    tiers = tuple(_tier(values) for _ in range(count))
    values.check_finished()
    return Grid(tiers, start, end)


def check_tier_count(count: int) -> None:
    """Raises FormatError if `count` is too many: each tier is compared with every other."""
    if count > MOST_TIERS:
        raise FormatError(f"it has {count:,} tiers, and at most {MOST_TIERS:,} are read. Remove some.")


class _Values:
    def __init__(self, text: str) -> None:
        self._text = text
        self._found = (found for found in _VALUE.finditer(text) if found.lastindex)
        self._position = 0

    def string(self) -> str:
        return self._take(1).replace('""', '"')

    def time(self) -> float:
        return min(max(float(self._take(2).replace(",", ".")), -LATEST_TIME), LATEST_TIME)

    def count(self) -> int:
        return int(self.time())

    def check_finished(self) -> None:
        """Intervals that were typed in without raising the count would be lost."""
        if left := next(self._found, None):
            self._position = left.start()
            raise self.error("there is more here than the grid's sizes say. Correct the size above it.")

    def error(self, message: str) -> FormatError:
        return FormatError(message, self._text.count("\n", 0, self._position) + 1)

    def _take(self, group: int) -> str:
        found = next(self._found, None)
        self._position = found.start() if found else len(self._text)
        if found is None or found.lastindex != group:
            raise self.error(_DAMAGED)
        return found[group]


def _tier(values: _Values) -> Tier:
    points, name = values.string().strip() != "IntervalTier", values.string()
    _, _, size = values.time(), values.time(), values.count()
    intervals = []
    for _ in range(size):
        start = values.time()
        end = start if points else values.time()
        intervals.append(Interval(start, end, values.string()))
        if end < start and intervals[-1].text.strip():
            raise values.error(f"this interval ends at {end:g} s, before its start. Correct the times.")
    return Tier(name, tuple(sorted(intervals)), points)
