"""Link clustering (Mangu, Brill and Stolcke 1999), by overlap in time and phonetic similarity.

A span is all the arcs with one word, start and end. Spans are sorted by their midpoints, so one that comes
before another on some path has the lower index.
"""

from libc.stdint cimport uint64_t
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

ctypedef pair[float, int] Candidate  # minus the likeness, and two clusters in 16 bits each

cdef double APART = 1e-6  # pairs without overlap wait for almost all that have some


cdef inline bint has(const uint64_t* bits, int index) noexcept nogil:
    return bits[index >> 6] >> (index & 63) & 1


cdef inline void put(uint64_t* bits, int index) noexcept nogil:
    bits[index >> 6] |= <uint64_t>1 << (index & 63)


cdef inline void add_all(uint64_t* bits, const uint64_t* more, int width) noexcept nogil:
    cdef int index
    for index in range(width):
        bits[index] |= more[index]


def word_clock(const int[::1] source, const int[::1] target, const int[::1] word, int[::1] clock):
    """Delays the nodes' times just enough that each word lasts at least one tick."""
    cdef Py_ssize_t arc
    with nogil:
        for arc in range(source.shape[0]):
            clock[target[arc]] = max(clock[target[arc]], clock[source[arc]] + (word[arc] >= 0))


cdef class Clusters:
    """Up to 32,768 spans, merged as far as the lattice's order allows. A cluster is named by one member."""

    cdef const int[::1] word, start, end
    cdef const double[::1] posterior
    cdef int count, width
    cdef vector[uint64_t] later  # [count, width] bits: the clusters that must follow each, transitively
    cdef vector[int] parent, alive

    def __init__(self, const int[::1] word, const int[::1] start, const int[::1] end,
                 const double[::1] posterior):
        cdef int span
        self.word, self.start, self.end, self.posterior = word, start, end, posterior
        self.count = word.shape[0]
        self.width = (self.count + 63) >> 6
        self.later.resize(self.count * self.width)
        for span in range(self.count):
            self.parent.push_back(span)
        self.alive = self.parent

    cdef inline uint64_t* after(self, int cluster) noexcept nogil:
        return &self.later[cluster * self.width]

    cdef inline bint ordered(self, int a, int b) noexcept nogil:
        return has(self.after(a), b) or has(self.after(b), a)

    cdef int find(self, int span) noexcept nogil:
        while self.parent[span] != span:
            self.parent[span] = self.parent[self.parent[span]]
            span = self.parent[span]
        return span

    cdef double overlap(self, int a, int b) noexcept nogil:
        """Shared time over summed lengths; negative across a gap."""
        cdef double shared = min(self.end[a], self.end[b]) - max(self.start[a], self.start[b])
        cdef double lengths = self.end[a] - self.start[a] + self.end[b] - self.start[b]
        return shared / lengths

    def follow(self, int nodes, const int[::1] source, const int[::1] target, const int[::1] span):
        """Takes the order from the arcs among `nodes` nodes. An arc's `span` is -1 if it has none here."""
        cdef int width = self.width, arc, a, b
        cdef vector[uint64_t] ahead = vector[uint64_t](<size_t>nodes * width), implied
        cdef uint64_t* of_source
        cdef uint64_t* of_target
        with nogil:
            for arc in range(source.shape[0] - 1, -1, -1):
                of_source = &ahead[<size_t>source[arc] * width]
                of_target = &ahead[<size_t>target[arc] * width]
                add_all(of_source, of_target, width)
                if span[arc] >= 0:
                    put(of_source, span[arc])
                    add_all(self.after(span[arc]), of_target, width)
            # A span's arcs end at different nodes, so the order between spans is not yet transitive.
            for a in range(self.count - 1, -1, -1):
                implied.assign(width, 0)
                for b in range(a + 1, self.count):
                    if has(self.after(a), b) and not has(implied.data(), b):
                        add_all(implied.data(), self.after(b), width)
                add_all(self.after(a), implied.data(), width)

    cdef void merge(self, int a, int b) noexcept nogil:
        cdef size_t place, vacant = 0
        cdef uint64_t* row
        add_all(self.after(a), self.after(b), self.width)
        for place in range(self.alive.size()):
            row = self.after(self.alive[place])
            if has(row, a) != has(row, b):
                add_all(row, self.after(a), self.width)
                put(row, a)
            if self.alive[place] == b:
                vacant = place
        self.alive.erase(self.alive.begin() + vacant)
        self.parent[b] = a

    cdef void merge_in_turn(self, vector[Candidate]& candidates) noexcept nogil:
        cdef Candidate candidate
        cdef int a, b
        sort(candidates.begin(), candidates.end())
        for candidate in candidates:
            a, b = self.find(candidate.second >> 16), self.find(candidate.second & 0xFFFF)
            if a != b and not self.ordered(a, b):
                self.merge(a, b)

    def merge_same_words(self, double floor):
        """Joins overlapping spans of one word whose posteriors reach the floor, the most alike first."""
        cdef vector[Candidate] candidates
        cdef int a, b
        cdef double likeness
        with nogil:
            for a in range(self.count):
                if self.posterior[a] < floor:
                    continue
                for b in range(a + 1, self.count):
                    if self.word[a] == self.word[b] and self.posterior[b] >= floor:
                        likeness = self.overlap(a, b) * self.posterior[a] * self.posterior[b]
                        if likeness > 0 and self.find(a) != self.find(b):
                            candidates.push_back(Candidate(-likeness, a << 16 | b))
            self.merge_in_turn(candidates)

    def merge_rivals(self, double floor, const float[:, ::1] similarity):
        """Joins the clusters whose posteriors reach the floor until any two of them are in order.

        `similarity` is [words, words], above zero.
        """
        cdef vector[Candidate] candidates
        cdef vector[vector[int]] members = vector[vector[int]](self.count)
        cdef vector[double] mass = vector[double](self.count)
        cdef int a, b, one, other
        cdef double likeness, overlap
        with nogil:
            for one in range(self.count):
                members[self.find(one)].push_back(one)
                mass[self.find(one)] += self.posterior[one]
            for a in self.alive:
                if mass[a] < floor:
                    continue
                for b in self.alive:
                    if b <= a or mass[b] < floor or self.ordered(a, b):
                        continue
                    likeness = 0
                    for one in members[a]:
                        for other in members[b]:
                            overlap = self.overlap(one, other)
                            if overlap <= 0:
                                overlap = APART / (1 - overlap)
                            overlap *= similarity[self.word[one], self.word[other]]
                            likeness += overlap * self.posterior[one] * self.posterior[other]
                    candidates.push_back(Candidate(-likeness, a << 16 | b))
            self.merge_in_turn(candidates)

    def positions(self, int[::1] position):
        """Once all clusters are in order, fills in the place of each span's. Returns their number."""
        cdef vector[int] place = vector[int](self.count)
        cdef int a, b
        with nogil:
            for a in self.alive:
                for b in self.alive:
                    place[b] += has(self.after(a), b)
            for a in range(self.count):
                position[a] = place[self.find(a)]
        return self.alive.size()
