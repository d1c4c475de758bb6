"""Scoring and accumulation for mixtures of Gaussians that are linear in expanded features."""

import numpy as np

from libc.math cimport INFINITY, expf, logf
from libc.string cimport memchr
from libcpp.vector cimport vector


cdef extern from "mixture_lanes.h" namespace "lanes" nogil:
    const int BLOCK, MOST_ROWS

    ctypedef struct BlockLoops:
        int frames
        void (*products)(const float*, int, const float**, int, float*) noexcept nogil
        void (*log_sum)(const float*, const float*, int, float*) noexcept nogil

    ctypedef struct Loops:
        BlockLoops coarse, fine
        void (*dots)(const float**, int, const float*, int, float*) noexcept nogil
        void (*add_scaled)(double*, const float*, double, int) noexcept nogil

    int processor_instruction_set "lanes::best_instruction_set"()
    Loops loops_for(int)


ctypedef const float* Row

cdef enum:
    BATCH = 192  # components scored together: their outputs stay in the first-level cache
    SWEEP = 8  # blocks scored with a batch's coefficients while those are in the second-level cache


def best_instruction_set():
    return processor_instruction_set()


cdef inline float* aligned(vector[float]& memory, Py_ssize_t size) except NULL nogil:
    memory.resize(size + 16)
    return <float*>((<size_t>memory.data() + 63) & ~<size_t>63)


cdef class Kernel:
    cdef const float[:, ::1] coefficients
    cdef const int[::1] offsets, gaussian
    cdef const float[::1] log_weight
    cdef int width
    cdef Loops loops
    cdef BlockLoops block_loops
    cdef vector[int] batch  # of states
    cdef vector[Row] rows  # their components' coefficients
    cdef float* products

    def __init__(self, coefficients, offsets, gaussian, log_weight, int instruction_set):
        self.coefficients, self.offsets = coefficients, offsets
        self.gaussian, self.log_weight = gaussian, log_weight
        self.width = coefficients.shape[1]
        self.loops = loops_for(instruction_set)

    def score(
        self, const float[:, ::1] expanded, const unsigned char[:, ::1] wanted, int size, bint sparse,
        float[:, ::1] scores,
    ):
        """Fills the `wanted` [blocks of `size` frames, states] parts of `scores` [frames, states].

        The coefficients of `sparse` states stay in the cache from block to block. Others take turns in it.
        """
        self.block_loops = self.loops.coarse if size == BLOCK else self.loops.fine
        cdef int frames = expanded.shape[0], states = scores.shape[1], blocks = wanted.shape[0]
        cdef int capacity = BATCH + np.diff(self.offsets).max() + MOST_ROWS
        cdef vector[float] block_memory, product_memory
        cdef float* transposed = aligned(block_memory, SWEEP * self.width * size)
        self.products = aligned(product_memory, capacity * size)
        self.rows.resize(capacity)
        self.batch.resize(capacity)
        cdef int sweep = 0, block, t, k, first, last
        cdef float* column
        cdef const float* x
        with nogil:
            while sweep < blocks:
                for t in range(min(SWEEP * size, frames - sweep * size)):
                    column = transposed + t // size * self.width * size + t % size
                    x = &expanded[sweep * size + t, 0]
                    for k in range(self.width):
                        column[k * size] = x[k]
                first = 0
                while first < states:
                    last = states if sparse else first + 1
                    while last < states and self.offsets[last] - self.offsets[first] < BATCH:
                        last += 1
                    for block in range(sweep, min(sweep + SWEEP, blocks)):
                        self.score_block(
                            transposed + (block - sweep) * self.width * size, &wanted[block, 0], first, last,
                            &scores[block * size, 0], states, min(size, frames - block * size),
                        )
                    first = last
                sweep += SWEEP

    cdef void score_block(
        self, const float* block, const unsigned char* wanted, int state, int last,
        float* scores, Py_ssize_t stride, int frames,
    ) noexcept nogil:
        """The wanted states from `state` to before `last`, a batch at a time."""
        cdef int count, members, component
        cdef const unsigned char* found
        while state < last:
            count = members = 0
            while state < last and count < BATCH:
                if not wanted[state]:
                    found = <const unsigned char*>memchr(wanted + state, 1, last - state)
                    state = found - wanted if found else last
                    continue
                for component in range(self.offsets[state], self.offsets[state + 1]):
                    self.rows[count] = &self.coefficients[self.gaussian[component], 0]
                    count += 1
                self.batch[members] = state
                members, state = members + 1, state + 1
            if count:
                self.score_batch(block, members, count, scores, stride, frames)

    cdef void score_batch(
        self, const float* block, int members, int count, float* scores, Py_ssize_t stride, int frames
    ) noexcept nogil:
        cdef int i, state, size, t
        cdef float[32] sums
        cdef const float* products = self.products
        for i in range(MOST_ROWS):
            self.rows[count + i] = self.rows[0]
        self.block_loops.products(block, self.width, self.rows.data(), count, self.products)
        for i in range(members):
            state = self.batch[i]
            size = self.offsets[state + 1] - self.offsets[state]
            self.block_loops.log_sum(products, &self.log_weight[self.offsets[state]], size, sums)
            products += size * self.block_loops.frames
            for t in range(frames):
                scores[t * stride + state] = sums[t]

    def share_out(
        self, const float[:, ::1] expanded, const int[::1] frame, const int[::1] state,
        const float[::1] weight, float smallest_share,
    ):
        """The frames, components and weights of the shares, and the weighted log likelihood."""
        sizes = np.diff(self.offsets)
        cdef Py_ssize_t most = sizes[state].sum(), count = 0, entry
        results = np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most, np.float32)
        cdef int[::1] out_frame = results[0], out_component = results[1]
        cdef float[::1] out_weight = results[2]
        cdef vector[float] share = vector[float](<size_t>sizes.max())
        self.rows.resize(share.size())
        cdef int first, size, i
        cdef float top, total, kept
        cdef double log_likelihood = 0
        with nogil:
            for entry in range(frame.shape[0]):
                first = self.offsets[state[entry]]
                size = self.offsets[state[entry] + 1] - first
                top, total, kept = -INFINITY, 0, 0
                for i in range(size):
                    self.rows[i] = &self.coefficients[self.gaussian[first + i], 0]
                self.loops.dots(self.rows.data(), size, &expanded[frame[entry], 0], self.width, share.data())
                for i in range(size):
                    share[i] += self.log_weight[first + i]
                    top = max(top, share[i])
                for i in range(size):
                    share[i] = expf(share[i] - top) if share[i] - top > -20 else 0
                    total += share[i]
                    if share[i] >= smallest_share:
                        kept += share[i]
                log_likelihood += weight[entry] * <double>(top + logf(total))
                for i in range(size):
                    if share[i] >= smallest_share:
                        out_frame[count], out_component[count] = frame[entry], first + i
                        out_weight[count] = weight[entry] * share[i] / kept
                        count += 1
        return results[0][:count], results[1][:count], results[2][:count], log_likelihood

    def accumulate(
        self, const float[:, ::1] expanded, const int[::1] frame, const int[::1] component,
        const float[::1] weight, double[:, ::1] moments, double[::1] component_occupancy,
    ):
        cdef Py_ssize_t i
        with nogil:
            for i in range(frame.shape[0]):
                self.loops.add_scaled(
                    &moments[self.gaussian[component[i]], 0], &expanded[frame[i], 0], weight[i], self.width
                )
                component_occupancy[component[i]] += weight[i]
