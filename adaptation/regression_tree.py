"""Regression classes: which Gaussians share an MLLR transform."""

from dataclasses import dataclass

import numpy as np

from decoder.arrays import Arrays, BoolArray, FloatArray, IntArray, check_indices, ints, require
from decoder.model.hmms import GaussianHmms

SILENCE_ROOT, SPEECH_ROOT = 0, 1
ROOTS = 2
SPLIT_ITERATIONS = 10


@dataclass(frozen=True)
class RegressionTree:
    """Silence and speech have a root each, so that neither ever takes the other's transform."""

    parent: IntArray  # [nodes]: an earlier node, or -1 for a root
    leaf: IntArray  # [Gaussians]

    def __post_init__(self) -> None:
        require(self.parent.ndim == self.leaf.ndim == 1, "the regression tree is damaged")
        nodes = len(self.parent)
        check_indices("the regression tree", self.parent, nodes, start=-1)
        check_indices("the regression classes", self.leaf, nodes)
        require((self.parent < np.arange(nodes)).all(), "the regression tree has a loop")

    @classmethod
    def build(cls, hmms: GaussianHmms, speech_classes: int = 1) -> "RegressionTree":
        """Divides the speech Gaussians of `hmms` into at most `speech_classes`.

        Each step halves the class whose means are the most spread out, if any is spread.
        """
        mixtures = hmms.acoustic
        leaf = np.full(mixtures.gaussian_count, SPEECH_ROOT, dtype=np.int32)
        leaf[mixtures.gaussian[hmms.is_silence[mixtures.state]]] = SILENCE_ROOT
        parent = [-1] * ROOTS
        if speech_classes > 1:
            points = mixtures.gaussians.means / np.sqrt(mixtures.gaussians.variances.mean(axis=0))
            spread = {SPEECH_ROOT: _spread(points[leaf == SPEECH_ROOT])}
            while len(spread) < speech_classes and max(spread.values()) > 0:
                node = max(spread, key=spread.__getitem__)
                members = np.flatnonzero(leaf == node)
                upper = _halve(points[members])
                for half in (members[~upper], members[upper]):
                    leaf[half] = len(parent)
                    spread[len(parent)] = _spread(points[half])
                    parent.append(node)
                del spread[node]
        return cls(ints(parent), leaf)

    def to_arrays(self) -> Arrays:
        """As named arrays, for storing."""
        return {"parent": self.parent, "leaf": self.leaf}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "RegressionTree":
        """From the `arrays` that `to_arrays` gave."""
        require({"parent", "leaf"} <= arrays.keys(), "the regression tree is incomplete")
        return cls(arrays["parent"], arrays["leaf"])


def _spread(points: FloatArray) -> float:
    return float(points.var(axis=0, dtype=np.float64).sum()) * len(points) if len(points) else 0.0


def _halve(points: FloatArray) -> BoolArray:
    """Two-means clustering, started from a cut across the principal axis."""
    centred = points - points.mean(axis=0, dtype=np.float64)
    axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    upper: BoolArray = centred @ axis > 0
    for _ in range(SPLIT_ITERATIONS):
        high, low = upper @ centred / upper.sum(), ~upper @ centred / (~upper).sum()
        upper = centred @ (high - low) > (high @ high - low @ low) / 2
    return upper
