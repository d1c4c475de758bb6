"""Statistics and updates in each Gaussian's own coordinates, where it has mean 0 and covariance I.

There, diagonal and full covariances differ only in whether second-order terms are vectors or matrices.
"""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from decoder.arrays import DoubleArray, floats
from decoder.model.full_gaussians import FullGaussians, chunks, symmetric
from decoder.model.gaussians import DiagonalGaussians, Gaussians

SMALLEST_SHRINKAGE = 0.01  # of a variance, in one update
VARIANCE_FLOOR = 1e-3  # as a share of the variance of all the Gaussians together
ROUNDING = 1e-6  # a variance that was at its floor, and has not moved, is not floored anew


class Whitened(NamedTuple):
    occupancy: DoubleArray  # [Gaussians]
    sums: DoubleArray  # [Gaussians, dimensions]
    squares: DoubleArray  # [Gaussians, dimensions], or [Gaussians, dimensions, dimensions]


def whiten(gaussians: Gaussians, moments: DoubleArray, rows: slice) -> Whitened:
    """Of these rows of `Statistics.moments`."""
    means = gaussians.means[rows].astype(np.float64)
    dimension = means.shape[1]
    occupancy, sums, squares = moments[rows, -1], moments[rows, :dimension], moments[rows, dimension:-1]
    centred = sums - occupancy[:, None] * means
    if not isinstance(gaussians, FullGaussians):
        variances = gaussians.variances[rows].astype(np.float64)
        return Whitened(
            occupancy, centred / np.sqrt(variances), (squares - (sums + centred) * means) / variances
        )
    factors = gaussians.factors[rows].astype(np.float64)
    scatter = symmetric(squares) - sums[:, :, None] * means[:, None] - means[:, :, None] * centred[:, None]
    return Whitened(occupancy, (centred[:, None] @ factors)[:, 0], factors.mT @ scatter @ factors)


def moved(
    gaussians: Gaussians, step: Callable[[slice], tuple[DoubleArray, DoubleArray]], update: Collection[str]
) -> tuple[Gaussians, float]:
    """`step` gives some rows' new means and (co)variances in their own coordinates.

    Also gives the share of the variances that were floored.
    """
    means, floored = gaussians.means.copy(), 0
    full = isinstance(gaussians, FullGaussians)
    spreads = (gaussians.factors if isinstance(gaussians, FullGaussians) else gaussians.variances).copy()
    floor = VARIANCE_FLOOR * (gaussians.variances.mean(axis=0) + gaussians.means.var(axis=0))
    for rows in chunks(len(means)):
        shift, spread = step(rows)
        old = spreads[rows].astype(np.float64)
        if full:
            shift = np.asarray(np.linalg.solve(old.mT, shift[:, :, None])[:, :, 0])
            # No direction may shrink by more than the dimension that is nearest to its floor.
            least = np.clip((floor / gaussians.variances[rows]).max(axis=1), SMALLEST_SHRINKAGE, 1)
            values, vectors = np.linalg.eigh(spread)
            floored += int((values < least[:, None] * (1 - ROUNDING)).sum())
            precision = (vectors / np.maximum(values, least[:, None])[:, None]) @ vectors.mT
            spread = old @ np.linalg.cholesky(precision)
        else:
            shift = shift * np.sqrt(old)
            least = np.maximum(old * SMALLEST_SHRINKAGE, np.minimum(floor, old))
            floored += int((old * spread < least * (1 - ROUNDING)).sum())
            spread = np.maximum(old * spread, least)
        if "means" in update:
            means[rows] += floats(shift)
        if "variances" in update:
            spreads[rows] = spread
    new = FullGaussians(means, spreads) if full else DiagonalGaussians(means, spreads)
    return new, float(floored / means.size * ("variances" in update))
