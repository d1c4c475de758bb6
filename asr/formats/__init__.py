"""The files that transcripts are written to."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath

from asr.errors import InputError, PathName
from asr.formats.ctm import write_ctm
from asr.formats.json import write_json
from asr.formats.subtitles import write_srt, write_vtt
from asr.formats.text import write_text, write_trn
from asr.formats.textgrid import write_textgrid
from asr.results import Transcript

__all__ = ["FORMATS", "format_for", "render"]


@dataclass(frozen=True)
class Format:
    suffix: str
    write: Callable[[Sequence[Transcript]], Iterator[str]]
    one_recording: bool = False  # the file is a single time line


FORMATS = {
    "text": Format(".txt", write_text),
    "trn": Format(".trn", write_trn),
    "ctm": Format(".ctm", write_ctm),
    "json": Format(".json", write_json),
    "srt": Format(".srt", write_srt, one_recording=True),
    "vtt": Format(".vtt", write_vtt, one_recording=True),
    "textgrid": Format(".TextGrid", write_textgrid, one_recording=True),
}


def format_for(path: PathName) -> str | None:
    """The format that a file's extension stands for, in any letter case and under `.gz` or `.xz`."""
    name = PurePath(path).name.lower().removesuffix(".gz").removesuffix(".xz")
    return next((key for key, known in FORMATS.items() if name.endswith(known.suffix.lower())), None)


def render(transcripts: Sequence[Transcript], format: str) -> Iterator[str]:
    """The lines of a file, without their ends."""
    if format not in FORMATS:
        raise InputError(format, f"there is no such format. Choose one of {', '.join(FORMATS)}.")
    recordings = {transcript.recording for transcript in transcripts}
    if FORMATS[format].one_recording and len(recordings) > 1:
        raise InputError(
            format, f"a file of this format holds one recording, not {len(recordings)}. Write one for each."
        )
    return FORMATS[format].write(transcripts)
