"""MLLR: affine transforms of the means, and scales for the variances (Gales & Woodland 1996)."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from adaptation.regression_tree import RegressionTree
from adaptation.rows import RowStatistics, TransformSettings, extended, no_transform, weighted_products
from decoder.arrays import Arrays, DoubleArray, FloatArray, IntArray, check_indices, floats, ints, require
from decoder.model.full_gaussians import FullGaussians
from decoder.model.gaussians import DiagonalGaussians, Gaussians
from decoder.model.mixtures import Mixtures, Statistics

LARGEST_VARIANCE_CHANGE = 4.0  # either way; digital silence would take its variances to zero


@dataclass(frozen=True)
class MllrSettings(TransformSettings):
    variances: bool = True
    speech_classes: int = 1  # 2 is the second Hub5 set-up; more make a regression-class tree
    class_frames: float = 1000.0  # with less occupancy, a class takes its parent's transform

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.speech_classes >= 1, "speech_classes must be at least 1")
        require(self.class_frames > 0, "class_frames must be above zero")


@dataclass(frozen=True)
class MllrTransform:
    """It belongs to the model that it was estimated for: `class_of` numbers that model's Gaussians."""

    rows: FloatArray  # [classes, dimensions, dimensions + 1]: [A b]
    variance_scales: FloatArray  # [classes, dimensions]
    class_of: IntArray  # [Gaussians]

    def __post_init__(self) -> None:
        shape = self.variance_scales.shape
        fits = len(shape) == 2 and self.rows.shape == (*shape, shape[1] + 1) and self.class_of.ndim == 1
        require(fits, "the parts of an MLLR transform differ in size")
        require(np.isfinite(self.rows).all(), "an MLLR transform is not finite")
        scales = self.variance_scales
        require((np.isfinite(scales) & (scales > 0)).all(), "a variance scale is not positive")
        check_indices("the MLLR classes", self.class_of, len(self.rows))

    def apply(self, mixtures: Mixtures) -> Mixtures:
        gaussians = mixtures.gaussians
        require(
            gaussians.means.shape == (len(self.class_of), self.rows.shape[1]),
            "the speaker's transform was made for another model. Adapt again with this one",
        )
        means = np.empty_like(gaussians.means)
        for index, rows in enumerate(self.rows):
            members = np.flatnonzero(self.class_of == index)
            means[members] = extended(gaussians.means[members]) @ rows.T
        scales = self.variance_scales[self.class_of]
        if (self.variance_scales == 1).all():
            return mixtures.with_gaussians(gaussians.with_means(means))
        if isinstance(gaussians, FullGaussians):
            factors = floats(gaussians.factors / np.sqrt(scales)[:, :, None])
            return mixtures.with_gaussians(FullGaussians(means, factors))
        return mixtures.with_gaussians(DiagonalGaussians(means, gaussians.variances * scales))

    def to_arrays(self) -> Arrays:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "MllrTransform":
        require(all(field.name in arrays for field in fields(cls)), "an MLLR transform is incomplete")
        return cls(floats(arrays["rows"]), floats(arrays["variance_scales"]), arrays["class_of"])


def estimate_mllr(
    mixtures: Mixtures, statistics: Statistics, tree: RegressionTree, settings: MllrSettings | None = None
) -> MllrTransform:
    """A transform of `mixtures`, whichever adapted form of them gave the posteriors in `statistics`.

    Each node's transform is pulled towards its parent's, and a root's towards the identity. Full covariances
    count by their diagonals, and are not scaled.
    """
    settings = settings or MllrSettings()
    require(len(tree.leaf) == mixtures.gaussian_count, "the regression tree was made for another model")
    require(len(statistics.moments) == mixtures.gaussian_count, "statistics of another model")
    rows = [no_transform(mixtures.dimension)]
    class_of_node = np.zeros(len(tree.parent) + 1, dtype=np.int32)  # a root's parent, -1, has the identity
    for node, own in enumerate(_node_statistics(mixtures.gaussians, statistics, tree)):
        parent = tree.parent[node]
        class_of_node[node] = class_of_node[parent]
        if own.count >= (settings.least_frames if parent < 0 else settings.class_frames):
            rows.append(own.best_for_means(settings, prior=rows[class_of_node[parent]]))
            class_of_node[node] = len(rows) - 1
    used, class_of = np.unique(class_of_node[tree.leaf], return_inverse=True)
    scales = np.ones((len(used), mixtures.dimension), dtype=np.float32)
    if settings.variances and isinstance(mixtures.gaussians, DiagonalGaussians):
        for index in np.flatnonzero(used):
            members = np.flatnonzero((class_of == index) & (statistics.occupancy > 0))
            scales[index] = _variance_scales(
                mixtures.gaussians, statistics, members, rows[used[index]], settings
            )
    return MllrTransform(floats(np.array(rows)[used]), scales, ints(class_of))


def _node_statistics(
    gaussians: Gaussians, statistics: Statistics, tree: RegressionTree
) -> list[RowStatistics]:
    nodes = [RowStatistics.zeros(statistics.dimension) for _ in tree.parent]
    seen = np.flatnonzero(statistics.occupancy > 0)
    for node in reversed(range(len(nodes))):
        members = seen[tree.leaf[seen] == node]
        if len(members):
            occupancy, precisions = statistics.occupancy[members], 1 / gaussians.variances[members]
            means = gaussians.means[members]
            linear = (statistics.sums[members] * precisions).T @ extended(means)
            quadratic = weighted_products(means, floats(occupancy[:, None] * precisions))
            nodes[node] += RowStatistics(float(occupancy.sum()), linear, quadratic)
        if tree.parent[node] >= 0:
            nodes[tree.parent[node]] += nodes[node]
    return nodes


def _variance_scales(
    gaussians: Gaussians,
    statistics: Statistics,
    members: NDArray[np.intp],
    rows: DoubleArray,
    settings: MllrSettings,
) -> DoubleArray:
    """The mean squared distance from the adapted means, in variances, pulled towards one."""
    means = extended(gaussians.means[members]) @ rows.T
    occupancy = statistics.occupancy[members, None]
    scatter = statistics.squares[members] - 2 * means * statistics.sums[members] + occupancy * means**2
    distances = (scatter / gaussians.variances[members]).sum(axis=0) + settings.prior_frames
    count = occupancy.sum() + settings.prior_frames
    scales: DoubleArray = distances / count if count else np.ones(len(rows))
    return scales.clip(1 / LARGEST_VARIANCE_CHANGE, LARGEST_VARIANCE_CHANGE)
