"""The algebra that MLLR, fMLLR, the full-variance transform and MLLT share (Gales 1998).

With diagonal covariances, the auxiliary function of a transform `W = [A b]` is a sum over its rows `w`:

    Q(W) = sum_i (w_i . k_i - w_i G_i w_i / 2)   and, if it transforms features,   + count log |A|
"""

from dataclasses import dataclass
from typing import Any, Literal, Self, get_args

import numpy as np
from numpy.typing import NDArray

from decoder.arrays import BoolArray, DoubleArray, FloatArray, floats, require
from decoder.model.full_gaussians import chunks, pair_products, symmetric
from decoder.model.transformed import FeatureTransform

Structure = Literal["full", "block", "diagonal", "offset"]

BLOCKS = 3  # statics, first and second derivatives
MOST_SWEEPS = 40
SMALLEST_GAIN = 1e-4  # a frame; a sweep over the rows that gains less is the last
SMALLEST_SPREAD = 1e-4  # of the model's variance; data with less in some direction is not a real signal


@dataclass(frozen=True)
class TransformSettings:
    """The `structure` of one transform, and how much data it needs."""

    structure: Structure = "full"
    least_frames: float = 150.0  # with less occupancy there is no transform
    prior_frames: float = 300.0  # the pull towards no transform, as a number of frames

    def __post_init__(self) -> None:
        known = get_args(Structure)
        require(self.structure in known, f'structure is "{self.structure}". Use one of: {", ".join(known)}')
        require(self.least_frames > 0, "least_frames must be above zero")
        require(self.prior_frames >= 0, "prior_frames must not be negative")

    def free(self, dimension: int) -> BoolArray:
        """Which entries of `[A b]` may change, for features of this `dimension`."""
        free = np.ones((dimension, dimension + 1), dtype=np.bool_)
        block_count = {"full": 1, "block": BLOCKS}.get(self.structure, dimension)
        block = np.arange(dimension) * block_count // dimension
        free[:, :-1] = (block[:, None] == block) & (self.structure != "offset")
        return free


def no_transform(dimension: int) -> DoubleArray:
    return np.eye(dimension, dimension + 1)


def as_transform(rows: DoubleArray) -> FeatureTransform:
    return FeatureTransform(floats(rows[:, :-1]), floats(rows[:, -1]))


def as_rows(transform: FeatureTransform) -> DoubleArray:
    return np.column_stack([transform.matrix, transform.offset]).astype(np.float64)


def extended(vectors: NDArray[Any]) -> NDArray[Any]:
    """`[x, 1]` for each row."""
    return np.column_stack([vectors, np.ones(len(vectors), dtype=vectors.dtype)])


