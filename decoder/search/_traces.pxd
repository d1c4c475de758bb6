from libcpp.vector cimport vector


cdef enum:
    BOUNDARY = -1
    FIRST_LABEL = -2


cdef struct Record:  # one step in the past of a token; it points only to earlier records
    int previous  # for a boundary, its index in `boundaries`
    int other  # a path that lost here; or BOUNDARY; or FIRST_LABEL - rank, where a word became known
    float score_gap  # of the loser, at most 0
    float acoustic_gap


cdef struct Boundary:  # the end of a word or a pause
    int previous
    int frame
    int kind  # of the vertex that was left
    unsigned tag
    double acoustic  # scaled, since the start
    double graph


cdef class Traces:
    cdef vector[Record] records
    cdef vector[Boundary] boundaries
