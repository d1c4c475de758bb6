"""Praat TextGrids, with the tier names that the Montreal Forced Aligner uses."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from asr.results import Flag, Phone, Seconds, Transcript, Word

_TICK: Seconds = 0.001  # Praat has no intervals of zero length

Interval = tuple[Seconds, Seconds, str]


def write_textgrid(transcripts: Sequence[Transcript]) -> Iterator[str]:
    """Tiers `words`, `phones` and `flags`; `NAME - words` and so on for each of several voices."""
    from praatio.utilities.textgrid_io import getTextgridAsStr

    tiers: dict[str, list[Interval]] = {}
    has_phones = any(word.phones for transcript in transcripts for word in transcript.words)
    for prefix, own in _voices(transcripts).items():
        words = [word for transcript in own for word in transcript.words]
        tiers[f"{prefix}words"] = _intervals(words)
        if has_phones:
            tiers[f"{prefix}phones"] = _intervals(phone for word in words for phone in word.phones)
        if flags := [flag for transcript in own for flag in transcript.flags]:
            tiers[f"{prefix}flags"] = _intervals(
                replace(flag, text=f"{flag.kind}: {flag.text}" if flag.text else flag.kind) for flag in flags
            )
    ends = [round(float(transcript.end), 3) for transcript in transcripts]
    extent = {"xmin": 0.0, "xmax": max([_TICK, *ends, *(tier[-1][1] for tier in tiers.values() if tier)])}
    grid = {
        **extent,
        "tiers": [
            {"class": "IntervalTier", "name": name, "entries": entries, **extent}
            for name, entries in tiers.items()
        ],
    }
    yield from getTextgridAsStr(grid, "long_textgrid", includeBlankSpaces=True).splitlines()


def _voices(transcripts: Sequence[Transcript]) -> dict[str, list[Transcript]]:
    """The transcripts of each speaker and channel, by the prefix of their tiers' names."""
    voices: dict[tuple[str, str], list[Transcript]] = defaultdict(list)
    for transcript in transcripts:
        voices[" ".join(transcript.speaker.split()), transcript.channel].append(transcript)
    if len(voices) <= 1:
        return {"": next(iter(voices.values()), [])}
    named_by_speaker = len({speaker for speaker, _ in voices if speaker}) == len(voices)
    return {
        f"{speaker if named_by_speaker else f'{speaker} {channel}'.strip()} - ": own
        for (speaker, channel), own in voices.items()
    }


def _intervals(items: Iterable[Word | Phone | Flag]) -> list[Interval]:
    """In order of time. A tier allows no overlap, so an item starts no earlier than the last one ends."""
    intervals = []
    end = 0.0
    for item in sorted(items, key=lambda item: item.start):
        start = max(end, round(float(item.start), 3))
        end = round(max(start + _TICK, float(item.end)), 3)
        intervals.append((start, end, " ".join(item.text.split())))
    return intervals
