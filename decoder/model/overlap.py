"""The distance between Gaussians that soft tying and the roadmap use (Povey & Woodland 1999).

In one dimension, the overlap is the area under the smaller of two densities. The distance is minus its log,
summed over the dimensions. Full covariances count by their diagonals.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from decoder.arrays import FloatArray, IntArray, check_indices, floats, ints, offsets_of, require
from decoder.model import _overlap
from decoder.model.gaussians import Gaussians

TABLE_STEPS = 64  # a unit of separation or contrast
TABLE_SEPARATION = 12
MOST_ROUNDS = 12
SETTLED = 0.01  # the share of list entries changed by the last round of improvement


def overlap_distances(gaussians: Gaussians, first: IntArray, second: IntArray) -> FloatArray:
    """For each pair of Gaussians."""
    require(first.shape == second.shape, "the pairs of Gaussians are ragged")
    for indices in (first, second):
        check_indices("the pairs of Gaussians", indices, len(gaussians.means))
    return _kernel(gaussians).distances(ints(first), ints(second))


def nearest_gaussians(gaussians: Gaussians, count: int) -> IntArray:
    """[Gaussians, count]: the nearest others, nearest first; all of them if there are fewer."""
    nearest, distances = _empty_lists(gaussians, count)
    if nearest.size:
        _kernel(gaussians).offer_all(nearest, distances)
    return nearest


def near_gaussians(gaussians: Gaussians, count: int) -> IntArray:
    """Close to `nearest_gaussians`, in about linear time: random lists try their members' members."""
    nearest, distances = _empty_lists(gaussians, count)
    total = len(nearest)
    if total <= 8 * count**2:
        return nearest_gaussians(gaussians, count)
    kernel = _kernel(gaussians)
    lists = ints(np.random.default_rng(0).integers(total, size=nearest.shape))
    tried = np.empty(0, dtype=np.int64)
    for _ in range(MOST_ROUNDS):
        links = both_ways(lists)
        fresh = ~np.isin(links, tried, assume_unique=True)
        if fresh.mean() < SETTLED:
            break
        offsets = offsets_of(np.bincount(links // total, minlength=total))
        kernel.offer_two_steps(nearest, distances, offsets, ints(links % total), fresh.view(np.uint8))
        lists, tried = nearest, links
    return nearest


def both_ways(lists: IntArray) -> NDArray[np.int64]:
    """The links from each Gaussian to those on its list and back, as sorted `source * Gaussians + target`."""
    total = len(lists)
    source, target = np.arange(total, dtype=np.int64).repeat(lists.shape[1]), lists.ravel().astype(np.int64)
    links = np.sort(np.concatenate([source * total + target, target * total + source]))
    return links[np.diff(links, prepend=-1) > 0]


def _empty_lists(gaussians: Gaussians, count: int) -> tuple[IntArray, FloatArray]:
    total = len(gaussians.means)
    length = max(min(count, total - 1), 0)
    itself = np.arange(total, dtype=np.int32)[:, None].repeat(length, axis=1)
    return itself, np.full(itself.shape, np.inf, dtype=np.float32)


def _kernel(gaussians: Gaussians) -> _overlap.Kernel:
    return _overlap.Kernel(
        floats(gaussians.means), floats(np.sqrt(gaussians.variances)), _table(), TABLE_STEPS
    )


@cache
def _table() -> FloatArray:
    """The distance in one dimension, by the separation of the means and the contrast of the deviations.

    Both are differences, in units of the sum of the deviations. The narrow density stands at zero, and is
    the larger between the two points where the densities cross.
    """
    from scipy.special import ndtr

    separation = np.arange(TABLE_SEPARATION * TABLE_STEPS + 1)[:, None] / TABLE_STEPS
    contrast = (np.arange(TABLE_STEPS + 1) / TABLE_STEPS).clip(1e-6, 1 - 1e-6)
    narrow, wide = (1 - contrast) / 2, (1 + contrast) / 2
    root = narrow * wide * np.sqrt(separation**2 + 2 * contrast * np.log(wide / narrow))
    left, right = ((-separation * narrow**2 + sign * root) / contrast for sign in (-1, 1))
    outside = ndtr(left / narrow) + ndtr(-right / narrow)
    inside = ndtr((right - separation) / wide) - ndtr((left - separation) / wide)
    return floats(-np.log(outside + inside))
