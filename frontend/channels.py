"""Mixing channels into one. A channel that is another upside down is turned over, or the two would cancel."""

import math
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from frontend.arrays import FloatArray

OPPOSED = -0.8  # the correlation of two channels that cancel
CANCELLED_SHARE = 0.25  # of the power; a mix that keeps more is left as it is
AGREEING = 0.5  # the correlation of channels that are mixed plainly, whatever the cells around them hold
FAINTEST = 1e-8  # a power 80 dB below full scale
JUDGED_RATE = 1700  # hertz; differences of samples this far apart favour speech over hum and offsets
CELL_SECONDS = 0.6
MEMORY_SECONDS = 1.0  # of a stream
CANCELLING = "has channels that cancel, one being another upside down. That one is turned over to mix them."


def cell_size(rate: int) -> int:
    """Samples at `rate` that are mixed alike. A power of two, so that decoders' blocks hold whole cells."""
    return int(2 ** round(math.log2(CELL_SECONDS * rate)))


def regrouped(blocks: Iterable[FloatArray], size: int) -> Iterator[FloatArray]:
    """The same samples as in `blocks`, `size` at a time and then the rest."""
    held: list[FloatArray] = []
    count = 0
    for block in blocks:
        held.append(block)
        count += len(block)
        if count >= size:
            joined = held[0] if len(held) == 1 else np.concatenate(held)
            whole = count - count % size
            yield from (joined[start : start + size] for start in range(0, whole, size))
            count -= whole
            held = [joined[whole:]] if count else []
    if count:
        yield np.concatenate(held)


def mixed_cells(cells: Iterable[FloatArray], rate: int) -> Iterator[tuple[FloatArray, bool]]:
    """The mix of each of the `cells` of [samples, channels] at `rate`, and whether its channels cancel.

    Each is judged with its two neighbours alone, so its mix does not depend on where reading began.
    """
    before: FloatArray | float = 0.0
    waiting: tuple[FloatArray, FloatArray] | None = None
    for following in chain(((cell, _covariance(cell, rate)) for cell in cells), [None]):
        if waiting is not None:
            cell, own = waiting
            signs = None
            if not _agree(own):
                around = before + own + following[1] if following else before + own
                signs = _signs(np.asarray(around / 3, dtype=np.float32))
            yield _mix(cell, signs), signs is not None
            before = own
        waiting = following


class ChunkMixer:
    """Mixes live audio at `rate`, judging by the last second. `cancelled` says whether channels ever did."""

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._covariance = np.zeros((0, 0), dtype=np.float32)
        self._unjudged = np.zeros((0, 0), dtype=np.float32)
        self.cancelled = False

    def mix(self, chunk: FloatArray) -> FloatArray:
        """One channel from a `chunk` of any length: finite samples, with a column for each channel."""
        if chunk.ndim == 1:
            return chunk
        if (channels := chunk.shape[1]) != len(self._covariance):
            self._covariance, self._unjudged = np.zeros((channels, channels), dtype=np.float32), chunk[:0]
        samples, step = np.concatenate([self._unjudged, chunk]), _step(self._rate)
        judged = max(0, len(samples) - 1) // step * step
        kept = math.exp(-judged / self._rate / MEMORY_SECONDS)
        self._covariance = kept * self._covariance + (1 - kept) * _covariance(samples, self._rate)
        self._unjudged = samples[judged:]
        signs = _signs(self._covariance)
        self.cancelled |= signs is not None
        return _mix(chunk, signs)


def _step(rate: int) -> int:
    return max(1, rate // JUDGED_RATE)


def _covariance(samples: FloatArray, rate: int) -> FloatArray:
    picked = samples[:: _step(rate)].T
    changes = np.subtract(picked[:, 1:], picked[:, :-1], order="C")
    products: FloatArray = np.einsum("ik,jk->ij", changes, changes)
    products /= max(changes.shape[1], 1)
    return products


def _agree(covariance: FloatArray) -> bool:
    rows = covariance.tolist()  # for so few numbers, quicker than NumPy
    power = sum(row[index] for index, row in enumerate(rows))
    return bool(sum(map(sum, rows)) > (1 + AGREEING) * power)


def _signs(covariance: FloatArray) -> FloatArray | None:
    """-1 for each channel to turn over, and 1 for the others. None where a plain mix does."""
    powers = covariance.diagonal()
    loudest = int(powers.argmax())
    if powers[loudest] < FAINTEST or covariance[loudest].min() >= 0:
        return None
    deviations = np.sqrt(np.maximum(powers, FAINTEST / 100))
    correlations = covariance[loudest] / deviations / deviations[loudest]
    related = np.abs(correlations) > -OPPOSED
    # The first of them keeps its sign, whichever is the loudest just now.
    opposed = related & (np.sign(correlations) != np.sign(correlations[related.argmax()]))
    signs = np.where(opposed, -1, 1).astype(np.float32)
    return signs if covariance.sum() < CANCELLED_SHARE * (signs @ covariance @ signs) else None


def _mix(samples: FloatArray, signs: FloatArray | None) -> FloatArray:
    weights = np.full(samples.shape[1], 1 / samples.shape[1], dtype=np.float32)
    return samples @ (weights if signs is None else weights * signs)
