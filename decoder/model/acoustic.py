"""The one interface between acoustic models and searches."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from decoder.arrays import BoolArray, FloatArray, IntArray, floats, ints, ranges

BLOCK = 32  # frames; the unit in which a subset of states is asked for


class AcousticModel(Protocol):
    """What a search needs of Gaussians or a network: a score for each frame and tied state."""

    @property
    def state_count(self) -> int:
        """The number of tied states."""

    def log_likelihoods(self, features: FloatArray, wanted: BoolArray | None = None) -> FloatArray:
        """[frames, tied states] for `features`.

        With `wanted`, a mask of [blocks, tied states], other entries may hold anything.
        """


def finest_block(model: AcousticModel) -> int:
    """`BLOCK`, unless the `model` has a `finest_block`. It then takes masks in blocks of that size too."""
    return int(getattr(model, "finest_block", BLOCK))


def wanted_scores(
    model: AcousticModel, features: FloatArray, wanted: Callable[[int, int, int], BoolArray]
) -> FloatArray:
    """As few as the `model` can compute. `wanted` makes a mask from the frames, the states and the block."""
    return model.log_likelihoods(features, wanted(len(features), model.state_count, finest_block(model)))


def wanted_states(
    shape: tuple[int, int], state: IntArray, start: IntArray, end: IntArray, block: int = BLOCK
) -> BoolArray:
    """The mask that asks for each `state` in frames `start` to `end - 1`, of scores with this shape."""
    frame_count, state_count = shape
    wanted = np.zeros((-(-frame_count // block), state_count), dtype=np.bool_)
    first = np.maximum(start, 0) // block
    counts = np.maximum((np.minimum(end, frame_count) - 1) // block + 1 - first, 0)
    wanted[ranges(first, counts), np.repeat(state, counts)] = True
    return wanted


@dataclass(frozen=True)
class Occupancies:
    """A sparse matrix of how much each frame belongs to each tied state. Entries may repeat."""

    frame: IntArray
    state: IntArray
    weight: FloatArray

    @classmethod
    def of_path(cls, states: ArrayLike) -> "Occupancies":
        """From `states`, one for each frame, as in a Viterbi alignment."""
        path = ints(states)
        return cls(np.arange(len(path), dtype=np.int32), path, np.ones(len(path), dtype=np.float32))

    def scaled(self, factor: float | FloatArray) -> "Occupancies":
        """With the weights multiplied by a `factor`, or by one for each entry."""
        return Occupancies(self.frame, self.state, floats(self.weight * factor))

    def select(self, keep: BoolArray) -> "Occupancies":
        """The entries at which `keep` is true."""
        return Occupancies(self.frame[keep], self.state[keep], self.weight[keep])

    def dense(self, frame_count: int, state_count: int) -> FloatArray:
        """As a matrix of [`frame_count`, `state_count`]."""
        matrix = np.zeros((frame_count, state_count), dtype=np.float32)
        np.add.at(matrix, (self.frame, self.state), self.weight)
        return matrix
