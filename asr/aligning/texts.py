"""One recording and its transcript, as a corpus."""

import html
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from asr.corpus import Corpus, Utterance
from asr.corpus.folders import is_audio
from asr.corpus.ids import one_field, with_unique_ids
from asr.corpus.textgrids import textgrid_utterances
from asr.errors import InputError, naming
from asr.files.text import read_lines, text_suffix


def with_words(audio: Path, words: Sequence[str]) -> Corpus:
    name = one_field(audio.stem)
    return Corpus((Utterance(name, audio, name, tuple(words), name),))


def with_text_file(audio: Path, text: Path, encoding: str | None = None) -> Corpus:
    """Plain text; subtitles, whose times are ignored; or a TextGrid, whose intervals are utterances."""
    if is_audio(text):
        raise InputError(text, "is audio, not a transcript. Give the audio first, and then its text.")
    lines, suffix = list(read_lines(text, encoding)), text_suffix(text)
    corpus = with_words(audio, " ".join(_cue_lines(lines) if suffix in (".srt", ".vtt") else lines).split())
    if suffix == ".textgrid":
        with naming(text):
            return Corpus(with_unique_ids(textgrid_utterances(corpus.utterances[0], lines)))
    return corpus


def _cue_lines(lines: Sequence[str]) -> Iterator[str]:
    """A cue's text runs from the line of its times to the next blank line."""
    inside = False
    for line in lines:
        if "-->" in line or not line.strip():
            inside = "-->" in line
        elif inside:
            yield html.unescape(re.sub(r"<[^<>]*>|\{\\[^{}]*\}", "", line))
