"""Alignment of chains of states between fixed times."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.string cimport memcmp
from libcpp.vector cimport vector


def first_equal(const int[::1] offsets, const int[::1] states, const int[::1] start, const int[::1] end):
    """For each segment, the first one with the same chain and times."""
    cdef int count = start.shape[0], i, k, other, length
    firsts = np.empty(count, np.int32)
    cdef int[::1] out = firsts
    cdef size_t size = 1 << (2 * count).bit_length(), slot
    cdef vector[int] table = vector[int](size, -1)
    cdef uint64_t code
    with nogil:
        for i in range(count):
            length = offsets[i + 1] - offsets[i]
            code = (<uint64_t>start[i] << 32 | <unsigned>end[i]) * 0x9E3779B97F4A7C15ULL
            for k in range(offsets[i], offsets[i + 1]):
                code = (code + states[k]) * 0x9E3779B97F4A7C15ULL
            slot = (code >> 32) & (size - 1)
            while True:
                other = table[slot]
                if other < 0:
                    table[slot] = other = i
                    break
                if (
                    start[other] == start[i] and end[other] == end[i]
                    and offsets[other + 1] - offsets[other] == length
                    and (length == 0 or memcmp(&states[offsets[other]], &states[offsets[i]], 4 * length) == 0)
                ):
                    break
                slot = (slot + 1) & (size - 1)
            out[i] = other
    return firsts


def viterbi(
    const int[::1] offsets, const int[::1] states, const int[::1] start, const int[::1] end,
    const float[:, ::1] scores, const float[:, ::1] log_transitions,
):
    """The frames spent in each place, and their score. Chains are not empty, and fit their spans."""
    durations, gains = np.zeros(states.shape[0], np.int32), np.zeros(states.shape[0], np.float64)
    cdef int[::1] out_duration = durations
    cdef double[::1] out_gain = gains
    # best[j]: the current state's score after j self-loops in all; a path has `spare` of them.
    cdef vector[double] best
    cdef vector[char] looped
    cdef int i, k, j, length, spare, state, place
    cdef double stay, leave, score
    with nogil:
        for i in range(start.shape[0]):
            length = offsets[i + 1] - offsets[i]
            spare = end[i] - start[i] - length
            best.assign(spare + 1, -INFINITY)
            best[0] = 0
            looped.resize(<size_t>length * (spare + 1))
            for k in range(length):
                state = states[offsets[i] + k]
                stay, leave, score = log_transitions[state, 0], log_transitions[state, 1], -INFINITY
                for j in range(spare + 1):
                    looped[<size_t>k * (spare + 1) + j] = score + stay > best[j]
                    score = max(score + stay, best[j]) + scores[start[i] + k + j, state]
                    best[j] = score + leave
            j = spare
            for k in range(length - 1, -1, -1):
                place = offsets[i] + k
                state = states[place]
                out_duration[place] = 1
                out_gain[place] = scores[start[i] + k + j, state] + log_transitions[state, 1]
                while j > 0 and looped[<size_t>k * (spare + 1) + j]:
                    j -= 1
                    out_duration[place] += 1
                    out_gain[place] += scores[start[i] + k + j, state] + log_transitions[state, 0]
    return durations, gains
