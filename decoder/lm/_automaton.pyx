"""Walking an automaton for Python callers; the mechanism is in the .pxd."""


def walk(automaton, int state, const int[::1] words, float[::1] scores):
    """Fills scores[len(words)] and returns the last state. `state` must exist; a word may be any integer."""
    cdef View lm = view_of(automaton)
    cdef Py_ssize_t position
    with nogil:
        for position in range(words.shape[0]):
            scores[position] = step(&lm, state, words[position], &state)
    return state
