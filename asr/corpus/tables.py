"""CSV and TSV tables with one utterance a row, Common Voice's and LJSpeech's among them."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from asr.corpus.collector import Collector
from asr.corpus.folders import is_audio
from asr.corpus.rows import add_rows, audio_folders, check_units, columns_of, plain_heading, row_utterance
from asr.errors import InputError, naming
from asr.files.text import LONGEST_LINE, read_lines
from decoder import FormatError

TABLE_SUFFIXES = (".csv", ".tsv")
LATEST_HEADER = 50  # lines
LONGEST_HEADER = 100_000  # characters
TALLEST_ROW = 200  # lines

_DELIMITERS = "\t;,|"
_QUOTED_CELL = re.compile(r'"((?:[^"]|"")*+)"')


@dataclass(frozen=True)
class _Header:
    line: int  # 0 where the table has no header
    delimiter: str
    columns: dict[str, int]
    width: int
    quoted: bool = True
    ljspeech: bool = False  # one speaker, and any second text is the first with its numbers spelled out


def is_corpus_table(path: Path, encoding: str | None) -> bool:
    """Whether the text file at `path` has columns of audio and of text."""
    with naming(path):
        header = _find_header(list(islice(read_lines(path, encoding), LATEST_HEADER)))
    return header is not None and "audio" in header.columns and "text" in header.columns


def read_table(path: Path, collector: Collector) -> None:
    """Adds the rows of the table at `path` to `collector`."""
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))
    lines = list(collector.read(path))
    header = _find_header(lines[:LATEST_HEADER])
    if header is None:
        raise InputError(
            path, 'found no header row. Name the columns "audio" and "text", and optionally "speaker".'
        )
    if collector.need_words and "text" not in header.columns:
        raise InputError(path, 'no column holds the transcripts. Name it "text".', header.line)
    roots, found = audio_folders(path), []
    for number, cells in _rows(lines, header, path, collector):
        with collector.item(path, number):
            values = _values(cells, header)
            if header.ljspeech:
                values["speaker"] = path.absolute().parent.name
                values["text"] = values.get("text") or "".join(cells[1:2])
            found.append(replace(row_utterance(values, roots, collector), source=str(path), line=number))
    add_rows(found, path, collector)


def _find_header(lines: Sequence[str]) -> _Header | None:
    """The row that names the most columns, so that a title above it does no harm."""
    first = next(filter(str.strip, lines), "")
    for delimiter in _DELIMITERS:
        cells = _cells(first, delimiter)
        if len(cells) == 2 and is_audio(Path(cells[0].strip())):
            return _Header(0, delimiter, {"audio": 0, "text": 1}, 2)
    if piped := _piped_without_header(lines):
        return piped
    candidates = [
        header
        for number, line in enumerate(lines, 1)
        for delimiter in _DELIMITERS
        if len(line) <= LONGEST_HEADER and (header := _as_header(line, number, delimiter))
    ]
    return max(candidates, key=lambda header: len(header.columns), default=None)


def _piped_without_header(lines: Sequence[str]) -> _Header | None:
    """LJSpeech's `id|text|spoken text`, and its relatives with a speaker before or after the text."""
    rows = [[cell.strip() for cell in line.split("|")] for line in lines if line.strip()]
    width = len(rows[0]) if rows else 0
    rows_like_first = [row for row in rows if len(row) == width]
    if width not in (2, 3) or 2 * len(rows_like_first) <= len(rows):
        return None
    if any(len(columns_of(row)) > 1 for row in rows) or "audio" in columns_of(rows[0][:1]):
        return None
    columns = {"audio": 0, "text": width - 1}
    if width == 3:
        for speaker, text in ((1, 2), (2, 1)):
            names = all(len(row[speaker].split()) == 1 for row in rows_like_first)
            if names and any(" " in row[text] for row in rows_like_first):
                return _Header(0, "|", {"audio": 0, "text": text, "speaker": speaker}, width, quoted=False)
    return _Header(0, "|", columns, width, quoted=False, ljspeech=not is_audio(Path(rows[0][0])))


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _as_header(line: str, number: int, delimiter: str) -> _Header | None:
    cells = _cells(line, delimiter)
    columns = columns_of(cells)
    if "audio" not in columns and not ("id" in columns and "text" in columns):
        return None
    if "start" not in columns or "end" in columns:
        columns.pop("duration", None)
    check_units(cells, columns, number)
    # Common Voice never quotes a cell, and its sentences hold quotes that do not pair up.
    common_voice = delimiter == "\t" and "clientid" in map(plain_heading, cells) and '"' not in line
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
                spanned = lines[position : position + reader.line_num]
                if len(spanned) == 1 or _is_one_row(spanned, parsed, header, path, number, collector):
                    cells, height = parsed, reader.line_num
            except csv.Error:
                if len(cells) != header.width:
                    collector.leave_out(path, 'a quote is not closed. Write "" for one in a cell.', number)
                    cells = []
                cells = [cell.strip().strip('"') for cell in cells]
        elif not header.quoted and ('""' in lines[position] or lines[position].startswith('"')):
            cells = list(map(_unquoted, cells))
        position += height
        repeats_header = header.line > 0 and lines[number - 1] == lines[header.line - 1]
        if any(map(str.strip, cells)) and not repeats_header:
            yield number, cells


def _unquoted(cell: str) -> str:
    """A spreadsheet adds quotes when it saves a table whose format has none."""
    found = _QUOTED_CELL.fullmatch(cell)
    return found[1].replace('""', '"') if found else cell


def _is_one_row(
    lines: Sequence[str], cells: list[str], header: _Header, path: Path, number: int, collector: Collector
) -> bool:
    """Of `lines` that CSV's rules make one row of `cells`. Stray quotes on two rows have that effect too."""
    if any("\t" in cell and "\n" in cell for cell in cells):  # TSV files seldom quote
        return False
    column = header.columns.get("audio", header.columns.get("id", 0))
    rows = [row for line in lines if len(row := line.split(header.delimiter)) >= header.width]
    names, roots = [row[column].strip().strip('"') for row in rows], audio_folders(path)
    audio = [name for name in names if name and (is_audio(Path(name)) or collector.finder.find(name, roots))]
    quote = f"a quote opens here and closes on line {number + len(lines) - 1}"
    if len(audio) > 1:
        collector.note(path, f"{quote}, but the lines name audio files, so each is read as a row.", number)
        return False
    if sum(len(name.split()) == 1 for name in names) > 1:
        collector.note(path, f'{quote}, so they are one row. If they are not, write "" for a quote.', number)
    return True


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
