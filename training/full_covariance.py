"""Maximum-likelihood training of full covariances, smoothed so that little data cannot make them singular."""

from dataclasses import replace

import numpy as np

from decoder.arrays import floats, require
from decoder.model.full_gaussians import FullGaussians, chunks, symmetric
from decoder.model.mixtures import Mixtures, Statistics
from training.estimation import EstimationSettings, update_mixtures, variance_floor

# Products are rounded to single precision. These two keep that error from making a matrix indefinite.
MOST_KEPT = 0.99  # of a correlation, however much data there is
SMALLEST_SPREAD = 1e-3  # of the squared mean; the correlations of a value that varies less are shrunk further


def with_full_covariances(mixtures: Mixtures) -> Mixtures:
    """The same densities as a diagonal model's, in the form whose statistics have every product."""
    gaussians = mixtures.gaussians
    if isinstance(gaussians, FullGaussians):
        return mixtures
    factors = np.eye(mixtures.dimension, dtype=np.float32) / np.sqrt(gaussians.variances)[:, None]
    return mixtures.with_gaussians(FullGaussians(gaussians.means, floats(factors)))


def update_full_covariances(
    mixtures: Mixtures, statistics: Statistics, settings: EstimationSettings, smoothing_frames: float = 100.0
) -> Mixtures:
    """Weights, means and variances as for a diagonal model, and correlations shrunk towards zero.

    A Gaussian with an occupancy of `smoothing_frames` keeps half of each correlation.
    """
    old, dimension = mixtures.gaussians, mixtures.dimension
    if not isinstance(old, FullGaussians):
        raise TypeError("gather the statistics with the model that with_full_covariances returns")
    require(statistics.moments.shape == old.coefficients.shape, "statistics of another model")
    require(smoothing_frames >= 0, "smoothing_frames must not be negative")
    squares = statistics.squares[:, np.equal(*np.triu_indices(dimension))]
    diagonal = replace(statistics, moments=np.column_stack([statistics.sums, squares, statistics.occupancy]))
    updated, floor = update_mixtures(mixtures, diagonal, settings), variance_floor(diagonal, settings)
    means, factors = updated.gaussians.means, old.factors.copy()
    seen = np.flatnonzero((statistics.occupancy >= settings.fewest_frames) & (statistics.occupancy > 0))
    for chunk in chunks(len(seen)):
        own = seen[chunk]
        occupancy, variances = statistics.occupancy[own, None], updated.gaussians.variances[own]
        centres = statistics.sums[own] / occupancy
        covariances = symmetric(statistics.squares[own] / occupancy) - centres[:, :, None] * centres[:, None]
        kept = np.minimum(occupancy / (occupancy + smoothing_frames), MOST_KEPT)
        spreads = np.maximum(covariances.diagonal(axis1=1, axis2=2), floor + SMALLEST_SPREAD * centres**2)
        scales = np.sqrt(kept * variances / spreads)
        covariances *= scales[:, :, None] * scales[:, None]
        covariances[:, range(dimension), range(dimension)] = variances
        factors[own] = FullGaussians.from_covariances(centres, covariances).factors
    return updated.with_gaussians(FullGaussians(means, factors))
