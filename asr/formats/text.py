"""One line an utterance: Kaldi's `id words` and NIST's `words (id)`."""

import re
from collections.abc import Iterator, Sequence

from asr.results import Transcript

_COMMENT = ";;"
_ID_MARKS = re.compile(r"[\d_]|\w[-./\\]\w|^[b-hj-np-tvwxz]$")
_TRN_ID = re.compile(r"\(\s*([^()\s]+)(?:\s+-?\d+)?\s*\)")  # Sphinx puts a score after the id


def as_field(name: str) -> str:
    """`name`, an id or a word, as one field of a line: white space inside it becomes an underscore."""
    return "_".join(name.replace("\ufeff", "").replace("\u200b", " ").split()) or "_"


def as_data(line: str) -> str:
    """`line`, with one space in front if it would otherwise be a comment."""
    return f" {line}" if line.startswith(_COMMENT) else line


def is_comment(line: str) -> bool:
    """Whether `line` is a comment, and not what `as_data` wrote."""
    return line.lstrip().startswith(_COMMENT) and not line.startswith(f" {_COMMENT}")


def looks_like_id(field: str) -> bool:
    """Whether `field` is unlike a word: it has a digit, an underscore or parts, or is one consonant."""
    return _ID_MARKS.search(field) is not None


def split_trn(line: str) -> tuple[str, str] | None:
    """The words and the id of a trn `line`; None if it ends in no id. An id may hold parentheses."""
    line = line.strip()
    last = "".join(line.rsplit(maxsplit=1)[-1:])
    if len(last) > 2 and last[0] + last[-1] == "()":
        return line[: -len(last)], last[1:-1]
    found = _TRN_ID.fullmatch(line, max(0, line.rfind("(")))
    return (line[: found.start()], found[1]) if found else None


def write_text(transcripts: Sequence[Transcript]) -> Iterator[str]:
    """A line `id words` for each of the `transcripts`."""
    for transcript in transcripts:
        yield as_data(" ".join([as_field(transcript.id), *transcript.text.split()]))


def write_trn(transcripts: Sequence[Transcript]) -> Iterator[str]:
    """A line `words (id)` for each of the `transcripts`."""
    for transcript in transcripts:
        yield as_data(" ".join([*transcript.text.split(), f"({as_field(transcript.id)})"]))
