"""What tables and JSON manifests share: the names of their fields, and making utterances of their rows."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from asr.corpus.collector import Collector
from asr.corpus.fields import parse_channel, parse_gender, parse_span, parse_time, parse_weight
from asr.corpus.ids import recording_names, segment_id
from asr.corpus.records import Utterance
from decoder import FormatError

# Headings in order of preference, without case, spaces, punctuation or a unit.
_HEADINGS = {
    "audio": "audio audiopath audiofile audiofilepath audiofilename path filepath file filename wav wavpath "
    "wavfile wavfilename recording clip",
    "text": "text transcript transcription sentence words wrd normalizedtext reference txt",
    "id": "id utteranceid uttid utt utterance segmentid key",
    "speaker": "speaker speakerid spk spkid speakername clientid",
    "gender": "gender sex",
    "start": "start starttime begin begintime offset",
    "end": "end endtime stop",
    "duration": "duration",
    "channel": "channel",
    "weight": "weight",
}
_UNIT = re.compile(r"(?:[(\[]\s*+(\w*+)\s*+[)\]]|[_ ](m?s|m?secs?|(?:milli)?seconds))\s*+$", re.IGNORECASE)
_AUDIO_FOLDERS = ("", "clips", "wavs", "wav", "audio")


@lru_cache(maxsize=256)  # a manifest repeats its keys on every line
def plain_heading(heading: str) -> str:
    """A `heading` without case, spaces, punctuation or a unit."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", heading)).lower()


def columns_of(headings: Sequence[str]) -> dict[str, int]:
    """Which of the `headings` has each role, such as "audio" or "start"."""
    plain, columns = list(map(plain_heading, headings)), {}
    for role, names in _HEADINGS.items():
        if heading := next((name for name in names.split() if name in plain), None):
            columns[role] = plain.index(heading)
    return columns


def check_units(headings: Sequence[str], columns: Mapping[str, int], line: int | None = None) -> None:
    """Refuses the `headings` on a `line` if one of the `columns` of times is not in seconds."""
    for role in columns.keys() & {"start", "end", "duration"}:
        unit = _UNIT.search(headings[columns[role]])
        if unit and (unit[1] or unit[2] or "").lower() not in ("s", "sec", "secs", "seconds"):
            raise FormatError(f'"{headings[columns[role]]}" is not in seconds. Convert its values.', line)


def audio_folders(path: Path) -> list[Path]:
    """Where the audio that the list at `path` names may lie."""
    return [*(path.parent / name for name in _AUDIO_FOLDERS), Path()]


def row_utterance(values: dict[str, str], roots: list[Path], collector: Collector) -> Utterance:
    """Of a row's `values` by role, with its audio under one of the `roots`. `add_rows` completes it."""
    name = values.get("audio", values.get("id"))
    if not name:
        raise FormatError("the row names no audio file. Fill in the cell, or remove the row.")
    start, end = parse_span(values.get("start", ""), values.get("end", ""))
    if values.get("duration"):
        end = start + parse_time(values["duration"])
    channel = values.get("channel")
    return Utterance(
        id=values.get("id", ""),
        audio=collector.audio(name, roots),
        speaker=values.get("speaker", ""),
        words=tuple(values["text"].split()) if "text" in values else None,
        recording="",
        start=start,
        end=end,
        channel=parse_channel(channel) if channel else None,
        channel_name=channel or "A",
        gender=parse_gender(values.get("gender", "")),
        weight=parse_weight(values.get("weight", "")),
    )


def add_rows(rows: Sequence[Utterance], path: Path, collector: Collector) -> None:
    """Adds all the `rows` of the list at `path` to `collector`. Names left empty depend on the other rows."""
    names = recording_names(row.audio for row in rows)
    uses = Counter(row.audio for row in rows)

    def named(row: Utterance) -> Utterance:
        name = recording = names[row.audio]
        if uses[row.audio] > 1:
            name = segment_id(recording, row.channel_name, row.start, row.end)
        side = recording if row.channel is None else f"{recording}-{row.channel_name}"
        return replace(row, id=row.id or name, recording=recording, speaker=row.speaker or side)

    for utterance in first_of_each_id(map(named, rows), path, collector):
        collector.add(utterance)


def first_of_each_id(
    utterances: Iterable[Utterance], path: Path, collector: Collector
) -> Iterator[Utterance]:
    """The other `utterances` of the list at `path` become failures in `collector`."""
    firsts: dict[str, Utterance] = {}
    for utterance in utterances:
        first = firsts.setdefault(utterance.id, utterance)
        if first is utterance:
            yield utterance
        else:
            place = f"on line {first.line}" if first.line else "in the list"
            collector.leave_out(path, f'"{first.id}" is already {place}. Remove one.', utterance.line)
