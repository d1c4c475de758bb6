"""A back-off n-gram model as a trie in flat arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from decoder.arrays import (
    Arrays,
    BoolArray,
    FloatArray,
    IntArray,
    check_indices,
    check_offsets,
    floats,
    ints,
    offsets_of,
    pack_strings,
    require,
    unpack_strings,
)
from decoder.columns import check_column, check_log_scores, stored
from decoder.lm.automaton import Automaton

SENTENCE_START = "<s>"
SENTENCE_END = "</s>"
UNKNOWN_WORD = "<unk>"
MAX_ORDER = 32

_COLUMNS = ("levels", "history", "token", "log_probability", "backoff_log_weight")


@dataclass(frozen=True, eq=False)
class Trie:
    """Which n-grams there are. A node is an n-gram; node 0 is the empty one.

    Tokens are the words' indices, then the sentence end, then the sentence start. Nodes are sorted by
    (history, token) and so by length, and every token has a unigram: token `t` is node `1 + t`.
    An n-gram's prefix is always there; its suffix need not be.
    """

    words: tuple[str, ...]  # without the sentence markers
    levels: IntArray  # [order + 2], offsets of the nodes of each length, from length 0
    history: IntArray  # [nodes], the n-gram without its last token; -1 for node 0
    token: IntArray  # [nodes], the last token; 0 for node 0

    @property
    def order(self) -> int:
        """The length of the longest n-grams."""
        return len(self.levels) - 2

    @property
    def end_token(self) -> int:
        """The number that marks the end of a sentence."""
        return len(self.words)

    @property
    def start_token(self) -> int:
        """The number that marks the start of a sentence."""
        return len(self.words) + 1

    @property
    def tokens(self) -> tuple[str, ...]:
        """Each token's spelling: the words, then the two sentence markers."""
        return (*self.words, SENTENCE_END, SENTENCE_START)

    @property
    def counts(self) -> list[int]:
        """How many unigrams, bigrams and so on."""
        return [int(count) for count in np.diff(self.levels[1:])]

    def level(self, length: int) -> slice:
        """The nodes of the n-grams of this length."""
        return slice(int(self.levels[length]), int(self.levels[length + 1]))

    def spell(self, nodes: IntArray, length: int) -> IntArray:
        """The tokens [nodes, length] of n-grams of one length."""
        tokens = np.empty((len(nodes), length), dtype=np.int32)
        for position in reversed(range(length)):
            tokens[:, position] = self.token[nodes]
            nodes = self.history[nodes]
        return tokens

    def find(self, history: IntArray, token: IntArray) -> IntArray:
        """The node of each history and token, or -1."""
        wanted = self._key(history, token)
        nodes = np.minimum(np.searchsorted(self._keys, wanted), len(self._keys) - 1)
        return ints(np.where(self._keys[nodes] == wanted, nodes, -1))

    def longest_match(self, history: IntArray, token: IntArray, suffix: IntArray | None = None) -> IntArray:
        """The longest n-gram that ends each `history` and `token`. `suffix` replaces the trie's own links."""
        suffix = self.suffix if suffix is None else suffix
        nodes = self.find(history, token)
        missing = np.flatnonzero(nodes < 0)
        if len(missing):
            nodes[missing] = self.longest_match(suffix[history[missing]], token[missing], suffix)
        return nodes

    @cached_property
    def suffix(self) -> IntArray:
        """Each n-gram's longest proper suffix in the trie: where it backs off to."""
        suffix = np.zeros(len(self.token), dtype=np.int32)
        for length in range(2, self.order + 1):
            nodes = self.level(length)
            suffix[nodes] = self.longest_match(suffix[self.history[nodes]], self.token[nodes], suffix)
        return suffix

    @cached_property
    def _keys(self) -> NDArray[np.int64]:
        return self._key(self.history, self.token)

    def _key(self, history: IntArray, token: IntArray) -> NDArray[np.int64]:
        return history.astype(np.int64) * (len(self.words) + 2) + token


