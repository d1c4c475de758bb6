"""NIST's time-marked words: `recording channel start duration word [confidence]`."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from asr.corpus.fields import LATEST_TIME
from asr.formats.text import as_data, as_field, is_comment
from asr.results import Seconds, Transcript, Word
from decoder import FormatError

_LAYOUT = "Write: recording channel start duration word [confidence]"
_SIGNS = {"<ALT_BEGIN>": "{", "<ALT>": "/", "<ALT_END>": "}"}
_ALTERNATION = "Write <ALT_BEGIN>, the branches with <ALT> between them, and <ALT_END>, a line each."
MOST_NEGATIVE_DURATION: Seconds = -1.0  # tools that round or shift times write small ones


def write_ctm(transcripts: Sequence[Transcript]) -> Iterator[str]:
    """The words of `transcripts`, sorted by recording, channel and time, as sclite demands."""
    rows = [
        (as_field(transcript.recording), as_field(transcript.channel), word)
        for transcript in transcripts
        for word in transcript.words
    ]
    for recording, channel, word in sorted(rows, key=lambda row: (*row[:2], row[2].start)):
        duration = round(word.end, 3) - round(word.start, 3)  # so that words which touch still do
        line = as_data(f"{recording} {channel} {word.start:.3f} {duration:.3f} {as_field(word.text)}")
        yield line if word.confidence is None else f"{line} {word.confidence:.4f}"


def read_ctm(lines: Iterable[str], as_sclite: bool = False) -> list[Transcript]:
    """One transcript for each channel of each recording in `lines`, its words in order of time.

    Its id is the recording's name, followed by `-channel` if the recording has several channels.
    With `as_sclite`, an alternation comes as the words `{ a / b }`, and a negative duration is kept, since it
    moves the word's midpoint. Otherwise an alternation is refused, and such a word has no length.
    """
    recordings: dict[str, dict[str, list[list[Word]]]] = defaultdict(lambda: defaultdict(list))
    for (recording, channel), group in _groups(lines, as_sclite):
        recordings[recording][channel].append(group)
    return [
        Transcript(
            id=recording if len(channels) == 1 else f"{recording}-{channel}",
            words=tuple(word for group in sorted(groups, key=lambda group: group[0].start) for word in group),
            recording=recording,
            start=0.0,
            end=max(word.end for group in groups for word in group),
            channel=channel,
        )
        for recording, channels in recordings.items()
        for channel, groups in channels.items()
    ]


def _groups(lines: Iterable[str], as_sclite: bool) -> Iterator[tuple[list[str], list[Word]]]:
    """Each word, or whole alternation, with its recording and channel."""
    place: list[str] = []
    group: list[Word | str] = []  # signs have no times
    depth = opened_at = 0
    for number, line in enumerate(lines, 1):
        if not (fields := line.split()) or is_comment(line):
            continue
        if len(fields) < 5:
            raise FormatError(
                f"a CTM line has at least 5 fields, and this has {len(fields)}. {_LAYOUT}", number
            )
        sign = _SIGNS.get(fields[4].upper())
        if sign and not as_sclite:
            raise FormatError(
                "alternatives are read only to count word errors. Give one word a line.", number
            )
        if depth == 0:
            if sign in ("/", "}"):
                raise FormatError(f"{fields[4]} is in no alternation. {_ALTERNATION}", number)
            place, group, opened_at = fields[:2], [], number
        elif fields[:2] != place:
            break
        if sign in ("/", "}") and group[-1] in ("{", "/"):
            group.append("@")
        group.append(sign or ("@" if depth and fields[4] == "@" else _word(fields, number, as_sclite)))
        depth += (sign == "{") - (sign == "}")
        if depth == 0 and (starts := [word.start for word in group if isinstance(word, Word)]):
            start = min(starts)
            yield place, [word if isinstance(word, Word) else Word(word, start, start) for word in group]
    if depth:
        raise FormatError(f"this alternation has no <ALT_END>. {_ALTERNATION}", opened_at)


def _word(fields: list[str], line: int, as_sclite: bool) -> Word:
    start, duration = _number("start", fields[2], line), _number("duration", fields[3], line)
    if duration < MOST_NEGATIVE_DURATION:
        raise FormatError(f"the duration {fields[3]} is negative. {_LAYOUT}", line)
    if max(abs(start), start + duration) > LATEST_TIME:
        raise FormatError(f"times must be seconds, up to {LATEST_TIME:,.0f}. {_LAYOUT}", line)
    has_confidence = len(fields) > 5 and fields[5].upper() not in ("NA", "<NA>")
    confidence = _number("confidence", fields[5], line) if has_confidence else None
    return Word(fields[4], start, start + (duration if as_sclite else max(duration, 0)), confidence)


def _number(name: str, field: str, line: int) -> float:
    try:
        value = float(field.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise FormatError(f'the {name} "{field[:40]}" is not a number. {_LAYOUT}', line)
    return value
