"""Walking an `Automaton` from other kernels."""

from libc.math cimport INFINITY


cdef struct View:
    const int* offsets
    const int* word
    const float* log_probability
    const int* target
    const int* backoff_state
    const float* backoff_log_weight
    const float* final_log_probability
    int start


cdef inline View view_of(object automaton) except *:
    """Borrows the arrays, whose types and indices `Automaton` has checked: keep it alive while in use."""
    cdef View lm
    lm.offsets = <const int*><size_t>automaton.offsets.ctypes.data
    lm.word = <const int*><size_t>automaton.word.ctypes.data
    lm.log_probability = <const float*><size_t>automaton.log_probability.ctypes.data
    lm.target = <const int*><size_t>automaton.target.ctypes.data
    lm.backoff_state = <const int*><size_t>automaton.backoff_state.ctypes.data
    lm.backoff_log_weight = <const float*><size_t>automaton.backoff_log_weight.ctypes.data
    lm.final_log_probability = <const float*><size_t>automaton.final_log_probability.ctypes.data
    lm.start = automaton.start
    return lm


cdef inline int find_arc(const View* lm, int state, int word) noexcept nogil:
    """The state's own arc for the word, or -1."""
    cdef int first = lm.offsets[state]
    cdef int count = lm.offsets[state + 1] - first
    cdef int half
    if count == 0:
        return -1
    # An n-gram model's empty history has every word, in order.
    if state == 0 and 0 <= word < count and lm.word[word] == word:
        return word
    while count > 1:
        half = count >> 1
        first += half if lm.word[first + half] <= word else 0
        count -= half
    return first if lm.word[first] == word else -1


cdef inline float step(const View* lm, int state, int word, int* next_state) noexcept nogil:
    """The word's log probability, backing off as needed. If it is impossible: -inf, and state 0."""
    cdef float backoff = 0
    cdef int arc
    while state >= 0:
        arc = find_arc(lm, state, word)
        if arc >= 0:
            next_state[0] = lm.target[arc]
            return backoff + lm.log_probability[arc]
        backoff += lm.backoff_log_weight[state]
        state = lm.backoff_state[state]
    next_state[0] = 0
    return -INFINITY
