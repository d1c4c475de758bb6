"""Maximum-likelihood updates of an HMM set from its statistics, and mixture splitting."""

import heapq
from dataclasses import dataclass

import numpy as np

from decoder.arrays import DoubleArray, FloatArray, IntArray, floats, ints, offsets_of
from decoder.model.gaussians import DiagonalGaussians
from decoder.model.mixtures import Mixtures, Statistics

SMALLEST_WEIGHT = 1e-5
SELF_LOOP_LIMITS = (0.05, 0.98)
SMALLEST_VARIANCE = 1e-6  # for a dimension that never varies


@dataclass(frozen=True)
class EstimationSettings:
    variance_floor: float = 0.01  # as a share of the data's variance
    variance_prior: float = 10.0  # frames' worth of its state's mean variance, added to each Gaussian
    fewest_frames: float = 3.0  # a Gaussian with fewer keeps its parameters
    frames_per_gaussian: float = 20.0  # a state is not split beyond this
    share_power: float = 0.3  # states share the Gaussians in proportion to this power of their occupancy
    split_distance: float = 0.2  # in standard deviations


def variance_floor(statistics: Statistics, settings: EstimationSettings) -> DoubleArray:
    total = max(statistics.occupancy.sum(), 1e-10)
    overall = statistics.squares.sum(axis=0) / total - (statistics.sums.sum(axis=0) / total) ** 2
    return np.asarray(np.maximum(settings.variance_floor * overall, SMALLEST_VARIANCE))


def sum_by_state(mixtures: Mixtures, values: DoubleArray) -> DoubleArray:
    """From one row for each component to one for each state."""
    return np.add.reduceat(values, mixtures.offsets[:-1])


def updated_weights(mixtures: Mixtures, statistics: Statistics) -> FloatArray:
    """Log weights. A state that was not seen keeps its own."""
    counts = statistics.component_occupancy + 1e-3 * np.exp(mixtures.log_weight)
    weights = np.maximum(counts / sum_by_state(mixtures, counts)[mixtures.state], SMALLEST_WEIGHT)
    return floats(np.log(weights / sum_by_state(mixtures, weights)[mixtures.state]))


def update_mixtures(mixtures: Mixtures, statistics: Statistics, settings: EstimationSettings) -> Mixtures:
    old = mixtures.gaussians
    occupancy = statistics.occupancy[:, None]
    enough = occupancy >= max(settings.fewest_frames, 1e-10)
    counts = np.where(enough, occupancy, 1.0)
    means = np.where(enough, statistics.sums / counts, old.means)
    variances = np.where(enough, statistics.squares / counts - means**2, old.variances)

    log_weight = updated_weights(mixtures, statistics)
    typical = sum_by_state(mixtures, np.exp(log_weight)[:, None] * variances[mixtures.gaussian])
    prior = variances.copy()
    prior[mixtures.gaussian] = typical[mixtures.state]
    smoothed = (counts * variances + settings.variance_prior * prior) / (counts + settings.variance_prior)
    variances = np.maximum(np.where(enough, smoothed, variances), variance_floor(statistics, settings))
    gaussians = DiagonalGaussians(floats(means), floats(variances))
    return Mixtures(gaussians, mixtures.offsets, mixtures.gaussian, log_weight)


def update_means(mixtures: Mixtures, statistics: Statistics, prior_frames: float) -> Mixtures:
    """Means and weights alone, for a part of the data: each is drawn towards its present value."""
    old = mixtures.gaussians
    means = (statistics.sums + prior_frames * old.means) / (statistics.occupancy[:, None] + prior_frames)
    sizes = np.diff(mixtures.offsets)[mixtures.state]
    counts = statistics.component_occupancy + prior_frames * sizes * np.exp(mixtures.log_weight)
    log_weight = floats(np.log(counts / sum_by_state(mixtures, counts)[mixtures.state]))
    return Mixtures(old.with_means(floats(means)), mixtures.offsets, mixtures.gaussian, log_weight)


def update_self_loops(frames: DoubleArray, visits: DoubleArray) -> FloatArray:
    """With one imagined visit of three frames, for states that were hardly seen."""
    return floats(np.clip(1 - (visits + 1) / (frames + 3), *SELF_LOOP_LIMITS))


def mixture_sizes(
    present: IntArray, occupancy: DoubleArray, total: int, settings: EstimationSettings
) -> IntArray:
    """Hands out Gaussians one at a time, each to the state with the most weight for those it has."""
    sizes, weight = present.tolist(), (np.maximum(occupancy, 0) ** settings.share_power).tolist()
    most = np.minimum(occupancy / settings.frames_per_gaussian, 2 * present).tolist()
    queue = [(-weight[state] / size, state) for state, size in enumerate(sizes) if size + 1 <= most[state]]
    heapq.heapify(queue)
    for _ in range(total - sum(sizes)):
        if not queue:
            break
        state = heapq.heappop(queue)[1]
        sizes[state] += 1
        if sizes[state] + 1 <= most[state]:
            heapq.heappush(queue, (-weight[state] / sizes[state], state))
    return ints(sizes)


def split_mixtures(
    mixtures: Mixtures, occupancy: DoubleArray, total: int, settings: EstimationSettings
) -> Mixtures:
    """Splits the heaviest components until there are `total`, as far as the states' `occupancy` allows."""
    present = ints(np.diff(mixtures.offsets))
    sizes = mixture_sizes(present, occupancy, total, settings)
    by_weight = np.lexsort((-mixtures.log_weight, mixtures.state))
    splits = np.arange(len(by_weight)) - mixtures.offsets[mixtures.state] < (sizes - present)[mixtures.state]
    copies = 1 + splits
    parent = np.repeat(by_weight, copies)
    side = np.zeros((len(parent), 1))
    first = offsets_of(copies)[:-1][splits]
    side[first], side[first + 1] = 1, -1

    means, variances = (
        values[mixtures.gaussian] for values in (mixtures.gaussians.means, mixtures.gaussians.variances)
    )
    directions = np.random.default_rng(total).choice([-1.0, 1.0], size=means.shape)
    steps = settings.split_distance * np.sqrt(variances) * directions
    gaussians = DiagonalGaussians(floats(means[parent] + side * steps[parent]), variances[parent])
    weights = np.exp(mixtures.log_weight[parent]) / np.repeat(copies, copies)
    return Mixtures.unshared(gaussians, offsets_of(sizes), weights)


def single_gaussians(moments: DoubleArray, settings: EstimationSettings) -> Mixtures:
    """One Gaussian for each row of sums of `[x, x², 1]`. A state that was not seen gets the data's own."""
    states, dimension = len(moments), moments.shape[1] // 2
    overall = moments.sum(axis=0)
    smoothed = Statistics(moments + overall / overall[-1], moments[:, -1], dimension)
    means = smoothed.sums / smoothed.occupancy[:, None]
    variances = smoothed.squares / smoothed.occupancy[:, None] - means**2
    gaussians = DiagonalGaussians(
        floats(means), floats(np.maximum(variances, variance_floor(smoothed, settings)))
    )
    return Mixtures.unshared(gaussians, np.arange(states + 1, dtype=np.int32), np.ones(states))
