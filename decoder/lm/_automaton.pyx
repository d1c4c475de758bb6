"""Walking an automaton for Python callers; the mechanism is in the .pxd."""


def walk(automaton, int state, const int[::1] words, float[::1] scores):
    """Fills scores[len(words)] and returns the last state. `state` must exist; a word may be any integer."""
    cdef View lm = view_of(automaton)
    cdef Py_ssize_t position
    with nogil:
        for position in range(words.shape[0]):
            scores[position] = step(&lm, state, words[position], &state)
    return state


def step_each(automaton, const int[::1] states, const int[::1] words, float[::1] scores, int[::1] targets):
    """One step from each state, by the word in the same place. All four have one length."""
    cdef View lm = view_of(automaton)
    cdef Py_ssize_t place
    with nogil:
        for place in range(words.shape[0]):
            scores[place] = step(&lm, states[place], words[place], &targets[place])
