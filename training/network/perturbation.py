"""Batches of frames, changed a little at random so that a network cannot learn them by heart."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adaptation.network_system import MOST_UNITS
from decoder.arrays import BoolArray, DoubleArray, FloatArray, IntArray, floats, ints, offsets_of
from frontend import FrontEnd
from frontend.filterbank import mel_points, to_mel
from training.network.inputs import Sample
from training.network.settings import Perturbation
from training.network.teacher import Targets

LONGEST_MASK = 20  # frames
EDGE_FRAMES = 12  # where a window cuts into speech, so many see too much of the padding to count
LONGEST_EDGE_PAUSE = 30  # frames between the edge of a window and the speech of its utterance
MUTING = (0.5, 4.0)  # the range by which muted pauses fall, in the units of normalised filters


@dataclass(frozen=True)
class Frames:
    features: FloatArray  # [windows, frames, dimension]
    states: IntArray  # [windows, frames]
    weight: FloatArray
    targets: Targets | None = None

    @classmethod
    def of(cls, sample: Sample) -> "Frames":
        weight = np.full((1, len(sample.states)), sample.weight, np.float32)
        return cls(floats(sample.features[None]), sample.states[None], weight)


@dataclass(frozen=True)
class Windowing:
    length: int  # frames
    count: int  # in a batch
    speed: float
    grain: int = 1  # runs of so many frames stay together, as those of one of an encoder's steps must
    edges: float = 0.0  # as in `Perturbation`; if above zero, edges that cut into speech have no weight
    is_silence: BoolArray | None = None  # for each tied state; `edges` needs it


def in_windows(
    samples: Sequence[Sample], settings: Windowing, random: np.random.Generator
) -> tuple[int, Iterator[Frames]]:
    """The number of batches, and the batches. Each window has a tempo of its own, and may span utterances."""
    length, count, grain = settings.length, settings.count, settings.grain
    sizes = [len(sample.states) - len(sample.states) % grain for sample in samples]

    def joined(arrays: Iterable[NDArray[Any]]) -> NDArray[Any]:
        return np.concatenate([array[:size] for array, size in zip(arrays, sizes, strict=True)])

    features, states = (
        joined(sample.features for sample in samples),
        joined(sample.states for sample in samples),
    )
    targets = [sample.targets for sample in samples if sample.targets]
    columns = list(map(joined, zip(*targets, strict=True)))
    weight = floats([sample.weight for sample in samples]).repeat(sizes)
    batches, steps = -(-len(states) // (length * count)), length // grain
    starts = random.permutation(batches * count) * steps + random.integers(steps)
    spans = _speech_spans(states, sizes, settings.is_silence) if settings.edges else None

    def batch(own: NDArray[np.int64]) -> Frames:
        tempo = random.uniform(1 - settings.speed, 1 + settings.speed, (count, 1))
        chosen, counted = own[:, None] + np.rint(tempo * np.arange(steps)).astype(np.int64), np.float32(1)
        if spans is not None:
            chosen, counted = _moved_to_edges(chosen, spans, settings, random)
        frames = (grain * chosen[:, :, None] + np.arange(grain)).reshape(count, length) % len(states)
        taught = Targets(*(column[frames] for column in columns)) if columns else None
        return Frames(floats(features[frames]), states[frames], weight[frames] * counted, taught)

    return batches, map(batch, starts.reshape(batches, count))


def _speech_spans(states: IntArray, sizes: Sequence[int], is_silence: BoolArray | None) -> IntArray:
    """[utterances, 4]: the first frame, the first and last of speech, and the last."""
    assert is_silence is not None
    offsets, speech = offsets_of(sizes), np.append(np.flatnonzero(~is_silence[states]), len(states))
    first, after = offsets[:-1], offsets[1:]
    spoken = speech[np.searchsorted(speech, first)], speech[np.searchsorted(speech, after) - 1]
    return ints(np.column_stack([first, *np.clip(spoken, first, after - 1), after - 1]))


def _moved_to_edges(
    steps: NDArray[np.int64], spans: IntArray, settings: Windowing, random: np.random.Generator
) -> tuple[NDArray[np.int64], Any]:
    """Some windows are moved to begin or end as a closely cut recording does. Also gives the frames' weights.

    The network reads zeros beyond a window, as it does beyond a recording. So it must learn that they mean a
    recording's edge, and not that speech goes on.
    """
    chance, (first, spoken, last_spoken, last) = random.random(len(steps)), random.choice(spans, len(steps)).T
    begins, ends = chance < settings.edges, chance > 1 - settings.edges
    pause = (LONGEST_EDGE_PAUSE * random.random(len(steps)) ** 2).astype(np.int64)
    to_start = np.maximum(spoken - pause, first) // settings.grain - steps[:, 0]
    to_end = np.minimum(last_spoken + pause, last) // settings.grain - steps[:, -1]
    counted = np.ones((len(steps), settings.length), np.float32)
    counted[~begins, :EDGE_FRAMES] = counted[~ends, -EDGE_FRAMES:] = 0
    return steps + np.select([begins, ends], [to_start, to_end])[:, None], counted


def with_muted_pauses(
    frames: Frames, is_silence: BoolArray, share: float, random: np.random.Generator
) -> Frames:
    """Of normalised filters. The lowest value is that of digital silence."""
    windows = len(frames.states)
    fall = (random.random(windows) < share) * random.uniform(*MUTING, windows)
    muted = frames.features - floats(is_silence[frames.states] * fall[:, None])[:, :, None]
    return replace(frames, features=np.maximum(muted, -MOST_UNITS))


def perturbed(
    features: FloatArray, front_end: FrontEnd | None, settings: Perturbation, random: np.random.Generator
) -> FloatArray:
    """`front_end` made the first columns of [windows, frames, dimension]; the rest are adapted features.

    Without one they are an encoder's states, of which a share `band_masks` is hidden in each window.
    """
    windows, _, dimension = features.shape
    if front_end is None:
        kept = (random.random((windows, 1, dimension)) >= settings.band_masks) / (1 - settings.band_masks)
        return _masked_in_time(features * floats(kept), settings.time_masks, random)
    own = front_end.dimension
    matrices = np.tile(np.eye(dimension, dtype=np.float32), (windows, 1, 1))
    if front_end.kind == "fbank":
        factors = np.asarray(random.uniform(1 - settings.speed, 1 + settings.speed, windows))
        shown = _unmasked(windows, own, 2, settings.band_masks, random)
        matrices[:, :own, :own] = frequency_warps(front_end, factors) * shown[:, None]
    if rest := dimension - own:
        matrices[:, own:, own:] += (
            settings.mixing / rest**0.5 * random.standard_normal((windows, rest, rest), np.float32)
        )
    changed = features @ matrices
    alone = random.random(windows) < settings.own_mean
    changed[alone, :, :own] -= changed[alone, :, :own].mean(axis=1, keepdims=True)
    return _masked_in_time(changed, settings.time_masks, random)


def _masked_in_time(features: FloatArray, share: float, random: np.random.Generator) -> FloatArray:
    windows, length, _ = features.shape
    masks = round(2 * share * length / LONGEST_MASK + 0.49)
    features *= _unmasked(windows, length, masks, share, random)[:, :, None]
    return features


def frequency_warps(front_end: FrontEnd, factors: DoubleArray) -> FloatArray:
    """[factors, filters, filters]: matrices that move what lay at a frequency to that times the factor."""
    top = min(front_end.high_hz, front_end.rate / 2)
    centres = mel_points(front_end.low_hz, top, front_end.filters)[1:-1]
    filters = np.arange(front_end.filters)
    source = np.interp(to_mel(centres / factors[:, None]), to_mel(centres), filters)
    return floats(np.maximum(1 - np.abs(source[:, None, :] - filters[:, None]), 0))


def _unmasked(windows: int, size: int, masks: int, share: float, random: np.random.Generator) -> FloatArray:
    """[windows, size]: ones, with so many runs of zeros that together take about this share."""
    widths = random.uniform(0, 2 * share * size / max(masks, 1), (windows, masks, 1))
    past_start = np.arange(size) - random.uniform(0, size - widths)
    return floats(~((past_start >= 0) & (past_start < widths)).any(axis=1))
