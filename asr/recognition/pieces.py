"""Cutting inputs into pieces that a search can take, and grouping those by speaker."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from operator import attrgetter
from pathlib import Path

import numpy as np

from adaptation.grouping import largest_first, parts_by_speaker
from asr.corpus import Utterance
from asr.errors import InputError, Problem
from asr.files.audio import SampleSource, Spool, SpoolError
from asr.model.folder import Model
from asr.recognition.bandwidth import BandwidthCheck
from asr.results import Seconds
from decoder.arrays import FloatArray
from frontend import speech_segments
from frontend.speech import Speech

LONGEST_PIECE = 45.0  # seconds; a longer utterance is cut at its pauses
LONGEST_PART = 420.0  # seconds of one speaker that are normalised and adapted together
WORDLESS_PIECE = 0.1  # seconds


@dataclass(frozen=True)
class Piece:
    """A stretch of an utterance that is searched in one go."""

    utterance: Utterance
    start: Seconds  # in the recording
    end: Seconds
    whole: bool  # the utterance was not cut
    copy: SampleSource | None = None  # the utterance's samples, where its own source is slow to read in parts
    warnings: tuple[Problem, ...] = ()  # about the audio, from cutting it

    @property
    def seconds(self) -> Seconds:
        """Its length."""
        return self.end - self.start


@dataclass(frozen=True)
class CutUtterance:
    """An utterance's pieces, of which there are none where a long one holds no speech."""

    utterance: Utterance
    end: Seconds
    pieces: tuple[Piece, ...]


def cut_all(
    utterances: Sequence[Utterance], rate: int, executor: Executor, scratch: Path | None = None
) -> tuple[list[CutUtterance], list[Problem]]:
    """The `utterances` in pieces, and a problem for each that cannot be read.

    Long ones are read at `rate` by the `executor`. Video and commands can only be read from their start, so
    those are copied to any `scratch` folder.
    """
    found: dict[str, CutUtterance | Problem] = {}
    for utterance in utterances:
        try:
            end = utterance.sound.stated_end()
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
    return [cut for cut in results if isinstance(cut, CutUtterance)], [
        bad for bad in results if isinstance(bad, Problem)
    ]


def _uncut(utterance: Utterance, end: Seconds) -> CutUtterance:
    return CutUtterance(utterance, end, (Piece(utterance, utterance.start, end, whole=True),))


def _cut(rate: int, scratch: Path | None, utterance: Utterance) -> CutUtterance | Problem:
    source, spool, length = utterance.sound, None, 0
    warnings: list[Problem] = []

    def counted(blocks: Iterator[FloatArray]) -> Iterator[FloatArray]:
        nonlocal length
        for block in blocks:
            length += len(block)
            yield block

    try:
        if scratch is not None and not source.can_seek():
            spool = Spool(scratch, rate)
        blocks = spool.filled_from(source, warnings) if spool else source.blocks(rate, warnings)
        segments = speech_segments(counted(blocks), rate)
    except SpoolError:  # reading the source again is only slower
        return _cut(rate, None, utterance)
    except InputError as error:
        return error.problem
    finally:
        if spool and length / rate <= LONGEST_PART:
            spool.discard()
            spool = None
    offset, copy = utterance.start, spool.source if spool else None
    if length / rate <= LONGEST_PIECE:
        return _uncut(utterance, offset + length / rate)
    if warnings and not segments:  # they may be why no speech was found, and only a piece can carry them
        segments = [(0.0, WORDLESS_PIECE)]
    pieces = tuple(
        Piece(utterance, offset + start, offset + end, False, copy, tuple(warnings))
        for start, end in segments
    )
    return CutUtterance(utterance, offset + length / rate, pieces)


def in_parts(cuts: Sequence[CutUtterance], longest: Seconds = LONGEST_PART) -> list[list[Piece]]:
    """Each part is one speaker's. The longest come first."""
    pieces = (piece for cut in sorted(cuts, key=lambda cut: cut.utterance.id) for piece in cut.pieces)
    seconds = attrgetter("seconds")
    return largest_first(parts_by_speaker(pieces, attrgetter("utterance.speaker"), seconds, longest), seconds)


@dataclass(frozen=True)
class LoadedPart:
    """What `load_part` gives."""

    pieces: list[Piece]  # those that could be read
    speech: Speech  # an utterance for each of them
    failures: list[Problem]
    warnings: list[Problem]


def load_part(part: Sequence[Piece], model: Model) -> LoadedPart:
    """Reads the pieces of a `part` at the `model`'s rate."""
    pieces, utterances, failures, bandwidth = [], [], [], BandwidthCheck(model)
    warnings = list(dict.fromkeys(warning for piece in part for warning in piece.warnings))
    for piece, samples in _load_pieces(part, model.front_end.rate, warnings):
        if isinstance(samples, Problem):
            failures.append(samples)
            continue
        bandwidth.hear(str(piece.utterance.audio), samples)
        pieces.append(piece)
        utterances.append(samples)
    return LoadedPart(pieces, Speech(model.front_end, utterances), failures, warnings + bandwidth.warnings())


def _load_pieces(
    pieces: Sequence[Piece], rate: int, warnings: list[Problem]
) -> Iterator[tuple[Piece, FloatArray | Problem]]:
    """Pieces of one utterance that lie close together are read at once: not every format can seek."""
    for _, group in groupby(pieces, key=lambda piece: (piece.utterance.id, piece.start // LONGEST_PART)):
        run = list(group)
        first, source = run[0], run[0].utterance.sound
        if first.copy:
            source = first.copy.between(first.start - source.start, run[-1].end - source.start)
        elif not first.whole:
            source = source.between(first.start, run[-1].end)
        try:
            if first.whole:
                samples = np.concatenate(list(source.blocks(rate, warnings)))
            else:  # cutting has found all that is wrong with it
                samples = source.samples(rate)
        except InputError as error:
            yield from ((piece, error.problem) for piece in run)
            continue
        for piece in run:
            start, end = (round((time - first.start) * rate) for time in (piece.start, piece.end))
            yield piece, samples if piece.whole else samples[start:end]
