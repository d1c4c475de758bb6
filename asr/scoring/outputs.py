"""The words in output formats that were not made for scoring: subtitles, TextGrids, ELAN files and CSV."""

import csv
import math
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from asr.corpus import Utterance
from asr.corpus.annotations import annotated_corpus, annotation_file
from asr.corpus.captions import are_captions, read_captions
from asr.files.text import text_suffix
from asr.formats.table import COLUMNS
from asr.results import Transcript, Word
from decoder import FormatError

_GUARD = re.compile(r"^'(?='*[-=+@\uff0d\uff1d\uff0b\uff20])")  # keeps a spreadsheet from running a cell
_REMEDY = "Give the file as `format=csv` wrote it."


def recording_text(path: Path, lines: Sequence[str], encoding: str | None) -> str | None:
    """All that is said in the `lines` of the subtitles, TextGrid or ELAN file at `path`; None for others.

    `encoding` is the file's code page. Raises FormatError.
    """
    suffix = text_suffix(path)
    if suffix == ".html":
        raise FormatError("a page is for looking at, and is not scored. Write the words with `format=json`.")
    if suffix in (".srt", ".vtt") or are_captions(lines):
        return " ".join(read_captions(lines))
    if file := annotation_file(path, lines, encoding, Utterance(path.stem, path, "", None, path.stem)):
        utterances = annotated_corpus(file, lines, timed_words=False).utterances
        return " ".join(word for utterance in utterances for word in utterance.words or ())
    return None


def is_table(first_line: str) -> bool:
    """Whether `first_line` has the headings of our CSV format."""
    return first_line.replace('"', "").strip() == ",".join(COLUMNS)


def read_table(lines: Sequence[str]) -> list[Transcript]:
    """The words in the `lines` of our CSV format, by utterance. Raises FormatError."""
    spoken: dict[tuple[str, ...], list[Word]] = defaultdict(list)
    for number, line in enumerate(lines[1:], 2):
        if not line.strip(", "):
            continue
        try:
            row = dict(zip(COLUMNS, (_GUARD.sub("", cell) for cell in next(csv.reader([line]))), strict=True))
            start, end = float(row["start"]), float(row["end"])
            confidence = float(row["confidence"]) if row["confidence"] else None
        except (ValueError, csv.Error) as error:
            raise FormatError(f"the row does not fit the headings. {_REMEDY}", number) from error
        if not math.isfinite(start + end + (confidence or 0)):
            raise FormatError(f"a time or confidence is not finite. {_REMEDY}", number)
        if row["level"] == "word":
            names = (row["utterance"], row["recording"], row["channel"], row["speaker"])
            spoken[names].append(Word(row["label"], start, end, confidence))
    return [
        Transcript(name, tuple(words), recording, words[0].start, words[-1].end, channel, speaker)
        for (name, recording, channel, speaker), words in spoken.items()
    ]
