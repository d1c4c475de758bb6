"""Gaussians with full covariance matrices (McDermott & Nakamura 2007, section 5.1.2)."""

from dataclasses import dataclass
from functools import cached_property
from math import isqrt
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from decoder.arrays import Arrays, FloatArray, floats, require
from decoder.errors import FormatError

Real = TypeVar("Real", bound=np.floating[Any])

CHUNK = 512  # Gaussians or frames whose matrices are held at a time


def pair_products(vectors: NDArray[Real]) -> NDArray[Real]:
    """The upper triangle of `x xᵀ`, row by row, for each row `x`. The result is in column order."""
    columns = np.ascontiguousarray(vectors.T)
    size = len(columns)
    products = np.empty((size * (size + 1) // 2, len(vectors)), dtype=vectors.dtype)
    start = 0
    for i in range(size):
        np.multiply(columns[i], columns[i:], out=products[start : start + size - i])
        start += size - i
    return products.T


def symmetric(triangles: NDArray[Real]) -> NDArray[Real]:
    """[matrices, size, size] from the upper triangles, each a row in the order of `pair_products`."""
    size = isqrt(2 * triangles.shape[1])
    rows, columns = np.triu_indices(size)
    place = np.empty((size, size), dtype=np.intp)
    place[rows, columns] = place[columns, rows] = np.arange(len(rows))
    return triangles.take(place, axis=1)


@dataclass(frozen=True)
class FullGaussians:
    means: FloatArray  # [Gaussians, dimensions]
    factors: FloatArray  # [Gaussians, dimensions, dimensions]: lower triangular L, with L Lᵀ the precision

    def __post_init__(self) -> None:
        fits = self.means.ndim == 2 and self.factors.shape == (*self.means.shape, self.means.shape[1])
        require(fits, "means and covariances differ")
        require(np.isfinite(self.means).all(), "a mean is not finite")
        require(np.isfinite(self.factors).all(), "a covariance is not finite")
        require(not np.triu(self.factors, 1).any(), "a covariance's factor is not triangular")
        require((self.factors.diagonal(axis1=1, axis2=2) > 0).all(), "a covariance is not positive definite")

    def __reduce__(self) -> tuple[type, tuple[FloatArray, FloatArray]]:
        return FullGaussians, (self.means, self.factors)  # workers rebuild the coefficients

    @classmethod
    def from_covariances(cls, means: NDArray[Any], covariances: NDArray[Any]) -> "FullGaussians":
        factors = np.empty(covariances.shape, dtype=np.float32)
        for chunk in chunks(len(factors)):
            try:
                factors[chunk] = np.linalg.cholesky(np.linalg.inv(covariances[chunk].astype(np.float64)))
            except np.linalg.LinAlgError as error:
                raise FormatError("a covariance is not positive definite") from error
        return cls(floats(means), factors)

    @property
    def covariances(self) -> FloatArray:
        inverses = np.linalg.inv(self.factors)
        return floats(inverses.mT @ inverses)

    @cached_property
    def variances(self) -> FloatArray:
        """The diagonals of the covariances."""
        parts = [(np.linalg.inv(self.factors[chunk]) ** 2).sum(axis=1) for chunk in chunks(len(self.means))]
        return floats(np.concatenate(parts))

    @cached_property
    def coefficients(self) -> FloatArray:
        count, dimension = self.means.shape
        rows, columns = np.triu_indices(dimension)
        coefficients = np.empty((count, dimension + len(rows) + 1), dtype=np.float32)
        for chunk in chunks(count):
            factors, means = self.factors[chunk].astype(np.float64), self.means[chunk]
            precisions = factors @ factors.mT
            linear = (precisions @ means[:, :, None])[:, :, 0]
            log_scales = np.log(factors.diagonal(axis1=1, axis2=2) / np.sqrt(2 * np.pi))
            coefficients[chunk, :dimension] = linear
            coefficients[chunk, dimension:-1] = precisions[:, rows, columns] * np.where(
                rows == columns, -0.5, -1
            )
            coefficients[chunk, -1] = (log_scales - 0.5 * linear * means).sum(axis=1)
        return coefficients

    def expand(self, features: FloatArray) -> FloatArray:
        """`[x, upper triangle of x xᵀ, 1]` for each frame."""
        dimension = features.shape[1]
        expanded = np.ones((len(features), self.coefficients.shape[1]), dtype=np.float32)
        expanded[:, :dimension] = features
        for chunk in chunks(len(features)):
            expanded[chunk, dimension:-1] = pair_products(features[chunk])
        return expanded

    def with_means(self, means: FloatArray) -> "FullGaussians":
        return FullGaussians(means, self.factors)

    def to_arrays(self) -> Arrays:
        rows, columns = np.triu_indices(self.means.shape[1])
        return {"means": self.means, "factors": floats(self.factors[:, columns, rows])}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "FullGaussians":
        means, triangles = floats(arrays["means"]), floats(arrays["factors"])
        require(means.ndim == 2, "means and covariances differ")
        count, dimension = means.shape
        require(triangles.shape == (count, dimension * (dimension + 1) // 2), "means and covariances differ")
        return cls(means, np.tril(symmetric(triangles)))


def chunks(count: int) -> list[slice]:
    return [slice(start, start + CHUNK) for start in range(0, count, CHUNK)]
