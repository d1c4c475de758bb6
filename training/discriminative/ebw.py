"""Extended Baum-Welch (Woodland & Povey 2000, section 3), with I-smoothing."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from decoder.arrays import DoubleArray, IntArray, floats, rows_of
from decoder.model.full_gaussians import chunks
from decoder.model.hmms import GaussianHmms, HmmSet
from training.discriminative.gathering import Gathered, Update
from training.discriminative.settings import Ebw
from training.discriminative.whitening import Whitened, moved, whiten
from training.estimation import SELF_LOOP_LIMITS, SMALLEST_WEIGHT

FEWEST_FRAMES = 1.0  # a Gaussian's update rests on at least so many, real or imagined
BISECTIONS = 50


def smallest_safe_d(statistics: Whitened) -> DoubleArray:
    """The D above which the new covariance is positive definite.

    That is where [[occupancy, sums], [sums, squares]] + D I is, so it is minus the lowest eigenvalue.
    """
    occupancy, sums, squares = statistics
    if squares.ndim == 2:
        lowest = (occupancy[:, None] + squares - np.hypot(occupancy[:, None] - squares, 2 * sums)) / 2
    else:
        lowest = np.linalg.eigvalsh(
            np.block([[occupancy[:, None, None], sums[:, None]], [sums[:, :, None], squares]])
        )
    return np.asarray(np.maximum(-lowest.min(axis=1), 0))


def smoothing_constants(hmms: GaussianHmms, sums: Gathered, safe: DoubleArray, settings: Ebw) -> DoubleArray:
    """Each Gaussian's D. Smoothing towards the previous model is the same as adding to it."""
    numerator, denominator = (
        np.bincount(hmms.acoustic.gaussian, counts, len(safe))
        for counts in (sums.numerator_components, sums.denominator_components)
    )
    prior = settings.prior_frames if settings.prior == "previous" else 0.0
    if settings.constant == "phone":  # Povey & Woodland 1999
        mixtures, phone = hmms.acoustic, np.zeros(len(safe), dtype=np.int32)
        phone[mixtures.gaussian] = hmms.tree.phone_of_state[mixtures.state]
        by_phone = np.zeros(hmms.tree.phone_count)
        np.maximum.at(by_phone, phone, np.maximum(2 * safe, np.maximum(numerator, denominator) + prior))
        return by_phone[phone]
    e = settings.e
    if settings.constant == "halfmax":
        seen = denominator >= FEWEST_FRAMES
        e = (2 * safe[seen] / denominator[seen]).max(initial=0) / 2
    return np.maximum(2 * safe, e * denominator + prior)


def updated_probabilities(
    offsets: IntArray, old: DoubleArray, numerator: DoubleArray, denominator: DoubleArray, prior_frames: float
) -> DoubleArray:
    """Maximises equation 9 in each row. There, new = numerator / (λ + denominator / old) sums to one."""
    row, starts = rows_of(offsets), offsets[:-1]
    counts, cost = numerator + max(prior_frames, 1e-6) * old, denominator / old
    cost -= np.minimum.reduceat(cost, starts)[row]
    low, high = np.minimum.reduceat(counts, starts), np.add.reduceat(counts, starts)
    for _ in range(BISECTIONS):
        middle = np.sqrt(low * high)
        too_low = np.add.reduceat(counts / (middle[row] + cost), starts) > 1
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    new = np.maximum(counts / (high[row] + cost), SMALLEST_WEIGHT)
    return np.asarray(new / np.add.reduceat(new, starts)[row])


def extended_baum_welch(
    hmms: GaussianHmms, sums: Gathered, settings: Ebw, update: Collection[str], caution: float = 1.0
) -> Update:
    """Each D is multiplied by `caution`, and weights and transitions go only that much less far."""
    mixtures, gaussians = hmms.acoustic, hmms.acoustic.gaussians
    moments = sums.difference.moments
    if sums.likelihood is not None:
        frames = np.maximum(sums.likelihood.occupancy, FEWEST_FRAMES)
        moments = moments + settings.prior_frames / frames[:, None] * sums.likelihood.moments
    safe = np.concatenate(
        [smallest_safe_d(whiten(gaussians, moments, rows)) for rows in chunks(len(moments))]
    )
    constants = smoothing_constants(hmms, sums, safe, settings)
    floored_constants = float(np.mean((constants == 2 * safe) & (safe > 0)))
    constants = np.maximum(caution * constants, FEWEST_FRAMES - moments[:, -1])

    def step(rows: slice) -> tuple[DoubleArray, DoubleArray]:
        """Equations 4 and 5, for an old mean of 0 and variance of 1."""
        occupancy, first, second = whiten(gaussians, moments, rows)
        d, total = constants[rows, None], (occupancy + constants[rows])[:, None]
        mean = first / total * ("means" in update)
        if second.ndim == 2:
            return mean, (second + d) / total - mean**2
        scatter = second + d[:, None] * np.eye(mean.shape[1])
        return mean, scatter / total[:, None] - mean[:, :, None] * mean[:, None]

    new_gaussians, floored_variances = moved(gaussians, step, update)
    mixtures, self_loop = mixtures.with_gaussians(new_gaussians), hmms.self_loop
    if "weights" in update:
        counts = sums.numerator_components, sums.denominator_components
        old = np.exp(mixtures.log_weight.astype(np.float64))
        weights = updated_probabilities(mixtures.offsets, old, *counts, settings.weight_prior_frames)
        mixtures = replace(mixtures, log_weight=floats(np.log(old + (weights - old) / caution)))
    if "transitions" in update:
        old = np.exp(hmms.log_transitions.astype(np.float64)).ravel()
        pairs = np.arange(0, len(old) + 1, 2, dtype=np.int32)
        numerator, denominator = sums.transitions.reshape(2, -1)
        new = updated_probabilities(pairs, old, numerator, denominator, settings.weight_prior_frames)
        self_loop = floats(np.clip((old + (new - old) / caution)[::2], *SELF_LOOP_LIMITS))
    return Update(HmmSet(hmms.tree, self_loop, mixtures), floored_variances, floored_constants)
