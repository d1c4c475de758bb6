"""Mixing a second n-gram model into one that is stored as an automaton, in time linear in their arcs.

A state of the result is a history that either model has, so it is a pair of their states. The pairs are made
one length of history at a time, which keeps each longer history a later state, as the search needs.
"""

from dataclasses import dataclass

import numpy as np

from decoder.arrays import (
    BoolArray,
    DoubleArray,
    FloatArray,
    IntArray,
    floats,
    ints,
    offsets_of,
    rows_of,
    take_rows,
)
from decoder.lm.automaton import Automaton

LEAST_MASS = 1e-6  # what float32 probabilities can resolve next to one


@dataclass(frozen=True)
class _Member:
    """One of the two models, and where it stands in the mixture."""

    model: Automaton
    weight: float
    mixed_word: IntArray  # [its words]
    own_word: IntArray  # [the mixture's words]; -1 where it lacks one
    mixed_state: IntArray  # [its states]: the state for the same history; -1 until that is made

    @classmethod
    def of(cls, model: Automaton, weight: float, mixed_word: IntArray, word_count: int) -> "_Member":
        own_word = np.full(word_count, -1, dtype=np.int32)
        own_word[mixed_word] = np.arange(len(mixed_word))
        mixed_state = np.full(len(model.backoff_state), -1, dtype=np.int32)
        mixed_state[0] = 0
        return cls(model, weight, mixed_word, own_word, mixed_state)

    def listed(self, states: IntArray, whole: BoolArray) -> tuple[IntArray, IntArray]:
        """The place in `states` and the word of each arc of those that have the `whole` history."""
        places = ints(np.flatnonzero(whole))
        offsets, arcs = take_rows(self.model.offsets, states[places])
        return places[rows_of(offsets)], self.mixed_word[self.model.word[arcs]]

    def step(self, states: IntArray, words: IntArray) -> tuple[FloatArray, IntArray]:
        """Each word's share of the mixture's probability, and the next states."""
        scores, targets = self.model.step_each(states, self.own_word[words])
        return floats(self.weight * np.exp(scores)), targets

    def ending(self, states: IntArray) -> DoubleArray:
        return self.weight * np.exp(self.model.final_log_probability[states], dtype=np.float64)

    def backing_off(
        self, states: IntArray, whole: BoolArray, place: IntArray, words: IntArray
    ) -> tuple[IntArray, DoubleArray, DoubleArray]:
        """Its states for the next shorter histories, and its mass for unlisted words there and here."""
        backoff = self.model.backoff_state[states]
        shorter = ints(np.where(whole, np.maximum(backoff, 0), states))
        taken = np.bincount(place, self.step(shorter[place], words)[0], len(states)) + self.ending(shorter)
        left = np.maximum(self.weight - taken, self.weight * LEAST_MASS)
        factor = np.where(whole, np.exp(self.model.backoff_log_weight[states]) * (backoff >= 0), 1)
        return shorter, left, left * factor


def mixed(model: Automaton, other: Automaton, weight: float) -> Automaton:
    """(1 - `weight`) times one n-gram model plus `weight` times the other, whose new words come last.

    An n-gram that either lists gets exactly that probability, and the rest get it approximately by backing
    off. Words are matched as `model.index` finds them, and no two of `other` may find the same.
    """
    if not 0 < weight < 1:
        raise ValueError("the weight must lie between 0 and 1")
    found = ints([model.index.find(word) for word in other.words])
    new = np.flatnonzero(found < 0)
    found[new] = len(model.words) + np.arange(len(new))
    words = (*model.words, *(other.words[word] for word in new.tolist()))
    members = (
        _Member.of(model, 1 - weight, np.arange(len(model.words), dtype=np.int32), len(words)),
        _Member.of(other, weight, found, len(words)),
    )
    levels: list[tuple[IntArray | FloatArray, ...]] = []
    first, pairs = 0, np.zeros((2, 1), dtype=np.int32)
    while count := pairs.shape[1]:
        level, pairs = _level(members, pairs, first, len(words))
        levels.append(level)
        first += count
    counts, word, log_probability, target, *backoff, final = map(np.concatenate, zip(*levels, strict=True))
    start = max(int(member.mixed_state[member.model.start]) for member in members)
    return Automaton(
        words, offsets_of(counts), word, log_probability, target, backoff[0], backoff[1], final, start
    )


def _level(
    members: tuple[_Member, _Member], pairs: IntArray, first: int, word_count: int
) -> tuple[tuple[IntArray | FloatArray, ...], IntArray]:
    """The automaton's columns for the states from `first` on, and the pairs [2, states] of the next level."""
    count = pairs.shape[1]
    sides = [
        (member, states, member.mixed_state[states] >= first)
        for member, states in zip(members, pairs, strict=True)
    ]
    listed = (member.listed(states, whole) for member, states, whole in sides)
    keys = np.concatenate([place.astype(np.int64) * word_count + word for place, word in listed])
    keys.sort(kind="stable")  # which is quick on long runs
    place, word = map(ints, np.divmod(keys[np.diff(keys, prepend=-1) > 0], word_count))
    del keys

    shares, targets = zip(*(member.step(states[place], word) for member, states, _ in sides), strict=True)
    with np.errstate(divide="ignore"):
        log_probability = floats(np.log(shares[0] + shares[1]))
        final = floats(np.log(sum(member.ending(states) for member, states, _ in sides)))
    backoff_state, backoff_log_weight = ints([-1]), floats([0])
    if first:
        shorter, there, here = zip(
            *(member.backing_off(states, whole, place, word) for member, states, whole in sides), strict=True
        )
        backoff_state = _longer(members, shorter)
        backoff_log_weight = floats(np.log(np.maximum(sum(here) / sum(there), np.finfo(np.float32).tiny)))

    # A history that is still to be made is one word longer, so exactly one of these arcs leads to it.
    unmade = (members[0].mixed_state[targets[0]] < 0) | (members[1].mixed_state[targets[1]] < 0)
    following = np.stack([own[unmade] for own in targets])
    if not first and any(starts := [member.model.start for member in members]):
        following = np.column_stack([following, ints(starts)])
    for member, states in zip(members, following, strict=True):
        places = np.flatnonzero(member.mixed_state[states] < 0)
        member.mixed_state[states[places]] = first + count + places
    counts, target = ints(np.bincount(place, minlength=count)), _longer(members, targets)
    return (counts, word, log_probability, target, backoff_state, backoff_log_weight, final), following


def _longer(members: tuple[_Member, _Member], states: tuple[IntArray, ...]) -> IntArray:
    """The mixture's state for each pair. Both histories end the same words, so the later holds the other."""
    return ints(np.maximum(members[0].mixed_state[states[0]], members[1].mixed_state[states[1]]))
