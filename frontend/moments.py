"""Mean and variance normalisation, from statistics that add up over a speaker's utterances."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from frontend.arrays import DoubleArray, FloatArray, float_array

VARIANCE_FLOOR = 1e-6
ROUNDING = 1e-4  # BLAS may round equal rows of a product differently


@dataclass(frozen=True, eq=False)
class Moments:
    """A `count` of frames, with their `sums` and `squares`. Those of a speaker's utterances add up."""

    count: float
    sums: DoubleArray  # [D]
    squares: DoubleArray  # [D]

    @classmethod
    def of(cls, frames: FloatArray) -> Self:
        """A run of frames that differ only by rounding counts as one.

        Only digital silence gives such runs, and its length says nothing about the speaker or the channel.
        """
        frames = float_array(frames, 2)
        suspects = np.flatnonzero(np.abs(np.diff(frames[:, 0])) < ROUNDING) + 1
        if len(suspects):
            repeats = suspects[(np.abs(frames[suspects] - frames[suspects - 1]) < ROUNDING).all(axis=1)]
            frames = np.delete(frames, repeats, axis=0)
        values = frames.astype(np.float64)
        ones = np.ones(len(values))  # a product sums down short rows several times faster than `sum`
        return cls(len(values), ones @ values, ones @ np.square(values))

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(self.count + other.count, self.sums + other.sums, self.squares + other.squares)

    @property
    def mean(self) -> DoubleArray:
        """[D]; zero if there are no frames."""
        return self.sums / (self.count or 1)

    @property
    def variance(self) -> DoubleArray:
        """Floored, and one where there are no frames."""
        if not self.count:
            return np.ones_like(self.sums)
        return np.maximum(self.squares / self.count - self.mean**2, VARIANCE_FLOOR)

    def normalise(self, frames: FloatArray, variance: bool = True) -> FloatArray:
        """The `frames` less the mean (CMN) and, with `variance`, over the standard deviation (CVN)."""
        normalised = float_array(frames, 2) - self.mean.astype(np.float32)
        if variance:
            normalised *= (self.variance**-0.5).astype(np.float32)
        return normalised
