"""Batches of frames, changed a little at random so that a network cannot learn them by heart."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from decoder.arrays import DoubleArray, FloatArray, IntArray, floats
from frontend import FrontEnd
from frontend.filterbank import mel_points, to_mel
from training.network.inputs import Sample
from training.network.settings import Perturbation

LONGEST_MASK = 20  # frames


@dataclass(frozen=True)
class Frames:
    features: FloatArray  # [windows, frames, dimension]
    states: IntArray  # [windows, frames]
    weight: FloatArray

    @classmethod
    def of(cls, sample: Sample) -> "Frames":
        weight = np.full((1, len(sample.states)), sample.weight, np.float32)
        return cls(floats(sample.features[None]), sample.states[None], weight)


def in_windows(
    samples: Sequence[Sample],
    length: int,
    count: int,
    speed: float,
    random: np.random.Generator,
    grain: int = 1,
) -> tuple[int, Iterator[Frames]]:
    """The number of batches, and the batches. Each window has a tempo of its own, and may span utterances.

    Runs of `grain` frames stay together, as those of one of an encoder's steps must.
    """
    sizes = [len(sample.states) - len(sample.states) % grain for sample in samples]
    features = np.concatenate([sample.features[:size] for sample, size in zip(samples, sizes, strict=True)])
    states = np.concatenate([sample.states[:size] for sample, size in zip(samples, sizes, strict=True)])
    weight = floats([sample.weight for sample in samples]).repeat(sizes)
    batches, steps = -(-len(states) // (length * count)), length // grain
    starts = random.permutation(batches * count) * steps + random.integers(steps)

    def batch(own: IntArray) -> Frames:
        tempo = random.uniform(1 - speed, 1 + speed, (count, 1))
        chosen = own[:, None] + np.rint(tempo * np.arange(steps)).astype(np.int64)
        frames = (grain * chosen[:, :, None] + np.arange(grain)).reshape(count, length) % len(states)
        return Frames(floats(features[frames]), states[frames], weight[frames])

    return batches, map(batch, starts.reshape(batches, count))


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
