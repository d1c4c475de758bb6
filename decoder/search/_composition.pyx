"""The network composed with a language model, made where the search goes and kept for the next visit.

A point's *potential* is the best score that the next word can have from there: full n-gram look-ahead.
Where a history has no n-gram of its own for any word ahead, it backs off at once, which changes no score and
lets paths recombine in mid-word. Arcs are sorted, so the search stops at the first that leaves its beam.
"""

import numpy as np

from libc.math cimport INFINITY, NAN, isnan
from libcpp.algorithm cimport sort

from decoder.lm._automaton cimport step, view_of


cdef extern from "huge_pages.h" nogil:
    void reserve_huge[T](vector[T]&, size_t) except +


cdef uint64_t FREE = ~<uint64_t>0
cdef float NEVER = -1e30  # an n-gram that is there but impossible; -inf would mean that there is none


cdef bint lower_rank(const Successor& a, const Successor& b) noexcept nogil:
    return a.rank < b.rank


cdef bint heavier(const Arc& a, const Arc& b) noexcept nogil:
    return a.weight > b.weight


cdef inline size_t probe(const vector[Slot]& table, uint64_t key) noexcept nogil:
    cdef size_t mask = table.size() - 1, slot = (key * 0x9E3779B97F4A7C15ULL >> 32) & mask
    while table[slot].key != key and table[slot].key != FREE:
        slot = (slot + 1) & mask
    return slot


cdef inline int first_from(const Successor* successors, int at, int end, int rank) noexcept nogil:
    """The first in the range whose rank is at least this, or its end. No branch depends on the ranks."""
    cdef int count = end - at, half
    while count > 1:
        half = count >> 1
        at += half & -<int>(successors[at + half - 1].rank < rank)
        count -= half
    return at + (count > 0 and successors[at].rank < rank)


