"""Gaussians with full covariance matrices (McDermott & Nakamura 2007, section 5.1.2)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import isqrt
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from decoder.arrays import Arrays, FloatArray, floats, require
from decoder.errors import FormatError
from decoder.model import _full_gaussians

Real = TypeVar("Real", bound=np.floating[Any])

CHUNK = 512  # Gaussians or frames whose matrices are held at a time


def pair_products(vectors: FloatArray) -> FloatArray:
    """The upper triangle of `x xᵀ`, row by row, for each row `x`."""
    size = vectors.shape[1]
    products = np.empty((len(vectors), size * (size + 1) // 2), dtype=np.float32)
    _full_gaussians.pair_products(floats(vectors), products, 0)
    return products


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
        above = np.triu(np.ones(self.factors.shape[1:], dtype=np.bool_), 1)
        for chunk in chunks(len(self.factors)):
            require(np.isfinite(self.factors[chunk]).all(), "a covariance is not finite")
            require(
                not (self.factors[chunk].any(axis=0) & above).any(), "a covariance's factor is not triangular"
            )
        require((self.factors.diagonal(axis1=1, axis2=2) > 0).all(), "a covariance is not positive definite")

    def __reduce__(self) -> tuple[Callable[[Arrays], "FullGaussians"], tuple[Arrays]]:
        return FullGaussians.from_arrays, (self.to_arrays(),)  # workers rebuild all else from the triangles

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
        variances = np.zeros(self.means.shape, dtype=np.float32)
        _full_gaussians.variances(floats(self.factors), variances)
        return variances

    @cached_property
    def coefficients(self) -> FloatArray:
        count, dimension = self.means.shape
        rows, columns = np.triu_indices(dimension)
        coefficients = np.empty((count, dimension + len(rows) + 1), dtype=np.float32)
        places, halves = rows * dimension + columns, np.where(rows == columns, -0.5, -1)
        for chunk in chunks(count):
            factors = self.factors[chunk].astype(np.float64)
            precisions = (factors @ factors.mT).reshape(len(factors), -1)
            coefficients[chunk, dimension:-1] = precisions.take(places, axis=1) * halves
        return self._with_terms_of_means(coefficients)

    def _with_terms_of_means(self, coefficients: FloatArray) -> FloatArray:
        """Fills in the linear and the constant terms."""
        for chunk in chunks(len(coefficients)):
            factors = self.factors[chunk].astype(np.float64)
            whitened = self.means[chunk, None] @ factors
            log_scales = np.log(factors.diagonal(axis1=1, axis2=2) / np.sqrt(2 * np.pi))
            coefficients[chunk, : self.means.shape[1]] = (factors @ whitened.mT)[:, :, 0]
            coefficients[chunk, -1] = (log_scales - 0.5 * whitened[:, 0] ** 2).sum(axis=1)
        return coefficients

    def expand(self, features: FloatArray) -> FloatArray:
        """`[x, upper triangle of x xᵀ, 1]` for each frame."""
        dimension = features.shape[1]
        expanded = np.empty((len(features), (dimension + 1) * (dimension + 2) // 2), dtype=np.float32)
        expanded[:, :dimension], expanded[:, -1] = features, 1
        _full_gaussians.pair_products(floats(features), expanded, dimension)
        return expanded

    def with_means(self, means: FloatArray) -> "FullGaussians":
        """Adaptation does this for every speaker, so all that follows from the factors is taken over."""
        require(means.shape == self.means.shape, "means and covariances differ")
        require(np.isfinite(means).all(), "a mean is not finite")
        moved = object.__new__(FullGaussians)
        vars(moved).update(means=means, factors=self.factors, variances=self.variances)
        vars(moved)["coefficients"] = moved._with_terms_of_means(self.coefficients.copy())
        return moved

    def to_arrays(self) -> Arrays:
        rows, columns = np.triu_indices(self.means.shape[1])
        matrices, places = self.factors.reshape(len(self.means), -1), columns * self.means.shape[1] + rows
        return {"means": self.means, "factors": floats(matrices.take(places, axis=1))}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "FullGaussians":
        means, triangles = floats(arrays["means"]), floats(arrays["factors"])
        require(means.ndim == 2, "means and covariances differ")
        count, dimension = means.shape
        require(triangles.shape == (count, dimension * (dimension + 1) // 2), "means and covariances differ")
        factors = symmetric(triangles)
        factors *= np.tri(dimension, dtype=np.float32)
        return cls(means, factors)


def chunks(count: int) -> list[slice]:
    return [slice(start, start + CHUNK) for start in range(0, count, CHUNK)]
