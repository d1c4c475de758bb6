"""From posteriors, which are too sure of themselves, to confidences (Hain et al. 2000, section 8)."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from decoder.arrays import Arrays, DoubleArray, IntArray, check_indices, ints, require
from decoder.columns import stored
from decoder.lattice.confusion_networks import ConfusionNetwork

FEATURES = (
    "log odds",
    "posterior",
    "margin",
    "entropy",
    "rivals",
    "weaker neighbour's log odds",
    "stronger neighbour's log odds",
    "mean entropy nearby",
    "mean entropy of the utterance",
    "posterior of words left out beside it",
    "log duration",
    "log letters",
    "seconds a letter",
)
_SUREST = 1e-5  # posteriors are kept this far from 0 and 1
_LEAST_DOUBT = 0.002  # and confidences this far: a few thousand words cannot vouch for more
_NEARBY = 2  # words on each side
_COLUMNS = ("weights", "feature", "threshold", "leaf")


def word_features(network: ConfusionNetwork) -> DoubleArray:
    """[words, FEATURES] for the words of `network.best()`."""
    spoken = network.spoken
    if not spoken:
        return np.zeros((0, len(FEATURES)))
    sets = [network.sets[position] for position in spoken]
    posteriors = [np.array([entry.posterior for entry in rivals.entries]) for rivals in sets]
    posterior = np.array([row[0] for row in posteriors])
    runner_up = np.array([row[1:2].sum() for row in posteriors])
    entropy = np.array([-row @ np.log(row + _SUREST**2) for row in posteriors])
    log_odds = np.log((posterior + _SUREST) / (1 - posterior + _SUREST))
    beside = np.pad(log_odds, 1, mode="edge")
    window = np.full(2 * _NEARBY + 1, 1 / (2 * _NEARBY + 1))
    mass = np.array([0.0 if rivals.best.word else rivals.word_mass for rivals in network.sets])
    left_out = np.bincount(np.searchsorted(spoken, np.arange(len(mass))), mass, len(spoken) + 1)
    seconds = np.array([rivals.best.end - rivals.best.start for rivals in sets]).clip(0.01, 2.0)
    letters = np.array([len(rivals.best.word) for rivals in sets])
    return np.column_stack(
        [
            log_odds,
            posterior,
            posterior - runner_up,
            entropy,
            np.log([len(row) for row in posteriors]),
            np.minimum(beside[:-2], beside[2:]),
            np.maximum(beside[:-2], beside[2:]),
            np.convolve(np.pad(entropy, _NEARBY, mode="edge"), window, mode="valid"),
            np.full(len(sets), entropy.mean()),
            np.log1p(left_out[:-1] + left_out[1:]),
            np.log(seconds),
            np.log(letters),
            np.minimum(seconds / letters, 0.3),
        ]
    )


def logistic(log_odds: DoubleArray) -> DoubleArray:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


@dataclass(frozen=True, eq=False)
class ConfidenceTree:
    """The log odds that a word is right: linear in its features, plus a leaf of each of some small trees.

    Trees are complete and binary. Node n's children are 2n + 1, and 2n + 2 for values above the threshold.
    """

    weights: DoubleArray  # [FEATURES + 1], the constant last
    feature: IntArray  # [trees, leaves - 1]
    threshold: DoubleArray  # [trees, leaves - 1]
    leaf: DoubleArray  # [trees, leaves]

    def __post_init__(self) -> None:
        require(self.weights.shape == (len(FEATURES) + 1,), "the confidence tree is for other features")
        require(self.leaf.ndim == 2 and self.leaf.shape[1].bit_count() == 1, "a tree must be complete")
        questions = (len(self.leaf), self.leaf.shape[1] - 1)
        require(self.feature.shape == self.threshold.shape == questions, "each tree node needs a question")
        check_indices("feature", self.feature, len(FEATURES))
        for values in (self.weights, self.threshold, self.leaf):
            usable = values.dtype == np.float64 and (np.abs(values) < 1e100).all()
            require(usable, "the confidence tree must hold finite 64-bit floats")

    def predict(self, features: DoubleArray) -> DoubleArray:
        """The probability that each word is right, from its row of `features`."""
        trees, leaves = self.leaf.shape
        tree, node = np.arange(trees), ints(np.zeros((len(features), trees)))
        for _ in range(leaves.bit_length() - 1):
            asked = np.take_along_axis(features, self.feature[tree, node], axis=1)
            node = 2 * node + 1 + (asked > self.threshold[tree, node])
        linear = features @ self.weights[:-1] + self.weights[-1]
        log_odds = linear + self.leaf[tree, node - (leaves - 1)].sum(axis=1)
        return logistic(log_odds).clip(_LEAST_DOUBT, 1 - _LEAST_DOUBT)

    def confidences(self, network: ConfusionNetwork) -> DoubleArray:
        """One for each word of `network.best()`."""
        return self.predict(word_features(network))

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """As named arrays, for storing."""
        return {name: getattr(self, name) for name in _COLUMNS}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """From the `arrays` that `to_arrays` gave."""
        return cls(**stored(arrays, *_COLUMNS))
