"""The full-variance transform (Hain et al. 2000, section 7): every covariance becomes `H Σ Hᵀ`.

With `A` the inverse of `H`, that is the density `|A| N(Ax; Aμ, Σ)`, so the Gaussians stay diagonal.
"""

from dataclasses import replace

import numpy as np

from adaptation.rows import RowStatistics, TransformSettings, weighted_products
from decoder.arrays import FloatArray
from decoder.errors import FormatError
from decoder.model.acoustic import Occupancies
from decoder.model.gaussians import DiagonalGaussians
from decoder.model.mixtures import Mixtures
from decoder.model.transformed import FeatureTransform


class FullVarianceStatistics(RowStatistics):
    """The scatter of frames about the means of their Gaussians."""

    def accumulate(self, mixtures: Mixtures, features: FloatArray, occupancies: Occupancies) -> None:
        """Adds an utterance's `features`, with their `occupancies` of the states of `mixtures`."""
        gaussians = _diagonal(mixtures)
        shares = mixtures.share_out(mixtures.expand(features), occupancies)
        gaussian = mixtures.gaussian[shares.component]
        residuals = features[shares.frame] - gaussians.means[gaussian]
        self.count += float(shares.weight.sum(dtype=np.float64))
        self.quadratic += weighted_products(residuals, shares.weight[:, None] / gaussians.variances[gaussian])
        self.log_likelihood += shares.log_likelihood


def estimate_full_variance(
    statistics: FullVarianceStatistics, settings: TransformSettings
) -> FeatureTransform:
    """`A`, which belongs on the features and, by `transform_means`, on the model."""
    return statistics.best_for_features(settings, offset=False)


def transform_means(mixtures: Mixtures, transform: FeatureTransform) -> Mixtures:
    """The variances stay: the transform was fitted to them."""
    gaussians = _diagonal(mixtures)
    return mixtures.with_gaussians(replace(gaussians, means=transform.apply(gaussians.means)))


def _diagonal(mixtures: Mixtures) -> DiagonalGaussians:
    if not isinstance(mixtures.gaussians, DiagonalGaussians):
        raise FormatError("a full-variance transform needs a model with diagonal covariances")
    return mixtures.gaussians
