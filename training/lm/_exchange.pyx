"""One sweep of the exchange algorithm (Kneser & Ney 1993).

Up to a constant, the class bigram's log likelihood is sum f(N[c, d]) - 2 sum f(N[c]), with f(n) = n log n.
"""

from libc.math cimport log
from libcpp.vector cimport vector

cdef enum:
    TABULATED = 1 << 16

cdef double[TABULATED] table
cdef int entry
table[0] = 0
for entry in range(1, TABULATED):
    table[entry] = entry * log(entry)


cdef inline double f(int n) noexcept nogil:
    return table[n] if n < TABULATED else n * log(n)


cdef class Side:
    """The bigrams seen from one side: each word's neighbours there, and the same between classes."""

    cdef const int[::1] offsets, neighbour, count
    cdef int[:, ::1] pairs  # [neighbour's class, own class]
    cdef vector[int] by_class  # the current word's neighbours, itself left out
    cdef int repeats  # how often the current word is its own neighbour

    def __init__(self, offsets, neighbour, count, pairs):
        self.offsets, self.neighbour, self.count, self.pairs = offsets, neighbour, count, pairs
        self.by_class.resize(self.pairs.shape[0])

    cdef int gather(self, int word, const int* word_class) noexcept nogil:
        """Makes the word the current one, and returns its count."""
        cdef int k, total = 0
        for k in range(self.pairs.shape[0]):
            self.by_class[k] = 0
        self.repeats = 0
        for k in range(self.offsets[word], self.offsets[word + 1]):
            total += self.count[k]
            if self.neighbour[k] == word:
                self.repeats = self.count[k]
            else:
                self.by_class[word_class[self.neighbour[k]]] += self.count[k]
        return total

    cdef void add(self, Side opposite, int own, int sign) noexcept nogil:
        """Puts the current word into a class, or with sign -1 takes it out."""
        cdef int other
        for other in range(self.pairs.shape[0]):
            self.pairs[other, own] += sign * self.by_class[other]
            self.pairs[own, other] += sign * opposite.by_class[other]
        self.pairs[own, own] += sign * self.repeats

    cdef void add_gains(self, double* gain, int classes) noexcept nogil:
        cdef int other, own, added
        cdef const int* row
        for other in range(self.pairs.shape[0]):
            added = self.by_class[other]
            if added:
                row = &self.pairs[other, 0]
                for own in range(classes):
                    gain[own] += f(row[own] + added) - f(row[own])


def sweep(
    Side after, Side before, const int[::1] movable, int classes, int[::1] word_class, int[::1] class_count
):
    """Moves each movable word to the best of the first `classes` classes; returns the log likelihood gained.

    `word_class` [tokens], `class_count` [all classes] and both sides' pairs are kept up to date.
    """
    cdef vector[double] gain = vector[double](classes)
    cdef double gained = 0
    cdef int k, word, count, old, best, c, same, forward, backward
    with nogil:
        for k in range(movable.shape[0]):
            word = movable[k]
            old = word_class[word]
            count = after.gather(word, &word_class[0])
            before.gather(word, &word_class[0])
            after.add(before, old, -1)
            before.add(after, old, -1)
            class_count[old] -= count
            for c in range(classes):
                # Both sides add to the pair (c, c) at once; `add_gains` will count them one at a time.
                same, forward, backward = after.pairs[c, c], after.by_class[c], before.by_class[c]
                gain[c] = f(same + forward + backward + after.repeats) + f(same)
                gain[c] -= f(same + forward) + f(same + backward)
                gain[c] -= 2 * (f(class_count[c] + count) - f(class_count[c]))
            after.add_gains(gain.data(), classes)
            before.add_gains(gain.data(), classes)
            best = old
            for c in range(classes):
                if gain[c] > gain[best] + 1e-6:  # rounding alone moves nothing
                    best = c
            gained += gain[best] - gain[old]
            after.add(before, best, 1)
            before.add(after, best, 1)
            class_count[best] += count
            word_class[word] = best
    return gained
