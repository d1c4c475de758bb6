"""Constrained MLLR: one affine transform of a speaker's features (Gales 1998)."""

import numpy as np

from adaptation.rows import RowStatistics, TransformSettings, extended, weighted_products
from decoder.arrays import FloatArray, floats, require
from decoder.model.acoustic import Occupancies
from decoder.model.mixtures import Mixtures
from decoder.model.transformed import FeatureTransform


class FmllrStatistics(RowStatistics):
    """What `estimate_fmllr` needs to know of one speaker's utterances."""

    def accumulate(
        self,
        mixtures: Mixtures,
        features: FloatArray,
        occupancies: Occupancies,
        transformed: FloatArray | None = None,
    ) -> None:
        """Adds an utterance. The components' posteriors are taken on `transformed`, if given.

        The estimate is always a transform of `features`. Full covariances count by their diagonals.

        `occupancies` are of the states of `mixtures`.
        """
        from scipy.sparse import coo_array

        scored = features if transformed is None else transformed
        require(scored.shape == features.shape, "the transformed features are of another utterance")
        shares = mixtures.share_out(mixtures.expand(scored), occupancies)
        seen, column = np.unique(mixtures.gaussian[shares.component], return_inverse=True)
        posteriors = coo_array((shares.weight, (shares.frame, column)), shape=(len(features), len(seen)))
        precisions = 1 / mixtures.gaussians.variances[seen]
        scaled_means = posteriors @ (precisions * mixtures.gaussians.means[seen])
        self.count += float(shares.weight.sum(dtype=np.float64))
        self.linear += scaled_means.T @ extended(features.astype(np.float64))
        self.quadratic += weighted_products(floats(features), posteriors @ precisions)
        self.log_likelihood += shares.log_likelihood


def estimate_fmllr(
    statistics: FmllrStatistics,
    settings: TransformSettings | None = None,
    start: FeatureTransform | None = None,
) -> FeatureTransform:
    """The transform for a speaker's `statistics`, in the structure that the `settings` give.

    The less data, the nearer to the identity. `start` is an earlier estimate, to converge from.
    """
    return statistics.best_for_features(settings or TransformSettings(), start)
