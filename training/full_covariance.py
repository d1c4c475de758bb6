"""Maximum-likelihood training of full covariances, smoothed so that little data cannot make them singular."""

from dataclasses import dataclass

import numpy as np

from decoder.arrays import DoubleArray, FloatArray, floats, require
from decoder.model.full_gaussians import FullGaussians, chunks, symmetric
from decoder.model.mixtures import Mixtures, Statistics

MOST_KEPT = 0.999  # of a correlation, however much data there is, so that rounding cannot make it perfect


@dataclass(frozen=True)
class FullCovarianceSettings:
    smoothing_frames: float = 100.0  # a Gaussian with this occupancy keeps half of each correlation
    least_frames: float = 3.0  # with less, a Gaussian stays as it is

    def __post_init__(self) -> None:
        require(self.smoothing_frames >= 0, "smoothing_frames must not be negative")
        require(self.least_frames > 0, "least_frames must be above zero")


def with_full_covariances(mixtures: Mixtures) -> Mixtures:
    """The same densities as a diagonal model's, in the form whose statistics have every product."""
    gaussians = mixtures.gaussians
    if isinstance(gaussians, FullGaussians):
        return mixtures
    factors = np.eye(mixtures.dimension, dtype=np.float32) / np.sqrt(gaussians.variances)[:, None]
    return mixtures.with_gaussians(FullGaussians(gaussians.means, floats(factors)))


def update_full_gaussians(
    gaussians: FullGaussians,
    statistics: Statistics,
    variance_floor: FloatArray | DoubleArray,
    settings: FullCovarianceSettings | None = None,
) -> FullGaussians:
    """New means and covariances. `variance_floor`, one positive value a dimension, holds the diagonals."""
    settings = settings or FullCovarianceSettings()
    require(statistics.moments.shape == gaussians.coefficients.shape, "statistics of another model")
    means, factors = gaussians.means.copy(), gaussians.factors.copy()
    seen, diagonal = np.flatnonzero(statistics.occupancy >= settings.least_frames), np.arange(means.shape[1])
    for chunk in chunks(len(seen)):
        own = seen[chunk]
        occupancy = statistics.occupancy[own, None]
        centres = statistics.sums[own] / occupancy
        covariances = symmetric(statistics.squares[own] / occupancy) - centres[:, :, None] * centres[:, None]
        variances = np.maximum(covariances[:, diagonal, diagonal], variance_floor)
        covariances *= np.minimum(occupancy / (occupancy + settings.smoothing_frames), MOST_KEPT)[:, :, None]
        covariances[:, diagonal, diagonal] = variances
        means[own], factors[own] = centres, FullGaussians.from_covariances(centres, covariances).factors
    return FullGaussians(means, factors)
