"""NIST's time-marked words: `recording channel start duration word [confidence]`."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from asr.corpus.fields import LATEST_TIME
from asr.formats.text import as_field
from asr.results import Transcript, Word
from decoder import FormatError

_LAYOUT = "Write: recording channel start duration word [confidence]"


def write_ctm(transcripts: Sequence[Transcript]) -> Iterator[str]:
    """Sorted by recording, channel and time, as sclite demands."""
    rows = [
        (as_field(transcript.recording), as_field(transcript.channel), word)
        for transcript in transcripts
        for word in transcript.words
    ]
    for recording, channel, word in sorted(rows, key=lambda row: (*row[:2], row[2].start)):
        duration = round(word.end, 3) - round(word.start, 3)  # so that words which touch still do
        line = f"{recording} {channel} {word.start:.3f} {duration:.3f} {as_field(word.text)}"
        yield line if word.confidence is None else f"{line} {word.confidence:.4f}"


def read_ctm(lines: Iterable[str]) -> list[Transcript]:
    """One transcript for each channel of each recording, its words in order of time.

    Its id is the recording's name, followed by `-channel` if the recording has several channels.
    """
    recordings: dict[str, dict[str, list[Word]]] = defaultdict(lambda: defaultdict(list))
    for number, line in enumerate(lines, 1):
        fields = line.split()
        if fields and not fields[0].startswith(";;"):
            word = _word(fields, number)
            recordings[fields[0]][fields[1]].append(word)
    return [
        Transcript(
            id=recording if len(channels) == 1 else f"{recording}-{channel}",
            words=tuple(sorted(words, key=lambda word: word.start)),
            recording=recording,
            start=0.0,
            end=max(word.end for word in words),
            channel=channel,
        )
        for recording, channels in recordings.items()
        for channel, words in channels.items()
    ]


def _word(fields: list[str], line: int) -> Word:
    if len(fields) < 5:
        raise FormatError(f"a CTM line has at least 5 fields, and this has {len(fields)}. {_LAYOUT}", line)
    if fields[4].upper() == "<ALT_BEGIN>":
        raise FormatError("a CTM file cannot hold alternatives. Give it as it was before filtering.", line)
    start, duration = _number("start", fields[2], line), _number("duration", fields[3], line)
    if duration < 0:
        raise FormatError(f"the duration {fields[3]} is negative. {_LAYOUT}", line)
    if max(abs(start), start + duration) > LATEST_TIME:
        raise FormatError(f"times must be seconds, up to {LATEST_TIME:,.0f}. {_LAYOUT}", line)
    has_confidence = len(fields) > 5 and fields[5].upper() not in ("NA", "<NA>")
    confidence = _number("confidence", fields[5], line) if has_confidence else None
    return Word(fields[4], start, start + duration, confidence)


def _number(name: str, field: str, line: int) -> float:
    try:
        value = float(field.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise FormatError(f'the {name} "{field[:40]}" is not a number. {_LAYOUT}', line)
    return value
