"""Writing Praat's TextGrids."""

from collections.abc import Iterator, Sequence

from asr.corpus.grids import Grid, Tier
from asr.formats.sources import Source
from asr.formats.tiers import TICK, whole_grid
from asr.results import Seconds, Transcript


def write_textgrid(transcripts: Sequence[Transcript], source: Source = Source()) -> Iterator[str]:
    """The `transcripts` of the recording `source`, in the long text form."""
    from praatio.utilities.textgrid_io import getTextgridAsStr

    grid = whole_grid(transcripts, source)
    extent = {"xmin": grid.start, "xmax": grid.end}
    tiers = [
        {"class": "TextTier", "entries": [(point.start, point.text) for point in tier.intervals]}
        if tier.points
        else {"class": "IntervalTier", "entries": _entries(tier, grid)}
        for tier in grid.tiers
    ]
    named = [{**own, **extent, "name": tier.name} for own, tier in zip(tiers, grid.tiers, strict=True)]
    text = getTextgridAsStr(
        {**extent, "tiers": named}, "long_textgrid", includeBlankSpaces=True, minimumIntervalLength=None
    )
    yield from text.removesuffix("\n").split("\n")


def _entries(tier: Tier, grid: Grid) -> list[tuple[Seconds, Seconds, str]]:
    """Empty intervals keep their boundaries, and the last is fitted to the end of the grid.

    Praat allows no overlap and no interval without length, though other programs write them.
    """
    entries: list[tuple[Seconds, Seconds, str]] = []
    for interval in tier.intervals:
        start = max(interval.start, entries[-1][1] if entries else grid.start)
        end = grid.end if interval is tier.intervals[-1] and not interval.text else interval.end
        end = min(end if end > start or not interval.text else start + TICK, grid.end)
        if start < end:
            entries.append((start, end, interval.text))
        elif interval.text and entries:
            entries[-1] = (*entries[-1][:2], f"{entries[-1][2]} {interval.text}".strip())
    return entries