@dataclass(frozen=True, eq=False)
class NgramModel(Trie):
    """What an ARPA file holds, in natural logs."""

    log_probability: FloatArray  # [nodes], of the last token given the history
    backoff_log_weight: FloatArray  # [nodes], 0 for node 0 and at the highest order

    def conditional(self, history: IntArray, token: IntArray) -> FloatArray:
        """The log probability of each token after each history node, backing off as needed."""
        nodes = self.find(history, token)
        scores = self.log_probability[nodes]
        missing = np.flatnonzero(nodes < 0)
        if len(missing):
            longer = history[missing]
            shorter = self.conditional(self.suffix[longer], token[missing])
            scores[missing] = self.backoff_log_weight[longer] + shorter
        return scores

    def log_probabilities(self, ngrams: IntArray) -> FloatArray:
        """For each row of `ngrams`, the log probability of its last token given those before it.

        A token of -1 is a word that the model lacks: it has no probability, and no history reaches past it.
        """
        history = np.zeros(len(ngrams), dtype=np.int32)
        for column in ngrams[:, -self.order : -1].T:
            history = ints(np.where(column < 0, 0, self.longest_match(history, np.maximum(column, 0))))
        last = ngrams[:, -1]
        return floats(np.where(last < 0, -np.inf, self.conditional(history, np.maximum(last, 0))))

    def truncated(self, order: int) -> "NgramModel":
        """The model without the n-grams that are longer than `order`."""
        if order < 1:
            raise ValueError("the order must be at least 1")
        if order >= self.order:
            return self
        kept = slice(self.level(order).stop)
        backoff = self.backoff_log_weight[kept].copy()
        backoff[self.level(order)] = 0
        return NgramModel(
            self.words,
            self.levels[: order + 2],
            self.history[kept],
            self.token[kept],
            self.log_probability[kept],
            backoff,
        )

    def automaton(self) -> Automaton:
        """The same sentence scores, with a state for each history that has successors."""
        start = 1 + self.start_token if self.order > 1 else 0
        is_state = np.zeros(len(self.token), dtype=bool)
        is_state[self.history[1:]] = True
        is_state[start] = True
        states = ints(np.flatnonzero(is_state))
        state, skipped = self._nearest_states(is_state)
        arcs = 1 + np.flatnonzero(self.token[1:] < self.end_token)
        shorter = self.suffix[states]
        backoff = self.backoff_log_weight[states] + skipped[shorter]
        backs_off = (states > 0) & np.isfinite(backoff)
        return Automaton(
            words=self.words,
            offsets=offsets_of(np.bincount(state[self.history[arcs]], minlength=len(states))),
            word=self.token[arcs],
            log_probability=self.log_probability[arcs] + skipped[arcs],
            target=state[arcs],
            backoff_state=ints(np.where(backs_off, state[shorter], -1)),
            backoff_log_weight=floats(np.where(backs_off, backoff, 0)),
            final_log_probability=self.conditional(states, np.full_like(states, self.end_token)),
            start=int(state[start]),
        )

    def _nearest_states(self, is_state: BoolArray) -> tuple[IntArray, FloatArray]:
        """For each node, the first state on its chain of suffixes and the back-off weights on the way."""
        state = ints(np.cumsum(is_state) - 1)
        skipped = np.zeros(len(state), dtype=np.float32)
        for length in range(1, self.order + 1):
            level = self.level(length)
            nodes = level.start + np.flatnonzero(~is_state[level])
            state[nodes] = state[self.suffix[nodes]]
            skipped[nodes] = self.backoff_log_weight[nodes] + skipped[self.suffix[nodes]]
        return state, skipped

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """As named arrays, for storing."""
        return {"words": pack_strings(self.words), **{name: getattr(self, name) for name in _COLUMNS}}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """From the `arrays` that `to_arrays` gave."""
        columns = stored(arrays, "words", *_COLUMNS)
        model = cls(words=unpack_strings(columns.pop("words")), **columns)
        model._check()
        return model

    def _check(self) -> None:
        nodes, tokens = self.token.size, len(self.words) + 2
        check_offsets("levels", self.levels, nodes)
        require(1 <= self.order <= MAX_ORDER, f"the order must be 1 to {MAX_ORDER}")
        require(self.level(1) == slice(1, 1 + tokens), "every word must have a unigram")
        check_column("history", self.history, nodes)
        check_column("token", self.token, nodes)
        check_indices("token", self.token, tokens)
        check_indices("history", self.history[:1], 0, start=-1)
        for length in range(1, self.order + 1):
            shorter = self.level(length - 1)
            check_indices("history", self.history[self.level(length)], shorter.stop, shorter.start)
        require((np.diff(self._keys) > 0).all(), "the n-grams are out of order")
        check_log_scores("log_probability", self.log_probability, nodes)
        check_log_scores("backoff_log_weight", self.backoff_log_weight, nodes)