cdef class Composition:
    def __init__(self, network, automaton, float language_scale):
        self.automaton, self.lm, self.language_scale = automaton, view_of(automaton), language_scale
        self.states, self.word = network.states, network.word
        self.first_phone, self.exit_weight = network.first_phone, network.exit_weight
        self.phone_count = network.first_phone.max() + 1
        order = np.argsort(network.word, kind="stable")
        self.word_ranks = order.astype(np.int32)
        words = np.arange(len(automaton.words) + 1)
        self.word_offsets = np.searchsorted(network.word[order], words).astype(np.int32)
        reserve_huge(self.arcs, 2 * MOST_ARCS_KEPT)
        reserve_huge(self.points, MOST_ARCS_KEPT)
        reserve_huge(self.table, MOST_ARCS_KEPT)
        reserve_huge(self.views, MOST_ARCS_KEPT)
        reserve_huge(self.successors, MOST_ARCS_KEPT)
        reserve_huge(self.at_any_word, len(automaton.backoff_state))
        self.views_of.resize(len(automaton.backoff_state))
        self.at_any_word.assign(len(automaton.backoff_state), Outlook(NAN, 0))
        best_exit_weight = np.full(len(automaton.words), -np.inf, dtype=np.float32)
        np.maximum.at(best_exit_weight, network.word, network.exit_weight)
        self.best_exit_weight = best_exit_weight

        cdef const int[::1] kind = network.kind, offsets = network.offsets, phone = network.phone
        cdef const int[::1] target = network.target, edge_rank = network.edge_rank
        cdef const int[:, ::1] ranks = network.ranks
        cdef const float[::1] log_weight = network.log_weight
        cdef const Vertex* there
        cdef Py_ssize_t i
        reserve_huge(self.vertices, kind.shape[0])
        reserve_huge(self.edges, target.shape[0])
        for i in range(kind.shape[0]):
            self.vertices.push_back(Vertex(
                kind[i], self.first_phone[ranks[i, 0]] if ranks[i, 0] >= 0 else -1,
                self.states[i, 2 if kind[i] == SHORT_PAUSE else 0], phone[i],
                ranks[i, 0], ranks[i, 1], offsets[i], offsets[i + 1], NAN,
            ))
        for i in network.before_speech.tolist():
            self.vertices[i].first_phone = ANY_WORD
        for i in network.before_silence.tolist():
            self.vertices[i].first_phone = ANY_WORD_OR_END
        for i in range(target.shape[0]):
            there = &self.vertices[target[i]]
            self.edges.push_back(Edge(target[i], edge_rank[i], log_weight[i], there.kind, there.first_phone))
        self.forget()
        self.look_at_unigrams()

    cdef int look_at_unigrams(self) except -1:
        """Gives prefixes, and the phones that lead to them, their potentials after the empty history."""
        cdef vector[float] by_rank = vector[float](self.word.shape[0], -INFINITY)
        cdef Successor successor
        cdef Vertex* here
        cdef const Vertex* there
        cdef size_t vertex
        cdef int i
        self.view_history(0)
        for successor in self.successors:
            by_rank[successor.rank] = successor.score
        for vertex in range(self.vertices.size()):
            here = &self.vertices[vertex]
            if here.kind == PREFIX:
                here.unigram_potential = -INFINITY
                for i in range(here.first_rank, here.last_rank):
                    here.unigram_potential = max(here.unigram_potential, by_rank[i])
        for vertex in range(self.vertices.size()):
            here = &self.vertices[vertex]
            if here.kind == PHONE:
                here.unigram_potential, here.first_rank = -INFINITY, by_rank.size()
                for i in range(here.first_edge, here.last_edge):
                    there = &self.vertices[self.edges[i].target]
                    here.unigram_potential = max(here.unigram_potential, there.unigram_potential)
                    here.first_phone = there.first_phone
                    here.first_rank = min(here.first_rank, there.first_rank)
                    here.last_rank = max(here.last_rank, there.last_rank)
        return 0

    cdef int forget(self) except -1 nogil:
        self.points.clear()
        self.arcs.clear()
        self.table.assign(max(self.table.size(), 1024), Slot(FREE, 0))
        self.views_of.assign(self.views_of.size(), -1)
        self.views.clear()
        self.successors.clear()
        return 0

    cdef int view_history(self, int history) except -1 nogil:
        """Lists the history's own n-grams by rank, and returns where its views of the roots begin."""
        if self.views_of[history] >= 0:
            return self.views_of[history]
        cdef int shorter = self.lm.backoff_state[history]
        cdef int below = self.view_history(shorter) if shorter >= 0 else -1
        cdef int at = self.successors.size(), arc, i, rank, phone
        cdef float score
        cdef RootView view
        for arc in range(self.lm.offsets[history], self.lm.offsets[history + 1]):
            for i in range(self.word_offsets[self.lm.word[arc]], self.word_offsets[self.lm.word[arc] + 1]):
                rank = self.word_ranks[i]
                score = self.language_scale * self.lm.log_probability[arc] + self.exit_weight[rank]
                self.successors.push_back(Successor(rank, max(score, NEVER)))
        sort(self.successors.begin() + at, self.successors.end(), lower_rank)
        self.views_of[history] = self.views.size()
        for phone in range(self.phone_count):
            view = RootView(Outlook(-INFINITY, history), at, at)
            if below >= 0:
                view.outlook = self.views[below + phone].outlook
                view.outlook.potential += self.language_scale * self.lm.backoff_log_weight[history]
            while at < <int>self.successors.size() and self.first_phone[self.successors[at].rank] == phone:
                view.outlook = Outlook(max(view.outlook.potential, self.successors[at].score), history)
                at += 1
            view.last_successor = at
            self.views.push_back(view)
        return self.views_of[history]

    cdef Outlook any_word(self, int history) noexcept nogil:
        """The best of a history's views of the roots. Most word ends are never reached, and need no more."""
        if not isnan(self.at_any_word[history].potential):
            return self.at_any_word[history]
        cdef int shorter = self.lm.backoff_state[history], arc
        cdef float weight, score
        cdef Outlook outlook = Outlook(-INFINITY, history)
        if shorter >= 0:
            outlook = self.any_word(shorter)
            outlook.potential += self.language_scale * self.lm.backoff_log_weight[history]
        for arc in range(self.lm.offsets[history], self.lm.offsets[history + 1]):
            weight = self.best_exit_weight[self.lm.word[arc]]
            if weight > -INFINITY:
                score = self.language_scale * self.lm.log_probability[arc] + weight
                outlook = Outlook(max(outlook.potential, score, NEVER), history)
        self.at_any_word[history] = outlook
        return outlook

    cdef int look(self, int history, int vertex, Outlook* outlook) except -1 nogil:
        cdef Vertex* here = &self.vertices[vertex]
        cdef const Edge* edge
        cdef int views, i
        cdef Outlook ahead
        if history == 0 and not isnan(here.unigram_potential):
            outlook[0] = Outlook(here.unigram_potential, 0)
            return 0
        if here.kind == PHONE:
            self.focus(history, here)
            outlook[0] = self.look_in_focus(here)
        elif here.first_phone >= 0:
            views = self.view_history(history)
            outlook[0] = self.views[views + here.first_phone].outlook
        elif here.first_phone == ANY_WORD:
            outlook[0] = self.any_word(history)
        elif here.first_phone == ANY_WORD_OR_END:
            outlook[0] = Outlook(self.language_scale * self.lm.final_log_probability[history], history)
            outlook.potential = max(outlook.potential, self.any_word(history).potential)
        elif here.kind == END:
            outlook[0] = Outlook(self.language_scale * self.lm.final_log_probability[history], history)
        else:
            outlook[0], views = Outlook(-INFINITY, 0), self.view_history(history)
            for i in range(here.first_edge, here.last_edge):
                edge = &self.edges[i]
                if edge.kind == SHORT_PAUSE:  # it leads to the same roots
                    continue
                if edge.kind == JUNCTION and edge.first_phone >= 0:  # by far the commonest case
                    ahead = self.views[views + edge.first_phone].outlook
                else:
                    self.look(history, edge.target, &ahead)
                outlook.potential = max(outlook.potential, edge.weight + ahead.potential)
                outlook.history = max(outlook.history, ahead.history)  # a longer one is a later state
        if history == 0:
            here.unigram_potential = outlook.potential
        return 0

    cdef int focus(self, int history, const Vertex* here) except -1 nogil:
        """Finds the n-grams of the words below a vertex, once for all the phones that follow it."""
        cdef float backoff = 0
        cdef int view, at, end
        self.levels.clear()
        while history > 0:
            view = self.view_history(history) + here.first_phone
            at, end = self.views[view].first_successor, self.views[view].last_successor
            at = first_from(self.successors.data(), at, end, here.first_rank)
            if at < end and self.successors[at].rank < here.last_rank:
                end = first_from(self.successors.data(), at, end, here.last_rank)
                self.levels.push_back(Level(history, backoff, at, end))
            backoff += self.language_scale * self.lm.backoff_log_weight[history]
            history = self.lm.backoff_state[history]
        self.unigram_backoff = backoff if history == 0 else -INFINITY
        return 0

    cdef bint raise_outlook(self, const Vertex* here, Outlook* outlook) noexcept nogil:
        """By the n-grams in focus that lie within the vertex's ranks. False if there are none."""
        cdef const Successor* successors = self.successors.data()
        cdef Level level
        cdef bint found = False
        cdef int at
        for level in self.levels:
            at = first_from(successors, level.first_successor, level.last_successor, here.first_rank)
            while at < level.last_successor and successors[at].rank < here.last_rank:
                outlook.potential = max(outlook.potential, level.backoff + successors[at].score)
                outlook.history, found = max(outlook.history, level.history), True
                at += 1
        return found

    cdef Outlook look_in_focus(self, const Vertex* here) noexcept nogil:
        """For a phone. Its span of ranks may have gaps, but most spans hold no n-gram at all."""
        cdef Outlook outlook = Outlook(here.unigram_potential + self.unigram_backoff, 0), spanned = outlook
        cdef int i
        if not self.raise_outlook(here, &spanned) or here.last_edge - here.first_edge == 1:
            return spanned
        for i in range(here.first_edge, here.last_edge):
            self.raise_outlook(&self.vertices[self.edges[i].target], &outlook)
        return outlook

    cdef int point_of(self, int history, int vertex) except -1 nogil:
        cdef uint64_t key = <uint64_t>history << 32 | <unsigned>vertex
        cdef size_t slot = probe(self.table, key), i
        cdef Outlook outlook
        if self.table[slot].key == key:
            return self.table[slot].point
        self.look(history, vertex, &outlook)
        self.table[slot] = Slot(key, self.points.size())
        cdef int kind = self.vertices[vertex].kind
        self.points.push_back(Point(history, vertex, outlook.potential, 0, -1, kind, -1))
        if 2 * self.points.size() > self.table.size():
            self.table.assign(2 * self.table.size(), Slot(FREE, 0))
            for i in range(self.points.size()):
                key = <uint64_t>self.points[i].history << 32 | <unsigned>self.points[i].vertex
                self.table[probe(self.table, key)] = Slot(key, i)
        return self.points.size() - 1

    cdef int collect(self, int history, int vertex, float weight) except -1 nogil:
        cdef int i, after = history, rank = -1
        cdef float total, language = 0
        cdef Edge edge
        cdef Arc* arc
        cdef const Vertex* there
        cdef Outlook ahead
        for i in range(self.vertices[vertex].first_edge, self.vertices[vertex].last_edge):
            prefetch(&self.vertices[self.edges[i].target])
        if self.vertices[vertex].kind != PHONE and self.vertices[vertex].first_phone >= 0:
            self.focus(history, &self.vertices[vertex])
        for i in range(self.vertices[vertex].first_edge, self.vertices[vertex].last_edge):
            edge = self.edges[i]
            there, total = &self.vertices[edge.target], weight + edge.weight
            if edge.kind == PREFIX:
                self.collect(history, edge.target, total)
            elif edge.kind != END:
                if edge.kind == PHONE:
                    ahead = self.look_in_focus(there)
                elif edge.rank < 0:
                    self.look(history, edge.target, &ahead)
                else:
                    if edge.rank != rank:  # a word has an edge towards speech, and one towards silence
                        rank = edge.rank
                        language = self.language_scale * step(&self.lm, history, self.word[rank], &after)
                    total += language
                    self.look(after, edge.target, &ahead)
                total += ahead.potential
                if total > NEVER / 2:
                    arc = &self.arcs.emplace_back()
                    arc.weight, arc.first_state, arc.phone = total, there.first_state, there.phone
                    arc.point, arc.rank, arc.history, arc.vertex = -1, edge.rank, ahead.history, edge.target
        return 0

    cdef int make_arcs(self, int point) except -1 nogil:
        cdef int first = self.arcs.size()
        self.collect(self.points[point].history, self.points[point].vertex, -self.points[point].potential)
        sort(self.arcs.begin() + first, self.arcs.end(), heavier)
        self.points[point].first_arc, self.points[point].arc_count = first, self.arcs.size() - first
        return 0
