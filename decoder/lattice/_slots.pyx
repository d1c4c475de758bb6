"""Aligning two rows of slots, each slot a set of weighted words, within a band."""

from libc.math cimport INFINITY, fabs
from libcpp.vector cimport vector

cdef enum:
    PAIR
    FIRST_ALONE
    SECOND_ALONE

cdef double TIE = 1e-9


cdef class Row:
    cdef const int[::1] offsets, word
    cdef const double[::1] weight, alone, middle

    def __init__(self, const int[::1] offsets, const int[::1] word, const double[::1] weight,
                 const double[::1] alone, const double[::1] middle):
        """Words ascend within a slot. `alone` is the cost of leaving a slot unpaired."""
        self.offsets, self.word, self.weight, self.alone, self.middle = offsets, word, weight, alone, middle


cdef inline double shared(Row first, int i, Row second, int j) noexcept nogil:
    cdef int a = first.offsets[i], b = second.offsets[j]
    cdef double total = 0
    while a < first.offsets[i + 1] and b < second.offsets[j + 1]:
        if first.word[a] < second.word[b]:
            a += 1
        elif first.word[a] > second.word[b]:
            b += 1
        else:
            total += min(first.weight[a], second.weight[b])
            a += 1
            b += 1
    return total


def align(Row first, Row second, const int[::1] low, const int[::1] high, double substitution,
          double per_second, double slack):
    """The cheapest alignment, backwards, as pairs of slots with -1 for none.

    After i slots of the first row, from low[i] to high[i] of the second have been used; the band must join
    corner to corner. Pairing costs `substitution` times the weight that is not shared, and more for each
    second beyond `slack` between the slots.
    """
    cdef int rows = first.alone.shape[0], columns = second.alone.shape[0], i, j
    cdef vector[double] above = vector[double](columns + 1), here = above
    cdef vector[vector[char]] moves = vector[vector[char]](rows + 1)
    cdef double best, cost, apart
    cdef char move
    with nogil:
        for i in range(rows + 1):
            moves[i].reserve(high[i] - low[i] + 1)
            for j in range(low[i], high[i] + 1):
                best, move = INFINITY if i or j else 0, PAIR
                if i and low[i - 1] < j <= high[i - 1] + 1:
                    apart = max(0.0, fabs(first.middle[i - 1] - second.middle[j - 1]) - slack)
                    best = above[j - 1] + substitution * (1 - shared(first, i - 1, second, j - 1))
                    best += per_second * apart * min(first.alone[i - 1], second.alone[j - 1])
                if j > low[i]:
                    cost = here[j - 1] + second.alone[j - 1]
                    if cost < best - TIE:
                        best, move = cost, SECOND_ALONE
                if i and j <= high[i - 1]:
                    cost = above[j] + first.alone[i - 1]
                    if cost < best - TIE:
                        best, move = cost, FIRST_ALONE
                here[j] = best
                moves[i].push_back(move)
            above.swap(here)
    pairs = []
    i, j = rows, columns
    while i or j:
        move = moves[i][j - low[i]]
        i -= move != SECOND_ALONE
        j -= move != FIRST_ALONE
        pairs.append((-1 if move == SECOND_ALONE else i, -1 if move == FIRST_ALONE else j))
    return pairs
