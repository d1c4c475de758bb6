from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from decoder.lm._automaton cimport View


cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(const void*)


cdef enum:
    MOST_ARCS_KEPT = 2000000  # between utterances


cdef enum:  # as `Kind` in network.py
    PREFIX = 0
    JUNCTION = 1
    END = 2
    PHONE = 3
    LAST_PHONE = 4
    SHORT_PAUSE = 5
    SILENCE = 6


cdef enum:  # in place of a vertex's first phone
    ANY_WORD = -2
    ANY_WORD_OR_END = -3


cdef struct Vertex:  # what one visit reads lies in one cache line
    short kind
    short first_phone  # of the words below a root, a prefix or a phone before the last; else negative
    int first_state
    int phone
    int first_rank  # for a phone, these span all of its prefixes
    int last_rank
    int first_edge
    int last_edge
    float unigram_potential  # NaN until it is known


cdef struct Edge:
    int target
    int rank
    float weight
    short kind  # these two are the target's, so that most edges need no visit to it
    short first_phone


cdef struct Point:  # a language-model state at a vertex
    int history
    int vertex
    float potential
    int first_arc
    int arc_count  # -1 until the arcs are made
    int kind  # the vertex's
    int instance  # the search's, while the point is active; else -1


cdef struct Arc:
    float weight  # with the change in potential
    int first_state  # of the HMM that it enters; -1 for a junction
    int phone  # that it enters, or -1
    int point  # -1 until it is first taken
    int rank  # of the pronunciation that it completes, or -1
    int history
    int vertex


cdef struct Outlook:
    float potential
    int history  # the shortest history that scores everything ahead alike


cdef struct Successor:
    int rank
    float score


cdef struct RootView:  # what a history sees at a root
    Outlook outlook
    int first_successor
    int last_successor


cdef struct Level:  # a history on the way to the unigrams, which has n-grams for the words in focus
    int history
    float backoff  # the cost of getting there
    int first_successor
    int last_successor


cdef struct Slot:
    uint64_t key
    int point


cdef class Composition:
    cdef object automaton
    cdef View lm
    cdef float language_scale
    cdef int phone_count
    cdef vector[Vertex] vertices
    cdef vector[Edge] edges
    cdef const int[:, ::1] states
    cdef const int[::1] word, first_phone, word_offsets, word_ranks
    cdef const float[::1] exit_weight, best_exit_weight  # by rank, and by word
    cdef vector[Outlook] at_any_word  # for each history; its potential is NaN until it is known

    cdef vector[Point] points
    cdef vector[Arc] arcs
    cdef vector[Slot] table
    cdef vector[int] views_of  # for each history, into `views`; -1 until it is first met
    cdef vector[RootView] views
    cdef vector[Successor] successors
    cdef vector[Level] levels
    cdef float unigram_backoff

    cdef int look_at_unigrams(self) except -1
    cdef int forget(self) except -1 nogil
    cdef int view_history(self, int history) except -1 nogil
    cdef Outlook any_word(self, int history) noexcept nogil
    cdef int look(self, int history, int vertex, Outlook* outlook) except -1 nogil
    cdef int focus(self, int history, const Vertex* here) except -1 nogil
    cdef bint raise_outlook(self, const Vertex* here, Outlook* outlook) noexcept nogil
    cdef Outlook look_in_focus(self, const Vertex* here) noexcept nogil
    cdef int point_of(self, int history, int vertex) except -1 nogil
    cdef int collect(self, int history, int vertex, float weight) except -1 nogil
    cdef int make_arcs(self, int point) except -1 nogil
