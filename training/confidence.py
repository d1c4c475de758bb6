"""Fitting the confidence tree to held-out words.

A few thousand words cannot fill the leaves of one deep tree. So a logistic regression calibrates the
posteriors, and shallow trees, each on a random half of the words, take small steps on what it leaves.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from decoder.arrays import BoolArray, DoubleArray, ints, require
from decoder.lattice.confidence import FEATURES, ConfidenceTree, logistic

_BINS = 16
_NEWTON_STEPS = 50
# With no words, confidence is this multiple of the posterior's log odds, which is the first feature.
_PRIOR_SLOPE = 0.4


@dataclass(frozen=True)
class ConfidenceSettings:
    ridge: float = 30.0  # on the weights of standardised features
    trees: int = 60
    depth: int = 2
    step: float = 0.05
    leaf_prior: float = 20.0  # added to a leaf's curvature; about a hundred words' worth


def fit_confidence(
    features: DoubleArray, correct: ArrayLike, settings: ConfidenceSettings | None = None
) -> ConfidenceTree:
    """From `word_features` of words that the recogniser was not trained on, and whether each was right."""
    settings = settings or ConfidenceSettings()
    right = np.asarray(correct, dtype=np.float64)
    require(features.shape == (len(right), len(FEATURES)), "each word needs its features and a verdict")
    weights = _regression(features, right, settings.ridge)
    trees, leaves = settings.trees if len(right) else 0, 2**settings.depth
    feature, threshold = ints(np.zeros((trees, leaves - 1))), np.zeros((trees, leaves - 1))
    leaf = np.zeros((trees, leaves))
    if not trees:
        return ConfidenceTree(weights, feature, threshold, leaf)

    edges = np.quantile(features, np.arange(1, _BINS) / _BINS, axis=0).T  # [features, bins - 1]
    bins = (features[:, :, None] > edges).sum(axis=2)
    log_odds = features @ weights[:-1] + weights[-1]
    random = np.random.default_rng(0)
    for tree in range(trees):
        confidence, drawn = logistic(log_odds), random.random(len(right)) < 0.5
        gradient, curvature = drawn * (right - confidence), drawn * confidence * (1 - confidence)
        node = np.zeros(len(right), dtype=np.intp)
        for parent in range(leaves - 1):
            here = node == parent
            asked, edge = _best_question(bins, here & drawn, gradient, curvature, settings.leaf_prior)
            feature[tree, parent], threshold[tree, parent] = asked, edges[asked, edge]
            node[here] = 2 * parent + 1 + (bins[here, asked] > edge)
        node -= leaves - 1
        newton = np.bincount(node, gradient, leaves) / (
            np.bincount(node, curvature, leaves) + settings.leaf_prior
        )
        leaf[tree] = settings.step * newton
        log_odds += leaf[tree, node]
    return ConfidenceTree(weights, feature, threshold, leaf)


def _regression(features: DoubleArray, right: DoubleArray, ridge: float) -> DoubleArray:
    """Logistic regression's weights, the constant last, drawn towards a plain flattening of the posterior."""
    count = max(len(right), 1)
    mean = features.sum(axis=0) / count
    # The floor keeps a feature that hardly varies in a small sample from taking a huge weight.
    variance = np.maximum(((features - mean) ** 2).sum(axis=0) / count, 1e-3)
    design = np.column_stack([features - mean, np.ones(len(right))])
    precision = np.append(ridge * variance, 1.0)
    prior = np.zeros(design.shape[1])
    prior[0], prior[-1] = _PRIOR_SLOPE, _PRIOR_SLOPE * mean[0]

    def loss(weights: DoubleArray) -> float:
        log_odds = design @ weights
        return float(
            (np.logaddexp(0, log_odds) - right * log_odds).sum() + precision @ (weights - prior) ** 2 / 2
        )

    weights = prior
    for _ in range(_NEWTON_STEPS):
        confidence = logistic(design @ weights)
        gradient = design.T @ (right - confidence) - precision * (weights - prior)
        step = np.linalg.solve(
            (design.T * (confidence * (1 - confidence))) @ design + np.diag(precision), gradient
        )
        if step @ gradient < 1e-8:
            break
        while loss(weights + step) > loss(weights):  # a full step overshoots where confidences are extreme
            step /= 2
        weights = weights + step
    return np.append(weights[:-1], weights[-1] - weights[:-1] @ mean)


def _best_question(
    bins: NDArray[np.intp], words: BoolArray, gradient: DoubleArray, curvature: DoubleArray, prior: float
) -> tuple[int, int]:
    """The feature and bin edge whose two Newton steps gain the most log likelihood on these words."""
    features = bins.shape[1]
    cells = (bins[words] + _BINS * np.arange(features)).ravel()
    slope, bend = (
        np.bincount(cells, np.repeat(values[words], features), features * _BINS)
        .reshape(features, -1)
        .cumsum(axis=1)
        for values in (gradient, curvature)
    )
    gain = slope**2 / (bend + prior) + (slope[:, -1:] - slope) ** 2 / (bend[:, -1:] - bend + prior)
    return divmod(int(gain[:, :-1].argmax()), _BINS - 1)
