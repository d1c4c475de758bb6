"""Expansion of a graph of pronunciations until every phone has one context.

A side of a context is coded as `nearest * phone_count + second_nearest`. Silence, 0, fills what is unknown.
"""

import numpy as np

from libcpp.vector cimport vector


cdef enum:  # as in model/phones.py
    SILENCE = 0
    SHORT_PAUSE = 1


cdef inline int place(vector[int]& sides, int side) except -1 nogil:
    """The side's index among a node's sides, where it is added if it is new."""
    cdef size_t i
    for i in range(sides.size()):
        if sides[i] == side:
            return i
    sides.push_back(side)
    return sides.size() - 1


cdef object as_array(const vector[int]& values):
    array = np.empty(values.size(), np.int32)
    cdef int[::1] view = array
    cdef size_t i
    for i in range(values.size()):
        view[i] = values[i]
    return array


cdef class Expander:
    cdef const int[::1] offsets, phones
    cdef int phone_count, reach

    def __init__(self, offsets, phones, int phone_count, int reach):
        self.offsets, self.phones, self.phone_count, self.reach = offsets, phones, phone_count, reach

    cdef inline int after_phone(self, int side, int phone) noexcept nogil:
        if phone == SHORT_PAUSE:
            return side
        if phone == SILENCE or self.reach == 0:
            return SILENCE
        return phone * self.phone_count + (side // self.phone_count if self.reach > 1 else SILENCE)

    cdef inline int after_entry(self, int side, int entry, bint backwards) noexcept nogil:
        cdef int i
        if entry >= 0:
            for i in range(self.offsets[entry + 1] - self.offsets[entry]):
                i = self.offsets[entry + 1] - 1 - i if backwards else self.offsets[entry] + i
                side = self.after_phone(side, self.phones[i])
        return side

    cdef inline bint is_silence(self, int entry) noexcept nogil:
        return (
            entry >= 0 and self.offsets[entry + 1] - self.offsets[entry] == 1
            and self.phones[self.offsets[entry]] == SILENCE
        )

    cdef int write_phones(self, int entry, int left, int right, vector[int]& rows) except -1 nogil:
        """Appends a row for each phone: the phone, then its context in the order of `Slot`."""
        if entry < 0:
            return 0
        cdef int first = self.offsets[entry], count = self.offsets[entry + 1] - first, i
        cdef size_t start = rows.size()
        rows.resize(start + 6 * count)
        cdef int* row
        for i in range(count):
            row = &rows[start + 6 * i]
            row[0], row[3] = self.phones[first + i], (i == 0) + 2 * (i == count - 1)
            row[1], row[4] = left // self.phone_count, left % self.phone_count
            left = self.after_phone(left, row[0])
        for i in range(count - 1, -1, -1):
            row = &rows[start + 6 * i]
            row[2], row[5] = right // self.phone_count, right % self.phone_count
            right = self.after_phone(right, row[0])
        return 0

    def expand(self, int node_count, const int[::1] source, const int[::1] target, const int[::1] entry):
        """For arcs sorted by source: each new node's origin, the new arcs as rows of (source, target,
        origin), and their phones as rows of (phone, context)."""
        cdef vector[vector[int]] lefts, rights
        # A node that only silence enters needs no copy for each right context, and the reverse.
        cdef vector[char] split_right = vector[char](node_count, 0), split_left = vector[char](node_count, 0)
        cdef vector[int] first_copy, origin, arcs, rows
        cdef int arc, node, here, there, left, right, near_left, near_right
        cdef size_t i, j
        lefts.resize(node_count)
        rights.resize(node_count)
        with nogil:
            lefts[0].push_back(SILENCE)
            rights[node_count - 1].push_back(SILENCE)
            for arc in range(source.shape[0]):
                here, there = source[arc], target[arc]
                for i in range(lefts[here].size()):
                    place(lefts[there], self.after_entry(lefts[here][i], entry[arc], False))
                if not self.is_silence(entry[arc]):
                    split_left[here] = split_right[there] = True
            for arc in range(source.shape[0] - 1, -1, -1):
                here, there = source[arc], target[arc]
                for j in range(rights[there].size()):
                    place(rights[here], self.after_entry(rights[there][j], entry[arc], True))
            for node in range(node_count):
                if not split_left[node]:
                    lefts[node].assign(1, SILENCE)
                if not split_right[node]:
                    rights[node].assign(1, SILENCE)
                first_copy.push_back(origin.size())
                origin.resize(origin.size() + lefts[node].size() * rights[node].size(), node)
            for arc in range(source.shape[0]):
                here, there = source[arc], target[arc]
                for i in range(lefts[here].size()):
                    left = self.after_entry(lefts[here][i], entry[arc], False)
                    near_left = place(lefts[there], left) if split_left[there] else 0
                    for j in range(rights[there].size()):
                        right = self.after_entry(rights[there][j], entry[arc], True)
                        near_right = place(rights[here], right) if split_right[here] else 0
                        arcs.push_back(first_copy[here] + i * rights[here].size() + near_right)
                        arcs.push_back(first_copy[there] + near_left * rights[there].size() + j)
                        arcs.push_back(arc)
                        self.write_phones(entry[arc], lefts[here][i], rights[there][j], rows)
        return as_array(origin), as_array(arcs).reshape(-1, 3), as_array(rows).reshape(-1, 6)
