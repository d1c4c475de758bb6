"""The roadmap's redundant links, and the best-first search along the others."""

import numpy as np

from libc.math cimport INFINITY
from libcpp.algorithm cimport pop_heap, push_heap
from libcpp.pair cimport pair
from libcpp.vector cimport vector


cdef extern from "mixture_lanes.h" namespace "lanes" nogil:
    ctypedef struct Loops:
        void (*dots)(const float**, int, const float*, int, float*) noexcept nogil

    Loops loops_for(int)


ctypedef pair[float, int] Scored


def needed_links(const int[::1] offsets, const int[::1] target, const float[::1] length, float detour):
    """False for each link with a way round it by two links, both under `detour` times its length."""
    result = np.ones(target.shape[0], np.bool_)
    cdef unsigned char[::1] needed = result.view(np.uint8)
    cdef vector[int] link_to = vector[int](<size_t>offsets.shape[0], -1)
    cdef int a, i, j, direct
    with nogil:
        for a in range(offsets.shape[0] - 1):
            for i in range(offsets[a], offsets[a + 1]):
                link_to[target[i]] = i
            for i in range(offsets[a], offsets[a + 1]):
                for j in range(offsets[target[i]], offsets[target[i] + 1]):
                    direct = link_to[target[j]]
                    if direct >= offsets[a] and max(length[i], length[j]) < detour * length[direct]:
                        needed[direct] = False
    return result


cdef class Search:
    cdef const float[:, ::1] coefficients
    cdef const float[::1] log_weight
    cdef const int[::1] offsets, target
    cdef Loops loops
    cdef int[::1] gaussian
    cdef float[::1] score
    cdef vector[int] computed_in  # the last frame, for each Gaussian
    cdef vector[Scored] frontier  # a heap of the computed Gaussians whose links have not been followed
    cdef const float* features
    cdef int frame
    cdef Py_ssize_t count, limit
    cdef float best

    def __init__(self, coefficients, log_weight, offsets, target, int instruction_set):
        self.coefficients, self.log_weight = coefficients, log_weight
        self.offsets, self.target = offsets, target
        self.loops = loops_for(instruction_set)

    cdef void compute(self, int g) noexcept nogil:
        if self.computed_in[g] == self.frame or self.count == self.limit:
            return
        cdef const float* row = &self.coefficients[g, 0]
        cdef float score
        self.loops.dots(&row, 1, self.features, self.coefficients.shape[1], &score)
        score += self.log_weight[g]
        self.computed_in[g] = self.frame
        self.gaussian[self.count], self.score[self.count] = g, score
        self.count += 1
        self.best = max(self.best, score)
        self.frontier.push_back(Scored(score, g))
        push_heap(self.frontier.begin(), self.frontier.end())

    def run(
        self, const float[:, ::1] expanded, const int[:, ::1] probes, int most, int carried, float beam,
    ):
        """Each frame's offset, then the Gaussians and their scores. `probes` is [frames, any]."""
        cdef Py_ssize_t frames = expanded.shape[0]
        results = np.zeros(frames + 1, np.int32), np.empty(frames * most, np.int32)
        scores = np.empty(frames * most, np.float32)
        cdef int[::1] frame_offsets = results[0]
        self.gaussian, self.score, self.count = results[1], scores, 0
        self.computed_in.assign(<size_t>self.coefficients.shape[0], -1)
        self.frontier.reserve(most)
        cdef vector[Scored] followed
        followed.reserve(most)
        cdef int t, i, g
        with nogil:
            for t in range(frames):
                self.frame, self.features = t, &expanded[t, 0]
                self.best, self.limit = -INFINITY, self.count + most
                self.frontier.clear()
                for _ in range(min(carried, <int>followed.size())):
                    self.compute(followed.front().second)
                    pop_heap(followed.begin(), followed.end())
                    followed.pop_back()
                followed.clear()
                for i in range(probes.shape[1]):
                    self.compute(probes[t, i])
                while not self.frontier.empty() and self.frontier.front().first >= self.best - beam:
                    g = self.frontier.front().second
                    followed.push_back(self.frontier.front())
                    push_heap(followed.begin(), followed.end())
                    pop_heap(self.frontier.begin(), self.frontier.end())
                    self.frontier.pop_back()
                    for i in range(self.offsets[g], self.offsets[g + 1]):
                        self.compute(self.target[i])
                frame_offsets[t + 1] = self.count
        return results[0], results[1][:self.count], scores[:self.count]
