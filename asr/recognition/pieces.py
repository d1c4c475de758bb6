"""Cutting inputs into pieces that a search can take, and grouping those by speaker."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

from adaptation.feature_space import even_parts
from asr.audio import load_blocks, load_samples, naming_audio
from asr.corpus import Utterance
from asr.errors import InputError, Problem
from asr.results import Seconds
from decoder.arrays import FloatArray
from frontend import audio_info, speech_segments

LONGEST_PIECE = 45.0  # seconds; a longer utterance is cut at its pauses
LONGEST_PART = 420.0  # seconds of one speaker that are normalised and adapted together


@dataclass(frozen=True)
class Piece:
    utterance: Utterance
    start: Seconds  # in the recording
    end: Seconds
    whole: bool  # the utterance was not cut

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
    utterances: Sequence[Utterance], rate: int, executor: Executor
) -> tuple[list[Cut], list[Problem]]:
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
        zip((utterance.id for utterance in rest), executor.map(partial(_cut, rate), rest), strict=True)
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


def _cut(rate: int, utterance: Utterance) -> Cut | Problem:
    length = 0

    def counted() -> Iterator[FloatArray]:
        nonlocal length
        for block in load_blocks(utterance, rate):
            length += len(block)
            yield block

    try:
        segments = speech_segments(counted(), rate)
    except InputError as error:
        return error.problem
    offset = utterance.start
    if length / rate <= LONGEST_PIECE:
        return _uncut(utterance, offset + length / rate)
    pieces = tuple(Piece(utterance, offset + start, offset + end, whole=False) for start, end in segments)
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
        try:
            samples = load_samples(span, rate)
        except InputError as error:
            yield from ((piece, error.problem) for piece in run)
            continue
        for piece in run:
            start, end = (round((time - first.start) * rate) for time in (piece.start, piece.end))
            yield piece, samples if piece.whole else samples[start:end]
