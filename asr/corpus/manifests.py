"""JSON manifests with one utterance an object, as NeMo, Hugging Face and WeNet have them."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from asr.corpus.collector import Collector
from asr.corpus.rows import add_rows, audio_folders, check_units, columns_of, row_utterance
from asr.errors import InputError
from asr.files.text import read_lines, text_suffix
from decoder import FormatError

MANIFEST_SUFFIXES = (".jsonl", ".ndjson", ".json")
TALLEST_FIRST_ENTRY = 2000  # lines, in an indented array

Entry = dict[str, Any]

_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)  # an id of 1.10 stays so
_NOT_AN_ENTRY = 'Write one object a line, such as {"audio_filepath": "a.wav", "text": "good morning"}'


def first_entry(path: Path, encoding: str | None) -> Entry:
    """The object that the file at `path` begins with, which tells its kind. Empty if it is no manifest."""
    if text_suffix(path) not in MANIFEST_SUFFIXES:
        return {}
    try:
        lines = filter(str.strip, read_lines(path, encoding))
        text = next(lines, "").strip()
        if text.startswith("["):
            text = "\n".join([text[1:], *islice(lines, TALLEST_FIRST_ENTRY)]).strip()
        entry, _ = _DECODER.raw_decode(text)
    except (ValueError, RecursionError):
        return {}
    return entry if isinstance(entry, dict) else {}


def is_utterance(entry: Entry) -> bool:
    """Whether an `entry` has both audio and text, or is NeMo's, which needs no text to be recognised."""
    return "audio_filepath" in entry or columns_of(list(_texts(entry))).keys() >= {"audio", "text"}


def names_audio(entry: Entry) -> bool:
    """Whether an `entry` has the name of an audio file."""
    return "audio" in columns_of(list(_texts(entry)))


def entries(path: Path, collector: Collector) -> Iterator[tuple[int | None, Entry]]:
    """The objects of JSON Lines, each after its line's number, or of one array. Numbers are left as text."""
    lines = collector.lines(path)
    found: Iterable[tuple[int | None, Any]]
    if lines and lines[0][1].startswith("["):
        try:
            found = [(None, entry) for entry in _parsed("\n".join(line for _, line in lines))]
        except FormatError as error:
            raise InputError(path, error.message, lines[(error.line or 1) - 1][0]) from error
    else:
        found = _parsed_lines(lines, path, collector)
    for number, entry in found:
        if isinstance(entry, dict):
            yield number, entry
        else:
            collector.leave_out(path, f"this is not a JSON object. {_NOT_AN_ENTRY}", number)


def read_manifest(path: Path, collector: Collector) -> None:
    """Adds the utterances of the manifest at `path` to `collector`."""
    rows = []
    for number, entry in entries(path, collector):
        with collector.item(path, number):
            rows.append((number, _values(entry)))
    segmented = {values.get("audio") for _, values in rows if "start" in values}
    roots, found = audio_folders(path), []
    for number, values in rows:
        # That of a whole file is only a rounded copy of its length.
        if values.get("audio") not in segmented or "end" in values:
            values.pop("duration", None)
        with collector.item(path, number):
            if not values.keys() & {"audio", "id"}:
                raise FormatError(f"no audio file is named. {_NOT_AN_ENTRY}")
            found.append(replace(row_utterance(values, roots, collector), source=str(path), line=number))
    add_rows(found, path, collector)


def text_of(value: Any) -> str | None:
    """A `value` of an entry, if it is a string or a number. JSON can hold halves of characters; UTF-8 not."""
    return value.encode(errors="replace").decode().strip() if isinstance(value, str) else None


def _parsed_lines(
    lines: list[tuple[int, str]], path: Path, collector: Collector
) -> Iterator[tuple[int, Any]]:
    for number, line in lines:
        try:
            yield number, _parsed(line)
        except FormatError as error:
            collector.leave_out(path, error.message, number)


def _parsed(text: str) -> Any:
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        message = f"this is not JSON (column {error.colno}: {error.msg}). {_NOT_AN_ENTRY}"
        raise FormatError(message, error.lineno) from error
    except RecursionError as error:
        raise FormatError(f"the brackets are nested too deeply. {_NOT_AN_ENTRY}") from error


def _texts(entry: Entry) -> dict[str, str]:
    """Hugging Face keeps a file's name one level down, as {"audio": {"path": ...}}."""
    flat = {key: value.get("path") if isinstance(value, dict) else value for key, value in entry.items()}
    return {key: text for key, value in flat.items() if (text := text_of(value)) is not None}


def _values(entry: Entry) -> dict[str, str]:
    """By role."""
    texts = _texts(entry)
    keys = list(texts)
    columns = columns_of(keys)
    if columns.keys() & {"start", "end"}:
        check_units(keys, columns)
    return {role: texts[keys[column]] for role, column in columns.items()}
