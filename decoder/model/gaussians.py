"""Gaussians as linear functions of expanded features, which lets one kernel score every kind."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from decoder.arrays import Arrays, FloatArray, floats, require


class Gaussians(Protocol):
    """Gaussian `g` has the log density `coefficients[g] @ expand(x)`; an expansion is `[x, ..., 1]`."""

    @property
    def means(self) -> FloatArray: ...

    @property
    def variances(self) -> FloatArray: ...

    @property
    def coefficients(self) -> FloatArray: ...

    def expand(self, features: FloatArray) -> FloatArray: ...

    def with_means(self, means: FloatArray) -> "Gaussians": ...

    def to_arrays(self) -> Arrays: ...


@dataclass(frozen=True)
class DiagonalGaussians:
    """Gaussians with diagonal covariances: their `means` and `variances`, a row for each."""

    means: FloatArray  # [Gaussians, dimensions]
    variances: FloatArray

    def __post_init__(self) -> None:
        require(
            self.means.ndim == 2 and self.means.shape == self.variances.shape, "means and variances differ"
        )
        require(np.isfinite(self.means).all(), "a mean is not finite")
        require((np.isfinite(self.variances) & (self.variances > 0)).all(), "a variance is not positive")

    def __reduce__(self) -> tuple[type, tuple[FloatArray, FloatArray]]:
        return DiagonalGaussians, (self.means, self.variances)  # workers rebuild the coefficients

    @cached_property
    def coefficients(self) -> FloatArray:
        """A row for each Gaussian, whose product with an expanded frame is its log density."""
        precisions = 1 / self.variances
        terms = self.means**2 * precisions + np.log(2 * np.pi * self.variances)
        constant = -0.5 * terms.sum(axis=1, keepdims=True, dtype=np.float64)
        return np.hstack([self.means * precisions, -0.5 * precisions, constant], dtype=np.float32)

    def expand(self, features: FloatArray) -> FloatArray:
        """`[x, x², 1]` for each frame of `features`."""
        return np.hstack([features, features**2, np.ones((len(features), 1), np.float32)], dtype=np.float32)

    def with_means(self, means: FloatArray) -> "DiagonalGaussians":
        """A copy with other `means`."""
        return DiagonalGaussians(means, self.variances)

    def to_arrays(self) -> Arrays:
        """As named arrays, for storing."""
        return {"means": self.means, "variances": self.variances}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "DiagonalGaussians":
        """From the `arrays` that `to_arrays` gave."""
        return cls(floats(arrays["means"]), floats(arrays["variances"]))
