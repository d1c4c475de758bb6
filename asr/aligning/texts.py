"""One recording and its transcript, as a corpus."""

import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from asr.aligning.batch import Alignments
from asr.corpus import Corpus, Utterance
from asr.corpus.annotations import annotated_corpus, annotation_file
from asr.corpus.folders import is_audio
from asr.corpus.ids import one_field
from asr.corpus.sidecars import text_lines
from asr.errors import ArgumentError, InputError, PathName, naming
from asr.files.text import read_lines
from asr.results import Annotation, Flag, Word

Labelled = TypeVar("Labelled", Word, Flag, Annotation)

_SPOKEN_SIGNS = "%&+=@§°"
_TIE = "\u2060\u2060"  # word joiners, which are not read and at which no word is split


def with_text_file(
    audio: PathName, text: PathName, encoding: str | None = None, *, track: int | None = None
) -> Corpus:
    """One recording and its transcript's file, as a corpus for `align_corpus`. Raises InputError.

    Args:
        audio: The recording.
        text: A TextGrid or an ELAN file, whose intervals are utterances; or plain text, a label file, SRT or
            WebVTT, whose times are ignored.
        encoding: The code page of a transcript that is not Unicode.
        track: Which of the recording's sound tracks, from 1. By default, the one that a player plays.
    """
    audio, text = Path(audio), Path(text)
    if is_audio(text):
        raise InputError(text, "is audio, not a transcript. Give the audio first, and then its text.")
    if track is not None and track < 1:
        raise ArgumentError("track", f"there is no track {track}. Count them from 1.")
    lines = list(read_lines(text, encoding))
    whole = replace(_whole(audio), track=track)
    if file := annotation_file(text, lines, encoding, whole):
        return replace(annotated_corpus(file, lines), lists=(text,))
    with naming(text):
        return Corpus((replace(whole, words=_words(text_lines(text, lines))),), lists=(text,))


def with_text(audio: Path, text: str) -> Corpus:
    """The recording `audio`, in which `text` is said."""
    return Corpus((replace(_whole(audio), words=_words(text.splitlines())),))


def tied(corpus: Corpus) -> Corpus:
    """The `corpus` with no space between a word and the marks that open its line, as the aligner needs."""

    def with_ties(utterance: Utterance) -> Utterance:
        words = utterance.words or ()
        ties = tuple(word.replace(" ", _TIE) if _is_silent(word[:1] or " ") else word for word in words)
        return utterance if ties == words else replace(utterance, words=ties)

    return replace(corpus, utterances=tuple(map(with_ties, corpus.utterances)))


def untied(done: Alignments) -> Alignments:
    """The alignments `done` of a `tied` corpus, with the spaces back."""

    def with_spaces(items: tuple[Labelled, ...]) -> tuple[Labelled, ...]:
        return tuple(
            replace(own, text=own.text.replace(_TIE, " ")) if _TIE in own.text else own for own in items
        )

    return replace(
        done,
        transcripts=tuple(
            replace(
                own,
                words=with_spaces(own.words),
                flags=with_spaces(own.flags),
                annotations=with_spaces(own.annotations),
            )
            for own in done.transcripts
        ),
        warnings=tuple(replace(own, message=own.message.replace(_TIE, " ")) for own in done.warnings),
    )


def _whole(audio: Path) -> Utterance:
    name = one_field(audio.stem)
    return Utterance(name, audio, name, None, name)


def _words(lines: Iterable[str]) -> tuple[str, ...]:
    """A dash or `>>` that opens a line or a cue is joined to its first word, not to the line before."""
    words: list[str] = []
    for line in lines:
        pieces = line.split()
        spoken = [at for at, piece in enumerate(pieces) if not all(map(_is_silent, piece))]
        if spoken:
            pieces[: spoken[0] + 1] = [" ".join(pieces[: spoken[0] + 1])]
        words += pieces
    return tuple(words)


def _is_silent(character: str) -> bool:
    category = unicodedata.category(character)
    return category[0] in "PS" and category != "Sc" and character not in _SPOKEN_SIGNS
