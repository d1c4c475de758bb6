"""The bytes are a list of utterances or a transcript, in a folder with the recordings a.wav and b.wav."""

from functools import cache
from pathlib import Path

import numpy as np
import soundfile

from asr.aligning import with_text_file
from asr.corpus import Utterance, read_corpus, read_references
from asr.corpus.elan import read_elan
from asr.corpus.textgrids import read_textgrid
from asr.errors import InputError
from asr.formats import render
from asr.results import Transcript, Word

_RATE, _SECONDS = 8000, 3


@cache
def _recording(folder: Path) -> Path:
    for name in ("a.wav", "b.wav"):
        soundfile.write(folder / name, np.zeros((_SECONDS * _RATE, 2)), _RATE)
    return folder / "a.wav"


def listed(name: str, data: bytes, folder: Path) -> None:
    """A manifest or a table. A row that is left out counts as a refusal."""
    path = _recording(folder).with_name(name)
    path.write_bytes(data)
    read_references(path)
    corpus = read_corpus(path)
    for problem in corpus.failures:
        raise InputError(problem.source, problem.message, problem.line)


def transcript(name: str, data: bytes, folder: Path) -> None:
    """It is written again with its own tiers and those of an alignment, and that must be readable."""
    audio, path = _recording(folder), folder / name
    path.write_bytes(data)
    corpus = with_text_file(audio, path)
    aligned = [_evenly_timed(utterance) for utterance in corpus.utterances]
    # Their FormatError is no InputError, and so is a finding.
    read_textgrid(list(render(aligned, "textgrid", corpus=corpus, keep_tiers=True)))
    read_elan(list(render(aligned, "eaf", corpus=corpus, keep_tiers=True)), audio)


def _evenly_timed(utterance: Utterance) -> Transcript:
    texts = utterance.words or ()
    start, end = min(utterance.start, _SECONDS), min(utterance.end or _SECONDS, _SECONDS)
    times = np.linspace(start, end, len(texts) + 1).tolist()
    words = tuple(map(Word, texts, times, times[1:]))
    return Transcript(
        utterance.id, words, utterance.recording, start, end, utterance.channel_name, utterance.speaker
    )
