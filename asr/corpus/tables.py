"""CSV and TSV tables with one utterance a row, Common Voice's among them."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from asr.corpus.collector import Collector
from asr.corpus.fields import parse_channel, parse_gender, parse_span, parse_time, parse_weight
from asr.corpus.folders import is_audio
from asr.corpus.ids import recording_names, segment_id
from asr.corpus.records import Utterance
from asr.errors import InputError, naming
from asr.files.text import LONGEST_LINE, read_lines
from decoder import FormatError

TABLE_SUFFIXES = (".csv", ".tsv")
LATEST_HEADER = 50  # lines
LONGEST_HEADER = 100_000  # characters
TALLEST_ROW = 200  # lines

# Headings in order of preference, without case, spaces, punctuation or a unit.
_HEADINGS = {
    "audio": "audio audiopath audiofile audiofilepath audiofilename path filepath file filename wav wavpath "
    "wavfile wavfilename recording clip",
    "text": "text transcript transcription sentence words wrd normalizedtext reference",
    "id": "id utteranceid uttid utt utterance segmentid key",
    "speaker": "speaker speakerid spk spkid speakername clientid",
    "gender": "gender sex",
    "start": "start starttime begin begintime offset",
    "end": "end endtime stop",
    "duration": "duration",
    "channel": "channel",
    "weight": "weight",
}
_DELIMITERS = "\t;,|"
_UNIT = re.compile(r"(?:[(\[]\s*+(\w*+)\s*+[)\]]|[_ ](m?s|m?secs?|(?:milli)?seconds))\s*+$", re.IGNORECASE)
_AUDIO_FOLDERS = ("", "clips", "wavs", "wav", "audio")


@dataclass(frozen=True)
class _Header:
    line: int  # 0 where the table has no header
    delimiter: str
    columns: dict[str, int]
    width: int
    quoted: bool = True


def is_corpus_table(path: Path, encoding: str | None) -> bool:
    with naming(path):
        header = _find_header(list(islice(read_lines(path, encoding), LATEST_HEADER)))
    return header is not None and "audio" in header.columns and "text" in header.columns


def read_table(path: Path, collector: Collector) -> None:
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))
    lines = list(collector.read(path))
    header = _find_header(lines[:LATEST_HEADER])
    if header is None:
        raise InputError(
            path, 'found no header row. Name the columns "audio" and "text", and optionally "speaker".'
        )
    if collector.need_words and "text" not in header.columns:
        raise InputError(path, 'no column holds the transcripts. Name it "text".', header.line)
    roots = [*(path.parent / name for name in _AUDIO_FOLDERS), Path()]
    found = []
    for number, cells in _rows(lines, header, path, collector):
        with collector.item(path, number):
            values = _values(cells, header)
            found.append(replace(_utterance(values, roots, collector), source=str(path), line=number))

    names = recording_names(utterance.audio for utterance in found)
    uses = Counter(utterance.audio for utterance in found)
    first_lines: dict[str, int | None] = {}
    for utterance in found:
        name = recording = names[utterance.audio]
        if uses[utterance.audio] > 1:
            name = segment_id(recording, utterance.channel_name, utterance.start, utterance.end)
        name = utterance.id or name
        if (first := first_lines.setdefault(name, utterance.line)) != utterance.line:
            collector.leave_out(path, f'"{name}" is already on line {first}. Remove one.', utterance.line)
            continue
        side = recording if utterance.channel is None else f"{recording}-{utterance.channel_name}"
        collector.add(replace(utterance, id=name, recording=recording, speaker=utterance.speaker or side))


def _find_header(lines: Sequence[str]) -> _Header | None:
    """The row that names the most columns, so that a title above it does no harm."""
    first = next(filter(str.strip, lines), "")
    for delimiter in _DELIMITERS:
        cells = _cells(first, delimiter)
        if len(cells) == 2 and is_audio(Path(cells[0].strip())):
            return _Header(0, delimiter, {"audio": 0, "text": 1}, 2)
    candidates = [
        header
        for number, line in enumerate(lines, 1)
        for delimiter in _DELIMITERS
        if len(line) <= LONGEST_HEADER and (header := _as_header(line, number, delimiter))
    ]
    return max(candidates, key=lambda header: len(header.columns), default=None)


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _as_header(line: str, number: int, delimiter: str) -> _Header | None:
    cells = _cells(line, delimiter)
    headings = [re.sub(r"[\W_]", "", _UNIT.sub("", cell)).lower() for cell in cells]
    columns = {}
    for role, names in _HEADINGS.items():
        if heading := next((name for name in names.split() if name in headings), None):
            columns[role] = headings.index(heading)
    if "audio" not in columns and not ("id" in columns and "text" in columns):
        return None
    if "start" not in columns or "end" in columns:
        columns.pop("duration", None)
    for role in columns.keys() & {"start", "end", "duration"}:
        unit = _UNIT.search(cells[columns[role]])
        if unit and (unit[1] or unit[2] or "").lower() not in ("s", "sec", "secs", "seconds"):
            raise FormatError(f'"{cells[columns[role]]}" is not in seconds. Convert the column.', number)
    # Common Voice never quotes a cell, and its sentences hold quotes that do not pair up.
    common_voice = delimiter == "\t" and "clientid" in headings and '"' not in line
    return _Header(number, delimiter, columns, len(cells), quoted=not common_voice)


def _rows(
    lines: Sequence[str], header: _Header, path: Path, collector: Collector
) -> Iterator[tuple[int, list[str]]]:
    """Numbered rows that are not empty. A quote that never closes spoils one line, not those after it."""
    position = header.line
    while position < len(lines):
        number, height = position + 1, 1
        cells = lines[position].split(header.delimiter)
        if header.quoted and '"' in lines[position]:
            ahead = (f"{line.rstrip(' ')}\n" for line in lines[position : position + TALLEST_ROW])
            reader = csv.reader(ahead, delimiter=header.delimiter, skipinitialspace=True, strict=True)
            try:
                parsed = next(reader)
                # In a TSV file, stray quotes on two rows would make one cell of all that lies between.
                if not any("\t" in cell and "\n" in cell for cell in parsed):
                    cells, height = parsed, reader.line_num
            except csv.Error:
                if len(cells) != header.width:
                    collector.leave_out(path, 'a quote is not closed. Write "" for one in a cell.', number)
                    cells = []
                cells = [cell.strip().strip('"') for cell in cells]
        position += height
        repeats_header = header.line > 0 and lines[number - 1] == lines[header.line - 1]
        if any(map(str.strip, cells)) and not repeats_header:
            yield number, cells


def _values(cells: list[str], header: _Header) -> dict[str, str]:
    last, text = header.width - 1, header.columns.get("text", len(cells))
    # In `a.wav,yes, no,` the extra cell is empty, but the space shows that the text was cut.
    cut = text < last < len(cells) - 1 and cells[text + 1][:1] == " " != cells[text][:1]
    if cut or any(map(str.strip, cells[header.width :])):
        # With numbers in the row, the extra cell could as well come from a decimal comma.
        if text != last or header.columns.keys() & {"start", "end", "weight"}:
            raise FormatError(
                f"{len(cells)} cells under {header.width} headings. Put double quotes around a cell that "
                f"holds {header.delimiter!r}."
            )
        cells = [*cells[:last], header.delimiter.join(cells[last:])]
    return {role: cells[column].strip() for role, column in header.columns.items() if column < len(cells)}


def _utterance(values: dict[str, str], roots: list[Path], collector: Collector) -> Utterance:
    """A row as it stands: names that it leaves empty depend on the other rows."""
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
