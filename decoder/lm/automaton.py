"""The form of a language model that searches walk. N-gram models and grammars both become one."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from decoder.arrays import (
    Arrays,
    FloatArray,
    IntArray,
    check_indices,
    check_offsets,
    ints,
    pack_strings,
    require,
    unpack_strings,
)
from decoder.columns import check_column, check_log_scores, stored
from decoder.lm._automaton import step_each, walk
from decoder.spelling import WordIndex

_COLUMNS = (
    "offsets",
    "word",
    "log_probability",
    "target",
    "backoff_state",
    "backoff_log_weight",
    "final_log_probability",
)


@dataclass(frozen=True, eq=False)
class Automaton:
    """A deterministic weighted acceptor with back-off. A word without an arc takes the back-off.

    Kernels read the arrays unchecked, so making one checks them all. Scores may be minus infinity.
    """

    words: tuple[str, ...]  # without the sentence markers
    offsets: IntArray  # [states + 1] into the arcs
    word: IntArray  # [arcs], ascending within a state
    log_probability: FloatArray  # [arcs]
    target: IntArray  # [arcs]
    backoff_state: IntArray  # [states], a lower state, or -1 for none
    backoff_log_weight: FloatArray  # [states]
    final_log_probability: FloatArray  # [states], of ending there, with back-off applied
    start: int

    def __post_init__(self) -> None:
        states, arcs = self.offsets.size - 1, self.word.size
        check_offsets("offsets", self.offsets, arcs)
        check_column("offsets", self.offsets, states + 1)
        check_column("word", self.word, arcs)
        check_column("target", self.target, arcs)
        check_column("backoff_state", self.backoff_state, states)
        check_indices("word", self.word, len(self.words))
        check_indices("target", self.target, states)
        check_indices("backoff_state", self.backoff_state, states, start=-1)
        check_log_scores("log_probability", self.log_probability, arcs)
        check_log_scores("backoff_log_weight", self.backoff_log_weight, states)
        check_log_scores("final_log_probability", self.final_log_probability, states)
        require(0 <= self.start < states, "the start state does not exist")
        require((self.backoff_state < np.arange(states)).all(), "a state must back off to a lower one")
        in_order = np.ones(arcs + 1, dtype=bool)
        in_order[1:-1] = self.word[1:] > self.word[:-1]
        in_order[self.offsets] = True
        require(in_order.all(), "a state's words must ascend")

    @cached_property
    def index(self) -> WordIndex:
        """Finds a word's number from its spelling."""
        return WordIndex(self.words)

    def step(self, state: int, word: int) -> tuple[float, int]:
        """The word's log probability in this state (minus infinity if impossible), and the next state."""
        if not 0 <= state < len(self.backoff_state):
            raise IndexError(f"there is no state {state}")
        score = np.empty(1, dtype=np.float32)
        next_state = walk(self, state, ints([word]), score)
        return float(score[0]), next_state

    def step_each(self, states: IntArray, words: IntArray) -> tuple[FloatArray, IntArray]:
        """`step` for each of the `states`, with the one of the `words` in the same place."""
        check_indices("states", states, len(self.backoff_state))
        check_column("states", states, len(words))
        scores, targets = np.empty(len(words), dtype=np.float32), np.empty_like(states)
        step_each(self, states, ints(words), scores, targets)
        return scores, targets

    def scores(self, sentence: ArrayLike) -> FloatArray:
        """The log probability of each word index of a `sentence` from the start, and then of the end."""
        words = ints(sentence)
        scores = np.empty(len(words) + 1, dtype=np.float32)
        scores[-1] = self.final_log_probability[walk(self, self.start, words, scores)]
        return scores

    def sentence_log_probability(self, words: Iterable[str]) -> float:
        """Of these words and then the end; minus infinity if one of them is not known."""
        return float(self.scores([self.index.find(word) for word in words]).sum(dtype=np.float64))

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """As named arrays, for storing."""
        columns = {name: getattr(self, name) for name in _COLUMNS}
        return {"words": pack_strings(self.words), "start": ints([self.start]), **columns}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """From the `arrays` that `to_arrays` gave."""
        columns = stored(arrays, "words", "start", *_COLUMNS)
        words, start = unpack_strings(columns.pop("words")), columns.pop("start")
        require(start.shape == (1,) and start.dtype == np.int32, "start must be one 32-bit integer")
        return cls(words=words, start=int(start[0]), **columns)
