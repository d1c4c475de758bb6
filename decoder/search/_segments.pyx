"""Alignment of chains of states between fixed times."""

import numpy as np

from libc.math cimport INFINITY, expf, logf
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


cdef inline double log_add(double a, double b) noexcept nogil:
    cdef double top = max(a, b), gap = min(a, b) - top
    return top + logf(1 + expf(<float>gap)) if gap > -17 else top


cdef double forward(
    const int* chain, int length, int spare, const float* scores, Py_ssize_t stride,
    const float* log_transitions, vector[double]& alpha,
) except? -1 nogil:
    """The chain's log likelihood. alpha[k * (spare + 1) + j] is for place k after j self-loops in all."""
    cdef int k, j
    cdef size_t cell = 0
    cdef double stay, score, entering, leave = 0
    alpha.resize(<size_t>length * (spare + 1))
    for k in range(length):
        stay, score = log_transitions[2 * chain[k]], -INFINITY
        for j in range(spare + 1):
            entering = alpha[cell - spare - 1] + leave if k else 0 if j == 0 else -INFINITY
            score = log_add(score + stay, entering) + scores[(k + j) * stride + chain[k]]
            alpha[cell] = score
            cell += 1
        leave = log_transitions[2 * chain[k] + 1]
    return alpha.back() + leave


def log_likelihoods(
    const int[::1] offsets, const int[::1] states, const int[::1] start, const int[::1] end,
    const float[:, ::1] scores, const float[:, ::1] log_transitions,
):
    """Each segment's log sum over its alignments."""
    totals = np.empty(start.shape[0], np.float64)
    cdef double[::1] out = totals
    cdef vector[double] alpha
    cdef int i, length
    with nogil:
        for i in range(start.shape[0]):
            length = offsets[i + 1] - offsets[i]
            out[i] = forward(
                &states[offsets[i]], length, end[i] - start[i] - length, &scores[start[i], 0],
                scores.shape[1], &log_transitions[0, 0], alpha,
            )
    return totals


def occupancies(
    const int[::1] offsets, const int[::1] states, const int[::1] start, const int[::1] end,
    const float[:, ::1] scores, const float[:, ::1] log_transitions,
    const double[::1] weight, double smallest,
):
    """Frames, states and weighted posteriors above `smallest`."""
    lengths = np.diff(offsets).astype(np.int64)
    cells = lengths * (np.subtract(end, start) - lengths + 1)
    cdef Py_ssize_t most = cells[np.greater(weight, smallest)].sum()
    results = np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most, np.float32)
    cdef int[::1] out_frame = results[0], out_state = results[1]
    cdef float[::1] out_weight = results[2]
    # onward[j]: beta times emission at the next place, after j self-loops
    cdef vector[double] alpha, onward
    cdef Py_ssize_t count = 0
    cdef int i, k, j, length, spare, state
    cdef double total, later, beta, share
    with nogil:
        for i in range(start.shape[0]):
            if not weight[i] > smallest:
                continue
            length = offsets[i + 1] - offsets[i]
            spare = end[i] - start[i] - length
            total = forward(
                &states[offsets[i]], length, spare, &scores[start[i], 0], scores.shape[1],
                &log_transitions[0, 0], alpha,
            )
            onward.assign(spare + 1, -INFINITY)
            onward[spare] = 0
            for k in range(length - 1, -1, -1):
                state, later = states[offsets[i] + k], -INFINITY
                for j in range(spare, -1, -1):
                    beta = log_add(later + log_transitions[state, 0], onward[j] + log_transitions[state, 1])
                    later = onward[j] = beta + scores[start[i] + k + j, state]
                    share = alpha[<size_t>k * (spare + 1) + j] + beta - total
                    share = weight[i] * expf(<float>share) if share > -30 else 0
                    if share > smallest:
                        out_frame[count], out_state[count], out_weight[count] = start[i] + k + j, state, share
                        count += 1
    return results[0][:count], results[1][:count], results[2][:count]
