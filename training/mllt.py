"""The maximum-likelihood linear transform, or global semi-tied covariance (Gales 1999).

It is the full-variance transform of the whole training set: it turns the features so that diagonal
covariances fit them. The variances are held while it is estimated, so alternate it with re-estimation.
"""

from adaptation.full_variance import FullVarianceStatistics as MlltStatistics
from adaptation.full_variance import estimate_full_variance, transform_means
from adaptation.rows import TransformSettings
from decoder.model.mixtures import Mixtures
from decoder.model.transformed import FeatureTransform

__all__ = ["MlltStatistics", "update_mllt"]


def update_mllt(mixtures: Mixtures, statistics: MlltStatistics) -> tuple[Mixtures, FeatureTransform]:
    """The `mixtures` for a further transform of the features behind `statistics`, and that transform."""
    transform = estimate_full_variance(statistics, TransformSettings())
    return transform_means(mixtures, transform), transform
