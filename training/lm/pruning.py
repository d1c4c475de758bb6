"""Relative-entropy pruning (Stolcke 1998)."""

import numpy as np

from decoder.arrays import BoolArray, DoubleArray, FloatArray, ints
from decoder.lm import NgramModel
from training.lm.backoff import fill_backoff_weights, lower_order_scores, mass_left

SETTLING_STEPS = 2  # after the longest histories have filled; more steps do not change the pruned perplexity


def prune(model: NgramModel, threshold: float = 0.0, max_ngrams: int | None = None) -> NgramModel:
    """Drops n-grams whose loss raises the model's perplexity by less than the fraction `threshold`, and
    then the least useful until `max_ngrams` are left. Unigrams stay, as do a kept n-gram's prefix and suffix.
    """
    too_large = max_ngrams is not None and sum(model.counts) > max_ngrams
    if threshold <= 0 and not too_large:
        return model
    worth = entropy_increases(model)
    for length in range(model.order, 2, -1):
        level = model.level(length)
        np.maximum.at(worth, model.history[level], worth[level])
        np.maximum.at(worth, model.suffix[level], worth[level])
    keep = worth >= np.log1p(threshold)
    if too_large and max_ngrams is not None:
        keep &= worth > np.partition(worth, -max_ngrams - 2)[-max_ngrams - 2]  # node 0 is no n-gram
    keep[: model.level(1).stop] = True
    return model if keep.all() else _keeping(model, keep)


def entropy_increases(model: NgramModel) -> FloatArray:
    """For each n-gram, the relative entropy in nats between the model and the model without it alone."""
    increase = np.full(len(model.token), np.inf, dtype=np.float32)
    history_probability = history_probabilities(model)
    for length in range(2, model.order + 1):
        level = model.level(length)
        history = model.history[level] - model.level(length - 1).start
        own, lower = model.log_probability[level], lower_order_scores(model, length)
        left, lower_left = mass_left(model, length, own)[history], mass_left(model, length, lower)[history]
        new_backoff = np.log((left + np.exp(own)) / (lower_left + np.exp(lower)))
        with np.errstate(invalid="ignore"):  # n-grams of probability zero give NaN, and are kept
            change = np.exp(own) * (own - lower - new_backoff)
            change += left * (np.log(left / lower_left) - new_backoff)
            change *= history_probability[model.history[level]]
        increase[level] = np.where(np.isnan(change), np.inf, np.maximum(change, 0))
    return increase


def history_probabilities(model: NgramModel) -> DoubleArray:
    """How often text drawn from the model ends in each n-gram below the highest order.

    Stolcke multiplies lower-order probabilities, but Kneser-Ney's are not frequencies. So the model is run
    as a Markov chain, from its unigram distribution, until it is near its stationary one.
    """
    histories = model.level(model.order).start
    probability = np.exp(model.log_probability)
    backoff = np.exp(model.backoff_log_weight[:histories])
    suffix, history = model.suffix, model.history
    ends = np.flatnonzero(model.token[:histories] == model.end_token)
    occupancy = np.zeros(histories)  # of the longest history that matches
    occupancy[0] = 1
    for _ in range(model.order + SETTLING_STEPS):
        visits = _with_longer(model, occupancy, backoff)
        # A visit takes an n-gram unless it backed off from a history that has the same word.
        occupancy = np.zeros(histories)
        for length in range(1, model.order + 1):
            level = model.level(length)
            taken = visits[history[level]] * probability[level]
            if length < model.order:
                occupancy[level] = taken
            else:
                occupancy += np.bincount(suffix[level], taken, minlength=histories)
            if length > 1:
                barred = np.bincount(suffix[level], (visits * backoff)[history[level]], minlength=histories)
                occupancy -= barred * probability[:histories]
        occupancy = np.maximum(occupancy, 0)
        if model.order > 1:
            occupancy[1 + model.start_token] += occupancy[ends].sum()
            occupancy[ends] = 0
        occupancy /= max(occupancy.sum(), np.finfo(np.float64).tiny)
    return _with_longer(model, occupancy, np.ones_like(backoff))


def _with_longer(model: NgramModel, occupancy: DoubleArray, weight: FloatArray) -> DoubleArray:
    """Adds to each history the weighted totals of the longer ones that back off to it."""
    total = occupancy.copy()
    for length in range(model.order - 1, 0, -1):
        level = model.level(length)
        passed = np.bincount(model.suffix[level], total[level] * weight[level], minlength=level.start)
        total[: level.start] += passed
    return total


def _keeping(model: NgramModel, keep: BoolArray) -> NgramModel:
    kept_before = np.concatenate([[0], np.cumsum(keep)])
    history = ints(kept_before[model.history[keep]])
    history[0] = -1
    pruned = NgramModel(
        model.words,
        ints(kept_before[model.levels]),
        history,
        model.token[keep],
        model.log_probability[keep],
        np.zeros(len(history), dtype=np.float32),
    )
    fill_backoff_weights(pruned)
    return pruned
