"""CSV for R, pandas and spreadsheets: a row for each word, phone and flag."""

import csv
import io
import re
from collections.abc import Iterator, Sequence

from asr.results import Flag, Phone, Transcript, Word

COLUMNS = (
    *("recording", "utterance", "speaker", "channel", "utterance_score"),
    *("level", "word_number", "word", "label", "start", "end", "duration", "confidence"),
)
_FORMULA = re.compile(r"'*[-=+@\uff0d\uff1d\uff0b\uff20]")


def write_csv(transcripts: Sequence[Transcript]) -> Iterator[str]:
    """The `transcripts` under a line of headings. Each word's phones follow it."""
    yield _line(COLUMNS)
    for transcript in transcripts:
        names = (transcript.recording, transcript.id, transcript.speaker, transcript.channel)
        head = [*map(_as_text, names), _probability(transcript.score)]
        for number, word in enumerate(transcript.words, 1):
            items: list[Word | Phone] = [word, *word.phones]
            for item in items:
                level = "word" if item is word else "phone"
                text = [level, str(number), _as_text(word.text), _as_text(item.text)]
                yield _line([*head, *text, *_times(item), _probability(item.confidence)])
        for flag in transcript.flags:
            yield _line([*head, "flag", "", _as_text(flag.text), flag.kind, *_times(flag), ""])


def _as_text(text: str) -> str:
    """A spreadsheet runs a cell that starts as a formula does, unless an apostrophe comes first."""
    text = " ".join(text.split())
    return f"'{text}" if _FORMULA.match(text) else text


def _times(item: Word | Phone | Flag) -> list[str]:
    start, end = round(item.start, 3), round(item.end, 3)
    return [f"{time:.3f}" for time in (start, end, end - start)]


def _probability(value: float | None) -> str:
    return "" if value is None else f"{value:.4f}"


def _line(cells: Sequence[str]) -> str:
    """Where a spreadsheet parts cells at semicolons, an unquoted one could start a formula."""
    line = io.StringIO()
    has_semicolon = any(";" in cell for cell in cells)
    csv.writer(
        line, quoting=csv.QUOTE_ALL if has_semicolon else csv.QUOTE_MINIMAL, lineterminator=""
    ).writerow(cells)
    return line.getvalue()
