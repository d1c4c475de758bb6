"""One line an utterance: Kaldi's `id words` and NIST's `words (id)`."""

from collections.abc import Iterator, Sequence

from asr.results import Transcript


def as_field(name: str) -> str:
    """An id or a word as one field of a line: white space inside it becomes an underscore."""
    return "_".join(name.split()) or "_"


def write_text(transcripts: Sequence[Transcript]) -> Iterator[str]:
    for transcript in transcripts:
        yield " ".join([as_field(transcript.id), *transcript.text.split()])


def write_trn(transcripts: Sequence[Transcript]) -> Iterator[str]:
    for transcript in transcripts:
        yield " ".join([*transcript.text.split(), f"({as_field(transcript.id)})"])
