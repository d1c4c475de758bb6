"""The files that transcripts are written to."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePath

from asr.corpus import Corpus, Utterance
from asr.corpus.annotations import tier_names, with_tiers
from asr.errors import ArgumentError, InputError, PathName
from asr.formats.ctm import write_ctm
from asr.formats.elan import write_elan
from asr.formats.json import write_json
from asr.formats.page import write_page
from asr.formats.sources import Source
from asr.formats.subtitles import write_srt, write_vtt
from asr.formats.table import write_csv
from asr.formats.text import write_text, write_trn
from asr.formats.textgrid import write_textgrid
from asr.results import Transcript

__all__ = ["FORMATS", "format_for", "render"]


@dataclass(frozen=True)
class Format:
    """A kind of file: its usual `suffix`, and the function that gives its lines."""

    suffix: str
    write: Callable[..., Iterator[str]]
    one_recording: bool = False  # the file is a single time line
    takes_source: bool = False  # `write` takes a Source after the transcripts
    has_tiers: bool = False


FORMATS = {
    "text": Format(".txt", write_text),
    "trn": Format(".trn", write_trn),
    "ctm": Format(".ctm", write_ctm),
    "json": Format(".json", write_json),
    "csv": Format(".csv", write_csv),
    "srt": Format(".srt", write_srt, one_recording=True),
    "vtt": Format(".vtt", write_vtt, one_recording=True),
    "textgrid": Format(".TextGrid", write_textgrid, one_recording=True, takes_source=True, has_tiers=True),
    "eaf": Format(".eaf", write_elan, one_recording=True, takes_source=True, has_tiers=True),
    "html": Format(".html", write_page, one_recording=True, takes_source=True),
}


def format_for(path: PathName) -> str | None:
    """The format that the extension of `path` stands for, in any letter case and under `.gz` or `.xz`."""
    name = PurePath(path).name.lower().removesuffix(".gz").removesuffix(".xz")
    return next((key for key, known in FORMATS.items() if name.endswith(known.suffix.lower())), None)


def render(
    transcripts: Sequence[Transcript],
    format: str,
    *,
    corpus: Corpus | None = None,
    audio: PathName | None = None,
    tier: str | Sequence[str] | None = None,
    keep_tiers: bool = False,
    path: PathName | None = None,
) -> Iterator[str]:
    """The lines of a file, without their ends. Raises InputError.

    Args:
        transcripts: Of one recording, unless the format is text, trn, ctm, json or csv.
        format: A key of FORMATS.
        corpus: What was aligned or transcribed. It gives a page its audio, an ELAN file its link to the
            audio, and a TextGrid the recording's length and the names and order of the user's tiers.
        audio: The recording's file, where there is no corpus.
        tier: As it was given to `align_corpus`.
        keep_tiers: Add to the tiers of the TextGrid or ELAN file that was the transcript.
        path: Where the lines will be saved, for an ELAN file's relative link to its audio.

    >>> page = "\\n".join(render([align("talk.wav", "good morning")], "html", audio="talk.wav"))
    """
    if format not in FORMATS:
        raise InputError(format, f"there is no such format. Choose one of {', '.join(FORMATS)}.")
    chosen, recordings = FORMATS[format], {transcript.recording for transcript in transcripts}
    if chosen.one_recording and len(recordings) > 1:
        raise InputError(
            format, f"a file of this format holds one recording, not {len(recordings)}. Write one for each."
        )
    if keep_tiers and not chosen.has_tiers:
        raise ArgumentError(
            "keep_tiers", f"a {format} file has no tiers. Use `format=textgrid` or `format=eaf`."
        )
    if keep_tiers and corpus is None:
        raise ArgumentError(
            "keep_tiers", "the tiers come from the corpus that was aligned. Give `corpus=` too."
        )
    if not chosen.takes_source:
        return chosen.write(transcripts)
    source = Source((), tier_names(tier), keep_tiers, None if path is None else Path(path))
    if corpus is not None and recordings:
        source = replace(source, utterances=_utterances(corpus, min(recordings), source.tiers))
    elif audio is not None:
        source = replace(source, utterances=[Utterance("audio", Path(audio), "", None, "audio")])
    return chosen.write(transcripts, source)


def _utterances(corpus: Corpus, recording: str, tiers: Sequence[str]) -> Sequence[Utterance]:
    own = tuple(utterance for utterance in corpus.utterances if utterance.recording == recording)
    if not own:
        raise ArgumentError(
            "corpus", f'it has no recording "{recording}". Give the one that the words came from.'
        )
    return with_tiers(Corpus(own), tiers, every_name=False).utterances
