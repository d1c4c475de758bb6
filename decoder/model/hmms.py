"""A set of hidden Markov models: which tied states a phone has, how long they last, and what they emit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from decoder.arrays import Arrays, BoolArray, FloatArray, floats, nested, part, require
from decoder.model.acoustic import AcousticModel
from decoder.model.mixtures import Mixtures
from decoder.model.phones import SILENCE
from decoder.model.tree import ContextTree

Model_co = TypeVar("Model_co", bound=AcousticModel, covariant=True)
Other = TypeVar("Other", bound=AcousticModel)


@dataclass(frozen=True)
class HmmSet(Generic[Model_co]):
    """A context `tree`, its states' `self_loop` probabilities, and the `acoustic` model that scores them."""

    tree: ContextTree
    self_loop: FloatArray  # [tied states]: the probability of staying for another frame
    acoustic: Model_co

    def __post_init__(self) -> None:
        states = self.tree.state_count
        require(self.acoustic.state_count == states, "the tree and the acoustic model differ in states")
        require(self.self_loop.shape == (states,), "the tree and the transitions differ in states")
        require(((self.self_loop > 0) & (self.self_loop < 1)).all(), "a transition is not a probability")

    @property
    def state_count(self) -> int:
        """The number of tied states."""
        return self.tree.state_count

    @cached_property
    def log_transitions(self) -> FloatArray:
        """[tied states, 2]: stay, leave. They count as acoustic scores, and are scaled with them."""
        return floats(np.log(np.column_stack([self.self_loop, 1 - self.self_loop])))

    @cached_property
    def is_silence(self) -> BoolArray:
        """For each tied state."""
        return np.equal(self.tree.phone_of_state, SILENCE)

    def with_acoustic(self, acoustic: Other) -> "HmmSet[Other]":
        """The same tree and transitions, with another `acoustic` model."""
        return HmmSet(self.tree, self.self_loop, acoustic)


GaussianHmms = HmmSet[Mixtures]


def hmms_to_arrays(hmms: GaussianHmms) -> Arrays:
    return {
        "self_loop": hmms.self_loop,
        **nested("tree", hmms.tree.to_arrays()),
        **nested("mixtures", hmms.acoustic.to_arrays()),
    }


def hmms_from_arrays(arrays: Arrays) -> GaussianHmms:
    tree = ContextTree.from_arrays(part("tree", arrays))
    return HmmSet(tree, floats(arrays["self_loop"]), Mixtures.from_arrays(part("mixtures", arrays)))
