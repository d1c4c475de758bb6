"""The network composed with a language model, made where the search goes and kept for the next visit.

A point's *potential* is the best score that the next word can have from there: full n-gram look-ahead.
Where a history has no n-gram of its own for any word ahead, it backs off at once, which changes no score and
lets paths recombine in mid-word. Arcs are sorted, so the search stops at the first that leaves its beam.
"""

import numpy as np

from libc.math cimport INFINITY, NAN, isnan
from libcpp.algorithm cimport sort

from decoder.lm._automaton cimport step, view_of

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


cdef class Composition:
    def __init__(self, network, automaton, float language_scale):
        self.automaton, self.lm, self.language_scale = automaton, view_of(automaton), language_scale
        self.kind, self.states, self.ranks = network.kind, network.states, network.ranks
        self.root_phone, self.offsets, self.target = network.root_phone, network.offsets, network.target
        self.log_weight, self.edge_rank, self.word = network.log_weight, network.edge_rank, network.word
        self.first_phone, self.exit_weight = network.first_phone, network.exit_weight
        self.phone_count = network.first_phone.max() + 1
        order = np.argsort(network.word, kind="stable")
        self.word_ranks = order.astype(np.int32)
        words = np.arange(len(automaton.words) + 1)
        self.word_offsets = np.searchsorted(network.word[order], words).astype(np.int32)
        self.views_of.resize(len(automaton.backoff_state))
        self.unigram_potential.assign(len(network.kind), NAN)
        self.forget()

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

    cdef int look(self, int history, int vertex, Outlook* outlook) except -1 nogil:
        cdef int views, edge, low, high, middle, end, shorter
        cdef Outlook ahead
        if history == 0 and not isnan(self.unigram_potential[vertex]):
            outlook[0] = Outlook(self.unigram_potential[vertex], 0)
        elif self.root_phone[vertex] >= 0:
            views = self.view_history(history)
            outlook[0] = self.views[views + self.root_phone[vertex]].outlook
        elif self.kind[vertex] == PREFIX:
            shorter = self.lm.backoff_state[history]
            outlook[0] = Outlook(-INFINITY, history)
            if shorter >= 0:
                self.look(shorter, vertex, outlook)
                outlook.potential += self.language_scale * self.lm.backoff_log_weight[history]
            views = self.view_history(history) + self.first_phone[self.ranks[vertex, 0]]
            low, high = self.views[views].first_successor, self.views[views].last_successor
            end = high
            while low < high:
                middle = (low + high) >> 1
                if self.successors[middle].rank < self.ranks[vertex, 0]:
                    low = middle + 1
                else:
                    high = middle
            while low < end and self.successors[low].rank < self.ranks[vertex, 1]:
                outlook[0] = Outlook(max(outlook.potential, self.successors[low].score), history)
                low += 1
        elif self.kind[vertex] == END:
            outlook[0] = Outlook(self.language_scale * self.lm.final_log_probability[history], history)
        else:
            outlook[0] = Outlook(-INFINITY, 0)
            for edge in range(self.offsets[vertex], self.offsets[vertex + 1]):
                if self.kind[self.target[edge]] != SHORT_PAUSE:  # it leads to the same roots
                    self.look(history, self.target[edge], &ahead)
                    outlook.potential = max(outlook.potential, self.log_weight[edge] + ahead.potential)
                    outlook.history = max(outlook.history, ahead.history)  # longer histories are later states
        if history == 0:
            self.unigram_potential[vertex] = outlook.potential
        return 0

    cdef int point_of(self, int history, int vertex) except -1 nogil:
        cdef uint64_t key = <uint64_t>history << 32 | <unsigned>vertex
        cdef size_t slot = probe(self.table, key), i
        cdef Outlook outlook
        if self.table[slot].key == key:
            return self.table[slot].point
        self.look(history, vertex, &outlook)
        self.table[slot] = Slot(key, self.points.size())
        self.points.push_back(Point(history, vertex, outlook.potential, 0, -1, -1))
        if 2 * self.points.size() > self.table.size():
            self.table.assign(2 * self.table.size(), Slot(FREE, 0))
            for i in range(self.points.size()):
                key = <uint64_t>self.points[i].history << 32 | <unsigned>self.points[i].vertex
                self.table[probe(self.table, key)] = Slot(key, i)
        return self.points.size() - 1

    cdef int collect(self, int history, int vertex, float weight) except -1 nogil:
        cdef int edge, target, rank, after, first_state
        cdef float total
        cdef Outlook ahead
        for edge in range(self.offsets[vertex], self.offsets[vertex + 1]):
            target, rank, after = self.target[edge], self.edge_rank[edge], history
            total = weight + self.log_weight[edge]
            if self.kind[target] == PREFIX:
                self.collect(history, target, total)
            elif self.kind[target] != END:
                if rank >= 0:
                    total += self.language_scale * step(&self.lm, history, self.word[rank], &after)
                self.look(after, target, &ahead)
                if total + ahead.potential > NEVER / 2:
                    first_state = self.states[target, 2 if self.kind[target] == SHORT_PAUSE else 0]
                    self.arcs.push_back(Arc(total + ahead.potential, first_state, -1, rank, ahead.history, target))
        return 0

    cdef int make_arcs(self, int point) except -1 nogil:
        cdef int first = self.arcs.size()
        self.collect(self.points[point].history, self.points[point].vertex, -self.points[point].potential)
        sort(self.arcs.begin() + first, self.arcs.end(), heavier)
        self.points[point].first_arc, self.points[point].arc_count = first, self.arcs.size() - first
        return 0
