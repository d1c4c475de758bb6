"""Cutting inputs into pieces that a search can take, and grouping those by speaker."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from pathlib import Path

import soundfile

from adaptation.feature_space import even_parts
from asr.audio import load_blocks, load_samples, naming_audio
from asr.corpus import Utterance
from asr.errors import InputError, Problem, naming
from asr.results import Seconds
from decoder.arrays import FloatArray
from frontend import audio_info, speech_segments
from frontend.containers import opened

LONGEST_PIECE = 45.0  # seconds; a longer utterance is cut at its pauses
LONGEST_PART = 420.0  # seconds of one speaker that are normalised and adapted together
SEEKABLE = ("WAV", "WAVEX", "W64", "RF64", "AIFF", "AU", "CAF", "NIST", "FLAC", "OGG", "MP3")


@dataclass(frozen=True)
class Piece:
    utterance: Utterance
    start: Seconds  # in the recording
    end: Seconds
    whole: bool  # the utterance was not cut
    copy: Path | None = None  # the utterance's samples, where its own source is slow to read in parts

    @property
    def seconds(self) -> Seconds:
        return self.end - self.start


@dataclass(frozen=True)
class Cut:
    """An utterance's pieces, of which there are none where a long one holds no speech."""

    utterance: Utterance
    end: Seconds
    pieces: tuple[Piece, ...]


def cut_all(
    utterances: Sequence[Utterance], rate: int, executor: Executor, scratch: Path | None = None
) -> tuple[list[Cut], list[Problem]]:
    """Video and commands can only be read from their start, so long ones are copied to any `scratch`."""
    found: dict[str, Cut | Problem] = {}
    for utterance in utterances:
        try:
            end = _end(utterance)
        except InputError as error:
            found[utterance.id] = error.problem
            continue
        if end is not None and end - utterance.start <= LONGEST_PIECE:
            found[utterance.id] = _uncut(utterance, end)
    rest = [utterance for utterance in utterances if utterance.id not in found]
    found.update(
        zip(
            (utterance.id for utterance in rest),
            executor.map(partial(_cut, rate, scratch), rest),
            strict=True,
        )
    )
    results = [found[utterance.id] for utterance in utterances]
    return [cut for cut in results if isinstance(cut, Cut)], [
        bad for bad in results if isinstance(bad, Problem)
    ]


def _end(utterance: Utterance) -> Seconds | None:
    if utterance.end is not None or utterance.command is not None:
        return utterance.end
    with naming_audio(utterance.audio):
        return audio_info(utterance.audio).seconds


def _uncut(utterance: Utterance, end: Seconds) -> Cut:
    return Cut(utterance, end, (Piece(utterance, utterance.start, end, whole=True),))


def _can_seek(utterance: Utterance) -> bool:
    if utterance.command is not None:
        return False
    with naming_audio(utterance.audio), opened(utterance.audio) as container:
        return container.format in SEEKABLE


def _cut(rate: int, scratch: Path | None, utterance: Utterance) -> Cut | Problem:
    length, copy = 0, None

    def counted() -> Iterator[FloatArray]:
        nonlocal length
        with ExitStack() as stack:
            file = copy and stack.enter_context(soundfile.SoundFile(copy, "w", rate, 1, "PCM_24"))
            for block in load_blocks(utterance, rate):
                length += len(block)
                if file is not None:
                    file.write(block)
                yield block

    try:
        if scratch is not None and not _can_seek(utterance):
            with naming(scratch):
                copy = Path(tempfile.mkdtemp(dir=scratch), "copy.flac")
        segments = speech_segments(counted(), rate)
    except InputError as error:
        return error.problem
    except soundfile.LibsndfileError:  # the disk is full; reading the source again is only slower
        return _cut(rate, None, utterance)
    finally:
        if copy and length / rate <= LONGEST_PART:
            copy.unlink(missing_ok=True)
            copy = None
    offset = utterance.start
    if length / rate <= LONGEST_PIECE:
        return _uncut(utterance, offset + length / rate)
    pieces = tuple(Piece(utterance, offset + start, offset + end, False, copy) for start, end in segments)
    return Cut(utterance, offset + length / rate, pieces)


def in_parts(cuts: Sequence[Cut], longest: Seconds = LONGEST_PART) -> list[list[Piece]]:
    """Each part is one speaker's. The longest come first, so that workers finish together."""
    by_speaker = defaultdict(list)
    for cut in sorted(cuts, key=lambda cut: cut.utterance.id):
        for piece in cut.pieces:
            by_speaker[cut.utterance.speaker].append(piece)
    parts = [
        pieces[part]
        for pieces in by_speaker.values()
        for part in even_parts([piece.seconds for piece in pieces], longest)
    ]
    return sorted(parts, key=lambda part: -sum(piece.seconds for piece in part))


def load_pieces(pieces: Sequence[Piece], rate: int) -> Iterator[tuple[Piece, FloatArray | Problem]]:
    """Pieces of one utterance that lie close together are read at once: not every format can seek."""
    for _, group in groupby(pieces, key=lambda piece: (piece.utterance.id, piece.start // LONGEST_PART)):
        run = list(group)
        first = run[0]
        span = (
            first.utterance if first.whole else replace(first.utterance, start=first.start, end=run[-1].end)
        )
        if first.copy:
            since, until = (time - first.utterance.start for time in (first.start, run[-1].end))
            span = replace(span, audio=first.copy, command=None, channel=None, start=since, end=until)
        try:
            samples = load_samples(span, rate)
        except InputError as error:
            yield from ((piece, error.problem) for piece in run)
            continue
        for piece in run:
            start, end = (round((time - first.start) * rate) for time in (piece.start, piece.end))
            yield piece, samples if piece.whole else samples[start:end]
