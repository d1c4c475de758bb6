"""Weighted edit distance between two word networks, a block of reference nodes at a time.

A network is `nodes[N, 3]` and `skip[N]`, the cost of leaving a node's word unpaired. Node 0 is the start.
A node is a word after the node PREVIOUS, or, if its WORD is negative, the better of PREVIOUS and OTHER.
Row r of `table` belongs to reference node `first + r`, and no node of the block looks further back than that.
Column j belongs to hypothesis node `left + j`, likewise.
Costs are single precision, like sclite's, because its rounding decides between equal alignments.
"""

from libcpp.vector cimport vector

cdef enum:
    WORD = 0
    PREVIOUS = 1
    OTHER = 2


cdef class Aligner:
    """Reference word w equals the hypothesis nodes `matches[offsets[w]:offsets[w + 1]]`."""

    cdef const int[:, ::1] reference, hypothesis
    cdef const float[::1] deletion, insertion
    cdef const int[::1] offsets, matches
    cdef float substitution
    cdef vector[float] pairing  # the cost of each hypothesis node against one reference word
    cdef vector[int] chain_end  # the next hypothesis node that is not a word after the node before it

    def __init__(self, reference, deletion, hypothesis, insertion, offsets, matches, substitution):
        self.reference, self.deletion = reference, deletion
        self.hypothesis, self.insertion = hypothesis, insertion
        self.offsets, self.matches = offsets, matches
        self.substitution = substitution
        cdef int j, count = self.hypothesis.shape[0]
        self.pairing.assign(count, self.substitution)
        self.chain_end.assign(count, count)
        for j in range(count - 1, 0, -1):
            if self.hypothesis[j, WORD] >= 0 and self.hypothesis[j, PREVIOUS] == j - 1:
                self.chain_end[j - 1] = self.chain_end[j]
            else:
                self.chain_end[j - 1] = j

    cdef void price_matches(self, int word, float cost) noexcept nogil:
        cdef int index
        for index in range(self.offsets[word], self.offsets[word + 1]):
            self.pairing[self.matches[index]] = cost

    def start(self, float[::1] row):
        """Fills the row of node 0: every hypothesis word is inserted."""
        cdef int j
        with nogil:
            row[0] = 0
            for j in range(1, row.shape[0]):
                if self.hypothesis[j, WORD] < 0:
                    row[j] = min(row[self.hypothesis[j, PREVIOUS]], row[self.hypothesis[j, OTHER]])
                else:
                    row[j] = row[self.hypothesis[j, PREVIOUS]] + self.insertion[j]

    def fill(self, float[:, ::1] table, int first, int left):
        """Fills the other rows from row 0."""
        cdef int r, j
        cdef const float* above
        cdef const float* other
        with nogil:
            for r in range(1, table.shape[0]):
                above = &table[self.reference[first + r, PREVIOUS] - first, 0]
                if self.reference[first + r, WORD] < 0:
                    other = &table[self.reference[first + r, OTHER] - first, 0]
                    for j in range(table.shape[1]):
                        table[r, j] = min(above[j], other[j])
                else:
                    self.fill_word(first + r, above, &table[r, 0], left, table.shape[1])

    cdef void fill_word(self, int i, const float* above, float* row, int left, int columns) noexcept nogil:
        cdef const float* insertion = &self.insertion[left]
        cdef const float* pairing = self.pairing.data() + left
        cdef float deletion = self.deletion[i]
        cdef Py_ssize_t j = 1, k, before, stop
        self.price_matches(self.reference[i, WORD], 0)
        row[0] = above[0] + deletion
        while j < columns:
            before = self.hypothesis[left + j, PREVIOUS] - left
            stop = min(self.chain_end[left + j] - left, columns)
            if self.hypothesis[left + j, WORD] < 0:
                row[j] = min(row[before], row[self.hypothesis[left + j, OTHER] - left])
            else:
                row[j] = min(above[before] + pairing[j], above[j] + deletion, row[before] + insertion[j])
            # Along a chain of words this loop is vectorised; insertions, which seldom win, come after.
            for k in range(j + 1, stop):
                row[k] = min(above[k - 1] + pairing[k], above[k] + deletion)
            for k in range(j + 1, stop):
                if row[k - 1] + insertion[k] < row[k]:
                    row[k] = row[k - 1] + insertion[k]
            j = stop
        self.price_matches(self.reference[i, WORD], self.substitution)

    def trace(self, const float[:, ::1] table, int first, int left):
        """The best path back from the table's last cell to its row 0, or to its corner if `first` is 0.

        Returns the hypothesis node reached, and (reference, hypothesis) nodes, last first, -1 for no word.
        """
        cdef int r = table.shape[0] - 1, j = table.shape[1] - 1, above, before
        cdef float cost, paired
        cdef vector[int] pairs
        with nogil:
            while r > 0 or (first == 0 and j > 0):
                cost = table[r, j]
                above = self.reference[first + r, PREVIOUS] - first
                before = self.hypothesis[left + j, PREVIOUS] - left
                if r > 0 and self.reference[first + r, WORD] < 0:
                    r = above if table[above, j] == cost else self.reference[first + r, OTHER] - first
                    continue
                if j > 0 and self.hypothesis[left + j, WORD] < 0:
                    j = before if table[r, before] == cost else self.hypothesis[left + j, OTHER] - left
                    continue
                paired = -1
                if r > 0 and j > 0:
                    self.price_matches(self.reference[first + r, WORD], 0)
                    paired = table[above, before] + self.pairing[left + j]
                    self.price_matches(self.reference[first + r, WORD], self.substitution)
                if paired == cost:
                    pairs.push_back(first + r)
                    pairs.push_back(left + j)
                    r, j = above, before
                elif r == 0 or (j > 0 and table[r, before] + self.insertion[left + j] == cost):
                    pairs.push_back(-1)
                    pairs.push_back(left + j)
                    j = before
                else:
                    pairs.push_back(first + r)
                    pairs.push_back(-1)
                    r = above
        return left + j, [(pairs[r], pairs[r + 1]) for r in range(0, <int>pairs.size(), 2)]
