"""The log-overlap distance between diagonal Gaussians, and searches for the nearest ones."""

import numpy as np

from libc.math cimport INFINITY, fabsf
from libcpp.vector cimport vector


cdef class Kernel:
    """`table[i, j]` is the distance in one dimension at separation `i / steps` and contrast `j / steps`."""

    cdef const float[:, ::1] means, deviations, table
    cdef float steps

    def __init__(self, means, deviations, table, steps):
        self.means, self.deviations, self.table, self.steps = means, deviations, table, steps

    cdef float distance(self, int a, int b, float bound) noexcept nogil:
        """Gives up, with a partial sum, once the sum passes `bound`."""
        cdef int columns = self.table.shape[1], k, i, j
        cdef float last_row = self.table.shape[0] - 2, last_column = columns - 2
        cdef float total = 0, scale, x, y, near, far
        cdef const float* cell
        for k in range(self.means.shape[1]):
            scale = self.steps / (self.deviations[a, k] + self.deviations[b, k])
            x = fabsf(self.means[a, k] - self.means[b, k]) * scale
            y = fabsf(self.deviations[a, k] - self.deviations[b, k]) * scale
            if not x < last_row:  # the tail falls as a Gaussian's does
                total += (x * x - last_row * last_row) / (2 * self.steps * self.steps)
                x = last_row
            y = y if y < last_column else last_column
            i, j = <int>x, <int>y
            cell = &self.table[i, j]
            near = cell[0] + (y - j) * (cell[1] - cell[0])
            far = cell[columns] + (y - j) * (cell[columns + 1] - cell[columns])
            total += near + (x - i) * (far - near)
            if total > bound:
                break
        return total

    def distances(self, const int[::1] first, const int[::1] second):
        result = np.empty(first.shape[0], np.float32)
        cdef float[::1] out = result
        cdef Py_ssize_t i
        with nogil:
            for i in range(out.shape[0]):
                out[i] = self.distance(first[i], second[i], INFINITY)
        return result

    cdef void offer(self, int a, int b, int[:, ::1] nearest, float[:, ::1] distances) noexcept nogil:
        """Puts `b`, which is not in the sorted list of `a`, into it if it is near enough."""
        cdef int place = nearest.shape[1] - 1
        cdef float distance = self.distance(a, b, distances[a, place])
        if not distance < distances[a, place]:
            return
        while place > 0 and distances[a, place - 1] > distance:
            nearest[a, place], distances[a, place] = nearest[a, place - 1], distances[a, place - 1]
            place -= 1
        nearest[a, place], distances[a, place] = b, distance

    def offer_all(self, int[:, ::1] nearest, float[:, ::1] distances):
        """Fills lists, [Gaussians, length], whose distances start as infinite."""
        cdef int a, b
        with nogil:
            for a in range(nearest.shape[0]):
                for b in range(nearest.shape[0]):
                    if a != b:
                        self.offer(a, b, nearest, distances)

    def offer_two_steps(
        self, int[:, ::1] nearest, float[:, ::1] distances, const int[::1] offsets, const int[::1] target,
        const unsigned char[::1] fresh,
    ):
        """Offers each list whatever lies within two links, at least one of them fresh."""
        cdef vector[int] offered_to = vector[int](<size_t>nearest.shape[0], -1)
        cdef int a, b, c, i, j
        with nogil:
            for a in range(nearest.shape[0]):
                offered_to[a] = a
                for i in range(nearest.shape[1]):
                    offered_to[nearest[a, i]] = a
                for i in range(offsets[a], offsets[a + 1]):
                    b = target[i]
                    if offered_to[b] != a:
                        offered_to[b] = a
                        self.offer(a, b, nearest, distances)
                    for j in range(offsets[b], offsets[b + 1]):
                        c = target[j]
                        if offered_to[c] != a and (fresh[i] or fresh[j]):
                            offered_to[c] = a
                            self.offer(a, c, nearest, distances)
