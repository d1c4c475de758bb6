"""Decision trees that tie the states of phones in context (Young, Odell & Woodland 1994)."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from decoder.arrays import Arrays, BoolArray, IntArray, check_indices, ints, require
from decoder.model import _tree
from decoder.model.phones import FIRST_SPEECH_PHONE, SHORT_PAUSE, SILENCE, STATES_PER_PHONE, ContextColumn


@dataclass(frozen=True)
class ContextTree:
    """One tree for each state of each phone. A reference is a node's index, or `~state` for a leaf."""

    roots: IntArray  # [phones, states per phone]; the short pause uses its first column alone
    slot: IntArray  # [nodes]: the column of the context that a node asks about
    members: BoolArray  # [nodes, phones]: the values that answer yes
    children: IntArray  # [nodes, 2]: no, yes; always later nodes

    def __post_init__(self) -> None:
        nodes = len(self.slot)
        require(
            self.roots.ndim == 2 and self.roots.shape[1] == STATES_PER_PHONE, "the tree's roots are damaged"
        )
        require(self.phone_count > FIRST_SPEECH_PHONE, "the tree has no speech phones")
        require(self.slot.ndim == 1 and self.children.shape == (nodes, 2), "the tree's nodes are damaged")
        require(self.members.shape == (nodes, self.phone_count), "the tree's questions are damaged")
        require(self.members.dtype == np.bool_, "the tree's questions are damaged")
        check_indices("the tree's slots", self.slot, len(ContextColumn))
        for references in (self.roots, self.children):
            check_indices("the tree", references, nodes, start=-(self.roots.size + nodes))
        require(
            ((self.children < 0) | (self.children > np.arange(nodes)[:, None])).all(), "the tree has a loop"
        )

    @classmethod
    def monophones(cls, phone_count: int) -> "ContextTree":
        """The tree that asks nothing about context, for `phone_count` phones."""
        own = np.arange(phone_count) != SHORT_PAUSE
        states = np.zeros((phone_count, STATES_PER_PHONE), dtype=np.int32)
        states[own] = np.arange(own.sum() * STATES_PER_PHONE).reshape(-1, STATES_PER_PHONE)
        states[SHORT_PAUSE] = states[SILENCE, 1]
        return cls(~states, ints([]), np.zeros((0, phone_count), np.bool_), np.zeros((0, 2), np.int32))

    @property
    def phone_count(self) -> int:
        """The number of phones, with the pauses and garbage."""
        return len(self.roots)

    @cached_property
    def state_count(self) -> int:
        """The number of tied states."""
        return -int(min(self.roots.min(), self.children.min(initial=0)))

    @cached_property
    def reach(self) -> int:
        """How many phones on each side it asks about: 0 for monophones, 1 for triphones, 2 for quinphones."""
        if np.isin(self.slot, [ContextColumn.FAR_LEFT, ContextColumn.FAR_RIGHT]).any():
            return 2
        return int(np.isin(self.slot, [ContextColumn.LEFT, ContextColumn.RIGHT]).any())

    @cached_property
    def phone_of_state(self) -> IntArray:
        """[tied states]: the phone that each belongs to."""
        phone_of_state = np.zeros(self.state_count, dtype=np.int32)
        references = self.roots.ravel()
        phones = np.repeat(np.arange(self.phone_count), STATES_PER_PHONE)
        phones[phones == SHORT_PAUSE] = SILENCE
        while len(references):
            leaf = references < 0
            phone_of_state[~references[leaf]] = phones[leaf]
            references, first = np.unique(self.children[references[~leaf]], return_index=True)
            phones = np.repeat(phones[~leaf], 2)[first]
        return phone_of_state

    def states(self, phones: IntArray, contexts: IntArray) -> IntArray:
        """[phones, states per phone] tied states for phones in these contexts, padded with -1."""
        require(contexts.shape == (len(phones), len(ContextColumn)), "each phone needs one context")
        check_indices("the phones", phones, self.phone_count)
        check_indices("the contexts", contexts, self.phone_count)
        members = self.members.view(np.uint8)
        states = _tree.descend(self.roots[phones], ints(contexts), self.slot, members, self.children)
        states[phones == SHORT_PAUSE, 1:] = -1
        return states

    def to_arrays(self) -> Arrays:
        """As named arrays, for storing."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "ContextTree":
        """From the `arrays` that `to_arrays` gave."""
        return cls(*(arrays[field.name] for field in fields(cls)))
