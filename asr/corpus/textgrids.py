"""Praat TextGrids as transcripts: a tier is a speaker, and an interval with text is an utterance."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from asr.corpus.fields import LATEST_TIME
from asr.corpus.ids import segment_id
from asr.corpus.records import Utterance
from asr.results import Seconds
from decoder import FormatError

# Praat's long and short forms are one sequence of quoted strings and free-standing numbers; the rest
# is comment. praatio searches for headings instead, and fails on a label such as "item [noise]".
_VALUE = re.compile(r'"((?:[^"]|"")*+)"|![^\n]*|(?<![^\s=])([-+]?\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?)(?!\S)')
_WORD_TIER = re.compile(r"(?:.* - )?words?", re.IGNORECASE)
_OTHER_TIER = re.compile(r"(?:.* - )?(?:phone(?:me)?s?|syllables?|notes?|comments?|flags)", re.IGNORECASE)
_PAUSES = ("sil", "sp", "<eps>", "<sil>")
_DAMAGED = "this is not a whole TextGrid. In Praat, save it again with Save as text file."


@dataclass(frozen=True, order=True)
class _Interval:
    start: Seconds
    end: Seconds
    tier: str
    text: str


def textgrid_utterances(whole: Utterance, lines: Sequence[str]) -> list[Utterance]:
    """An aligner's grid, with a tier called "words", is one utterance; so is a grid with no text."""
    intervals = sorted(
        interval
        for interval in _intervals("\n".join(lines))
        if interval.text and interval.text not in _PAUSES and not _OTHER_TIER.fullmatch(interval.tier)
    )
    words = [interval.text for interval in intervals if _WORD_TIER.fullmatch(interval.tier)]
    if words or not intervals:
        return [replace(whole, words=tuple(" ".join(words).split()))]
    several_speakers = len({interval.tier for interval in intervals}) > 1
    return [
        replace(
            whole,
            id=segment_id(whole.id, "A", interval.start, interval.end) if len(intervals) > 1 else whole.id,
            # Tiers called "A" and "B" in many files are different people, so the name alone is not enough.
            speaker=f"{whole.speaker}-{interval.tier}" if several_speakers else whole.speaker,
            words=tuple(interval.text.split()),
            start=interval.start,
            end=interval.end,
        )
        for interval in intervals
    ]


def _intervals(text: str) -> Iterator[_Interval]:
    values = (found for found in _VALUE.finditer(text) if found.lastindex)

    def take(group: int) -> str:
        found = next(values, None)
        if found is None or found.lastindex != group:
            raise FormatError(_DAMAGED, text.count("\n", 0, found.start() if found else len(text)) + 1)
        return found[group]

    def string() -> str:
        return take(1).replace('""', '"').strip()

    def number() -> float:
        return min(max(float(take(2).replace(",", ".")), 0.0), LATEST_TIME)

    if not string().startswith("ooTextFile") or string() != "TextGrid":
        raise FormatError(_DAMAGED, 1)
    _, _, tiers = number(), number(), number()
    for _ in range(int(tiers)):
        kind, tier, _, _, size = string(), string(), number(), number(), number()
        for _ in range(int(size)):
            if kind == "IntervalTier":
                yield _Interval(number(), number(), tier, string())
            else:
                _, _ = number(), string()
