"""Back-off weights that make each history's probabilities sum to one."""

import numpy as np

from decoder.arrays import DoubleArray, FloatArray
from decoder.lm import NgramModel

LEAST_MASS = 1e-7  # what float32 probabilities can resolve next to one


def lower_order_scores(model: NgramModel, length: int) -> FloatArray:
    """log P(w | h without its first word) for each n-gram (h, w) of a length above one."""
    level = model.level(length)
    return model.conditional(model.suffix[model.history[level]], model.token[level])


def mass_left(model: NgramModel, length: int, scores: FloatArray) -> DoubleArray:
    """For each history, one minus the sum of these probabilities over its n-grams of this length."""
    shorter = model.level(length - 1)
    history = model.history[model.level(length)] - shorter.start
    taken = np.bincount(history, np.exp(scores, dtype=np.float64), minlength=shorter.stop - shorter.start)
    left: DoubleArray = np.maximum(1.0 - taken, LEAST_MASS)
    return left


def fill_backoff_weights(model: NgramModel) -> None:
    """Completes a model that is being built. Each order needs the weights of those below it."""
    for length in range(2, model.order + 1):
        left = mass_left(model, length, model.log_probability[model.level(length)])
        lower_left = mass_left(model, length, lower_order_scores(model, length))
        model.backoff_log_weight[model.level(length - 1)] = np.log(left / lower_left)