def weighted_products(vectors: FloatArray, weights: FloatArray) -> DoubleArray:
    """`sum_t weights[t, i] [x_t, 1] [x_t, 1]ᵀ` for each `i`, as one matrix product a chunk."""
    size = vectors.shape[1] + 1
    centre = vectors[:1].sum(axis=0)  # single precision is enough for differences from the first vector
    triangles = np.zeros((size * (size + 1) // 2, weights.shape[1]))
    for chunk in chunks(len(vectors)):
        triangles += pair_products(extended(vectors[chunk] - centre)).T @ weights[chunk]
    products = symmetric(triangles.T)
    products[:, :-1] += centre[:, None] * products[:, -1:]
    products[:, :, :-1] += centre * products[:, :, -1:]
    return products


@dataclass
class RowStatistics:
    count: float
    linear: DoubleArray  # k: [dimensions, dimensions + 1]
    quadratic: DoubleArray  # G: [dimensions, dimensions + 1, dimensions + 1]
    log_likelihood: float = 0.0  # of the frames that gave the posteriors, weighted by their occupancies

    @classmethod
    def zeros(cls, dimension: int) -> Self:
        """Empty statistics for features of this `dimension`."""
        size = dimension + 1
        return cls(0.0, np.zeros((dimension, size)), np.zeros((dimension, size, size)))

    def __add__(self, other: Self) -> Self:
        return type(self)(
            self.count + other.count,
            self.linear + other.linear,
            self.quadratic + other.quadratic,
            self.log_likelihood + other.log_likelihood,
        )

    @property
    def dimension(self) -> int:
        """Values in a frame."""
        return len(self.linear)

    def auxiliary(self, rows: DoubleArray, *, jacobian: bool) -> float:
        """Q for the transform with these `rows`; with `jacobian`, plus each frame's log determinant."""
        value = (rows * (self.linear - 0.5 * _times(self.quadratic, rows))).sum()
        return float(value + self.count * np.linalg.slogdet(rows[:, :-1])[1] if jacobian else value)

    def gain(self, transform: FeatureTransform) -> float:
        """What a transform of the features adds to the auxiliary function, a frame."""
        before = self.auxiliary(no_transform(self.dimension), jacobian=True)
        return (
            (self.auxiliary(as_rows(transform), jacobian=True) - before) / self.count if self.count else 0.0
        )

    def best_for_means(self, settings: TransformSettings, prior: DoubleArray) -> DoubleArray:
        """The rows that maximise Q without the Jacobian, pulled towards the rows `prior`.

        `settings` give the structure and the prior's weight.
        """
        smoothed = self._with_prior(prior, settings.prior_frames)
        return smoothed._peak(settings.free(self.dimension), prior)[0]

    def best_for_features(
        self, settings: TransformSettings, start: FeatureTransform | None = None, *, offset: bool = True
    ) -> FeatureTransform:
        """Raises Q with the Jacobian row by row, pulled towards the identity.

        `settings` give the structure and the prior. `start` is an earlier estimate, to converge from. Without
        `offset` the transform is linear.
        """
        identity = no_transform(self.dimension)
        if self.count < settings.least_frames or self._is_flat():
            return as_transform(identity)
        free = settings.free(self.dimension)
        free[:, -1] = offset
        smoothed = self._with_prior(identity, settings.prior_frames)
        peaks, inverses = smoothed._peak(free, identity)
        rows = identity if start is None else as_rows(start)
        value = -np.inf
        for _ in range(MOST_SWEEPS):
            rows = _sweep(rows, peaks, inverses, self.count)
            value, before = smoothed.auxiliary(rows, jacobian=True), value
            if value - before < SMALLEST_GAIN * self.count:
                break
        return as_transform(rows)

    def _moments(self) -> tuple[DoubleArray, DoubleArray, DoubleArray]:
        """The mean precision of the Gaussians, and the extended mean and the covariance of the vectors."""
        total = self.quadratic[:, -1, -1]
        second = (self.quadratic / total[:, None, None]).mean(axis=0)
        return total / self.count, second[-1], (second - np.outer(second[-1], second[-1]))[:-1, :-1]

    def _is_flat(self) -> bool:
        """The Jacobian would stretch such data, digital silence for one, without limit."""
        precision, _, covariance = self._moments()
        scale = np.sqrt(precision)
        return bool(np.linalg.eigvalsh(covariance * np.outer(scale, scale))[0] < SMALLEST_SPREAD)

    def _with_prior(self, centre: DoubleArray, frames: float) -> "RowStatistics":
        """Adds a Gaussian prior on each row, as sharp as `frames` frames with uncorrelated values make it.

        The prior peaks at `centre`, so whatever beats `centre` with the prior also beats it without.
        """
        precision, mean, covariance = self._moments()
        spread = np.maximum(covariance.diagonal(), 1 / precision)
        second = np.diag(np.append(spread, 0)) + np.outer(mean, mean)
        # A faint prior is always there: it keeps G invertible when few Gaussians were seen.
        prior = max(frames, 1e-6 * self.count) * precision[:, None, None] * second
        return RowStatistics(self.count, self.linear + _times(prior, centre), self.quadratic + prior)

    def _peak(self, free: BoolArray, fixed: DoubleArray) -> tuple[DoubleArray, DoubleArray]:
        """The maximum of the quadratic part over the free entries, and each G's inverse on those."""
        both = free[:, :, None] & free[:, None, :]
        inverses = np.linalg.inv(np.where(both, self.quadratic, np.eye(self.dimension + 1))) * both
        return fixed + _times(inverses, self.linear - _times(self.quadratic, fixed)), inverses


def _times(matrices: DoubleArray, rows: DoubleArray) -> DoubleArray:
    return (matrices @ rows[:, :, None])[:, :, 0]


def _sweep(start: DoubleArray, peaks: DoubleArray, inverses: DoubleArray, count: float) -> DoubleArray:
    """Gives each row in turn its best value among those that keep the sign of the determinant."""
    rows = start.copy()
    cofactors = np.zeros_like(rows)  # divided by the determinant; the offsets have none
    cofactors[:, :-1] = np.linalg.inv(rows[:, :-1]).T
    for i, own in enumerate(cofactors):
        direction = inverses[i] @ own
        a, b = direction @ own, peaks[i] @ own
        step = 2 * count / (b + np.sqrt(b * b + 4 * a * count))  # the positive root of a s² + b s = count
        change = peaks[i] + step * direction - rows[i]
        rows[i] += change
        cofactors -= np.outer(cofactors @ change, own / (1 + own @ change))  # Sherman-Morrison
    return rows
