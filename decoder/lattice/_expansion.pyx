"""Splitting a lattice's nodes by language-model history."""

import numpy as np

from libc.math cimport INFINITY, exp, log
from libc.stdint cimport int64_t
from libc.string cimport memcpy
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.queue cimport priority_queue
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

from decoder.lm._automaton cimport View, step, view_of

cdef enum:
    MEMO_BITS = 14

cdef double ROUNDING = 1e-6


cdef struct Step:
    int history
    int word
    int next_history
    float score


cdef struct Token:
    int node
    int history
    double forward


cdef struct Copy:
    int arc
    int source
    int target
    float language


cdef class Scorer:
    """The interpolated model over one lattice's words. A history stands for a state of each model."""

    cdef View words, classes
    cdef object owners
    cdef const int[::1] model_word, word_class
    cdef const float[::1] log_membership
    cdef double class_weight, floor
    cdef vector[pair[int, int]] states
    cdef unordered_map[int64_t, int] histories
    cdef vector[Step] memo  # a word's many time variants ask the same question

    def __init__(self, words, const int[::1] model_word, classes, const int[::1] word_class,
                 const float[::1] log_membership, double class_weight, double floor):
        """`model_word` and `word_class` are -1 for a word that a model lacks."""
        self.owners = words, classes
        self.words, self.classes = view_of(words), view_of(classes)
        self.model_word, self.word_class, self.log_membership = model_word, word_class, log_membership
        self.class_weight, self.floor = class_weight, floor
        self.memo.assign(1 << MEMO_BITS, Step(-1, -1, -1, 0))
        self.history_of(self.words.start, self.classes.start if class_weight else 0)

    cdef int history_of(self, int word_state, int class_state) except -1 nogil:
        cdef int64_t key = <int64_t>word_state << 32 | class_state
        if self.histories.insert(pair[int64_t, int](key, self.states.size())).second:
            self.states.push_back(pair[int, int](word_state, class_state))
        return self.histories[key]

    cdef float mixed(self, double by_word, double by_class) noexcept nogil:
        if self.class_weight and by_class > -INFINITY:
            by_word = log((1 - self.class_weight) * exp(by_word) + self.class_weight * exp(by_class))
        return by_word if by_word > -INFINITY else self.floor

    cdef int advance(self, int history, int word, float* score) except -1 nogil:
        """Sets the word's log probability, and returns the history after it."""
        cdef int word_state = 0, class_state = 0
        cdef double by_word = -INFINITY, by_class = -INFINITY
        cdef unsigned int slot = (<unsigned int>history * 40503U + <unsigned int>word) * 2654435761U
        cdef Step* known = &self.memo[slot >> (32 - MEMO_BITS)]
        if word < 0:
            score[0] = 0
            return history
        if known.history != history or known.word != word:
            if self.model_word[word] >= 0:
                by_word = step(&self.words, self.states[history].first, self.model_word[word], &word_state)
            if self.word_class[word] >= 0:
                by_class = self.log_membership[word] + step(
                    &self.classes, self.states[history].second, self.word_class[word], &class_state)
            known[0] = Step(
                history, word, self.history_of(word_state, class_state), self.mixed(by_word, by_class))
        score[0] = known.score
        return known.next_history

    cdef float finish(self, int history) noexcept nogil:
        return self.mixed(self.words.final_log_probability[self.states[history].first],
                          self.classes.final_log_probability[self.states[history].second])


def expand(Scorer scorer, const int[::1] first, const int[::1] target, const int[::1] word,
           const double[::1] rest, double language_scale, const double[::1] through,
           const double[::1] backward, double beam, size_t most_histories, size_t most_arcs):
    """Returns each new node's old one, and the new arcs' (old arc, source, target, language) columns.

    `rest` is each arc's total without its language score. `backward` estimates the best total from each
    node to the end, and `through` that from the start of each arc. New node 1 is the end. Returns None on
    passing `most_arcs`.
    """
    cdef int end = first.shape[0] - 2, node, arc, token, history, arrival
    cdef size_t place
    cdef float language
    cdef double threshold, forward
    cdef int* slot
    cdef vector[Token] tokens
    cdef vector[Copy] copies
    cdef vector[vector[int]] tokens_at = vector[vector[int]](end + 1)
    cdef vector[pair[double, int]] ranked
    cdef unordered_map[int64_t, int] token_of
    # Nodes not yet expanded cut every path, so the beam hangs from the best of them, which always survives.
    cdef priority_queue[pair[double, int]] frontier
    cdef vector[double] best = vector[double](end + 1, -INFINITY)
    tokens.push_back(Token(0, 0, 0))
    tokens.push_back(Token(end, 0, -INFINITY))
    tokens_at[0].push_back(0)
    frontier.push(pair[double, int](backward[0], 0))
    with nogil:
        token_of.reserve(target.shape[0])
        for node in range(end):
            if tokens_at[node].empty():
                continue
            while frontier.top().second < node:
                frontier.pop()
            threshold = frontier.top().first - beam - ROUNDING
            ranked.clear()
            for token in tokens_at[node]:
                if tokens[token].forward + backward[node] >= threshold:
                    ranked.push_back(pair[double, int](-tokens[token].forward, token))
            sort(ranked.begin(), ranked.end())
            for place in range(min(ranked.size(), most_histories)):
                token = ranked[place].second
                for arc in range(first[node], first[node + 1]):
                    if tokens[token].forward + through[arc] < threshold:
                        continue
                    history = scorer.advance(tokens[token].history, word[arc], &language)
                    if target[arc] == end:
                        language += scorer.finish(history)
                        arrival = 1
                    else:
                        slot = &token_of[<int64_t>target[arc] << 32 | history]
                        if slot[0] == 0:
                            slot[0] = tokens.size()
                            tokens.push_back(Token(target[arc], history, -INFINITY))
                            tokens_at[target[arc]].push_back(slot[0])
                        arrival = slot[0]
                    copies.push_back(Copy(arc, token, arrival, language))
                    forward = tokens[token].forward + rest[arc] + language_scale * language
                    tokens[arrival].forward = max(tokens[arrival].forward, forward)
                    if forward > best[target[arc]]:
                        best[target[arc]] = forward
                        frontier.push(pair[double, int](forward + backward[target[arc]], target[arc]))
                if copies.size() > most_arcs:
                    with gil:
                        return None
    cdef int[::1] old_node = np.empty(tokens.size(), dtype=np.int32)
    cdef int[:, ::1] columns = np.empty((copies.size(), 4), dtype=np.int32)
    for place in range(tokens.size()):
        old_node[place] = tokens[place].node
    if not copies.empty():
        memcpy(&columns[0, 0], copies.data(), copies.size() * sizeof(Copy))
    arcs, sources, targets, bits = np.asarray(columns).T.copy()
    return np.asarray(old_node), arcs, sources, targets, bits.view(np.float32)
