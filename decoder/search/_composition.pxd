from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from decoder.lm._automaton cimport View


cdef enum:  # as `Kind` in network.py
    PREFIX = 0
    JUNCTION = 1
    END = 2
    PHONE = 3
    LAST_PHONE = 4
    SHORT_PAUSE = 5
    SILENCE = 6


cdef struct Point:  # a language-model state at a vertex
    int history
    int vertex
    float potential
    int first_arc
    int arc_count  # -1 until the arcs are made
    int instance  # the search's, while the point is active; else -1


cdef struct Arc:
    float weight  # with the change in potential
    int first_state  # of the HMM that it enters; -1 for a junction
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


cdef struct Slot:
    uint64_t key
    int point


cdef class Composition:
    cdef object automaton
    cdef View lm
    cdef float language_scale
    cdef int phone_count
    cdef const int[::1] kind, root_phone, offsets, target, edge_rank, word, first_phone, word_offsets, word_ranks
    cdef const int[:, ::1] states, ranks
    cdef const float[::1] log_weight, exit_weight

    cdef vector[Point] points
    cdef vector[Arc] arcs
    cdef vector[Slot] table
    cdef vector[int] views_of  # for each history, into `views`; -1 until it is first met
    cdef vector[RootView] views
    cdef vector[Successor] successors
    cdef vector[float] unigram_potential

    cdef int forget(self) except -1 nogil
    cdef int view_history(self, int history) except -1 nogil
    cdef int look(self, int history, int vertex, Outlook* outlook) except -1 nogil
    cdef int point_of(self, int history, int vertex) except -1 nogil
    cdef int collect(self, int history, int vertex, float weight) except -1 nogil
    cdef int make_arcs(self, int point) except -1 nogil
