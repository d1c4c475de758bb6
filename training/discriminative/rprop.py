"""Rprop: each parameter follows its gradient's sign, with a step of its own (McDermott & Nakamura 2007)."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from decoder.arrays import Arrays, DoubleArray, FloatArray, floats
from decoder.model.full_gaussians import FullGaussians, chunks, symmetric
from decoder.model.hmms import GaussianHmms, HmmSet
from training.discriminative.gathering import Gathered, Update
from training.discriminative.settings import Rprop
from training.discriminative.whitening import moved, whiten
from training.estimation import SELF_LOOP_LIMITS, SMALLEST_WEIGHT, sum_by_state

SMALLEST_GRADIENT = 0.1  # in frames; a sign that rests on less is not followed


def gradients(hmms: GaussianHmms, sums: Gathered) -> dict[str, FloatArray]:
    """Of the objective over the acoustic scale, by each Gaussian's mean and log deviations in its own
    coordinates (an upper triangle, if its covariance is full), and by the logits of probabilities.
    """
    mixtures, difference = hmms.acoustic, sums.difference
    means, deviations = [], []
    for rows in chunks(mixtures.gaussian_count):
        occupancy, first, second = whiten(mixtures.gaussians, difference.moments, rows)
        if second.ndim == 3:
            upper = np.triu_indices(mixtures.dimension)
            second = second[:, upper[0], upper[1]] - occupancy[:, None] * np.equal(*upper)
        else:
            second = second - occupancy[:, None]
        means.append(floats(first))
        deviations.append(floats(second))
    counts, (stay, leave) = difference.component_occupancy, (sums.transitions[0] - sums.transitions[1]).T
    return {
        "means": np.concatenate(means),
        "variances": np.concatenate(deviations),
        "weights": floats(
            counts - np.exp(mixtures.log_weight) * sum_by_state(mixtures, counts)[mixtures.state]
        ),
        "transitions": floats(stay - hmms.self_loop * (stay + leave)),
    }


def rprop(
    hmms: GaussianHmms,
    sums: Gathered,
    settings: Rprop,
    update: Collection[str],
    memory: Arrays,
    caution: float = 1.0,
) -> tuple[Update, Arrays]:
    """`memory` is what the last call returned, or empty. A parameter whose sign turns rests for a turn.

    Each step is divided by `caution`.
    """
    moves = {}
    remembered: dict[str, NDArray[Any]] = {}
    for name, gradient in gradients(hmms, sums).items():
        sign = (np.sign(gradient) * (np.abs(gradient) > SMALLEST_GRADIENT)).astype(np.int8)
        agreement = sign * memory.get(f"{name}.sign", 0)
        factor = floats([1, settings.growth, settings.shrinkage])[agreement]
        size = np.minimum(memory.get(f"{name}.size", settings.first_step) * factor, settings.largest_step)
        sign[agreement < 0] = 0
        moves[name] = sign * size / caution
        remembered |= {f"{name}.sign": sign, f"{name}.size": size}
    mixtures, self_loop = hmms.acoustic, hmms.self_loop

    def step(rows: slice) -> tuple[DoubleArray, DoubleArray]:
        shift, stretch = (moves[name][rows].astype(np.float64) for name in ("means", "variances"))
        if not isinstance(mixtures.gaussians, FullGaussians):
            return shift, np.exp(2 * stretch)
        # Equation 5: the precision's factor L becomes L times `change`. A row's many small terms add up.
        matrices, diagonal = symmetric(stretch), np.eye(mixtures.dimension)
        change = np.exp(-matrices) * diagonal - np.tril(matrices, -1) / np.sqrt(mixtures.dimension)
        return shift, np.linalg.inv(change @ change.mT)

    gaussians, floored = moved(mixtures.gaussians, step, update)
    mixtures = mixtures.with_gaussians(gaussians)
    if "weights" in update:
        weights = np.maximum(
            np.exp(mixtures.log_weight + moves["weights"], dtype=np.float64), SMALLEST_WEIGHT
        )
        log_weight = np.log(weights / sum_by_state(mixtures, weights)[mixtures.state])
        mixtures = replace(mixtures, log_weight=floats(log_weight))
    if "transitions" in update:
        odds = self_loop / (1 - self_loop) * np.exp(moves["transitions"])
        self_loop = floats(np.clip(odds / (1 + odds), *SELF_LOOP_LIMITS))
    return Update(HmmSet(hmms.tree, self_loop, mixtures), floored), remembered
