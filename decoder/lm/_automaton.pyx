"""Single steps for Python callers; the mechanism is in the .pxd."""


def take_step(automaton, int state, int word):
    """(log probability, next state). `state` must exist; `word` may be any integer."""
    cdef View lm = view_of(automaton)
    cdef int next_state = 0
    cdef float log_probability = step(&lm, state, word, &next_state)
    return log_probability, next_state
