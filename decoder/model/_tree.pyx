"""Descent of the context trees."""


def descend(
    roots, const int[:, ::1] contexts, const int[::1] slot, const unsigned char[:, ::1] members,
    const int[:, ::1] children,
):
    """The leaf under each of `roots` [phones, states per phone], for `contexts` [phones, slots]."""
    states = roots.copy()
    cdef int[:, ::1] out = states
    cdef Py_ssize_t i, j
    cdef int node
    with nogil:
        for i in range(out.shape[0]):
            for j in range(out.shape[1]):
                node = out[i, j]
                while node >= 0:
                    node = children[node, members[node, contexts[i, slot[node]]] != 0]
                out[i, j] = ~node
    return states
