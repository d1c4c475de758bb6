"""Sweeps over an acyclic graph. But for `time_order`, sources ascend and each is below its target."""

from libc.math cimport INFINITY, exp, isfinite, log1p
from libcpp.pair cimport pair
from libcpp.queue cimport priority_queue
from libcpp.vector cimport vector


cdef inline double join(double a, double b, bint best_only) noexcept nogil:
    if a < b:
        a, b = b, a
    if best_only or b == -INFINITY or b - a < -37:  # exp(-37) is below a double's precision
        return a
    return a + log1p(exp(b - a))


def sweep(const int[::1] source, const int[::1] target, const double[::1] totals, bint best_only,
          double[::1] forward, double[::1] backward):
    """Fills [nodes] with the log sum, or the best, of the paths from the start and to the end."""
    cdef Py_ssize_t arc, node, nodes = forward.shape[0]
    with nogil:
        for node in range(nodes):
            forward[node] = backward[node] = -INFINITY
        forward[0] = backward[nodes - 1] = 0
        for arc in range(source.shape[0]):
            node = target[arc]
            forward[node] = join(forward[node], forward[source[arc]] + totals[arc], best_only)
        for arc in range(source.shape[0] - 1, -1, -1):
            node = source[arc]
            backward[node] = join(backward[node], totals[arc] + backward[target[arc]], best_only)


def best_paths(int nodes, const int[::1] source, const int[::1] target, const double[:, ::1] totals):
    """For each column of `totals`, the arcs of its best path, or None. The earlier arc wins a tie."""
    cdef Py_ssize_t count = totals.shape[1], arc, column, here, there, node
    cdef vector[double] best = vector[double](nodes * count, -INFINITY)
    cdef vector[int] choice = vector[int](nodes * count), path
    cdef double total
    with nogil:
        for column in range(count):
            best[(nodes - 1) * count + column] = 0
        for arc in range(source.shape[0] - 1, -1, -1):
            here, there = source[arc] * count, target[arc] * count
            for column in range(count):
                total = totals[arc, column] + best[there + column]
                if total >= best[here + column]:
                    best[here + column], choice[here + column] = total, arc
    found = []
    for column in range(count):
        path.clear()
        node = 0
        while isfinite(best[column]) and node != nodes - 1:
            path.push_back(choice[node * count + column])
            node = target[path.back()]
        found.append(list(path) if node == nodes - 1 else None)
    return found


def mean_values(const int[::1] source, const int[::1] target, const double[::1] values,
                const double[::1] share_of_target, const double[::1] share_of_source,
                double[::1] before, double[::1] after):
    """Adds to [nodes] the mean value of the paths that end at each, and of those that start there."""
    cdef Py_ssize_t arc
    with nogil:
        for arc in range(source.shape[0]):
            before[target[arc]] += share_of_target[arc] * (before[source[arc]] + values[arc])
        for arc in range(source.shape[0] - 1, -1, -1):
            after[source[arc]] += share_of_source[arc] * (values[arc] + after[target[arc]])


def time_order(const int[::1] source, const int[::1] target, const int[::1] frame, int[::1] rank):
    """Numbers the nodes on complete paths, topologically and by time; the others get -1.

    Sources ascend, over any numbering. Returns the count, or -1 if a cycle is within reach of the start.
    """
    cdef int nodes = frame.shape[0], count = 0, reached = 1, node, arc, position
    cdef vector[int] first = vector[int](nodes + 1), waiting = vector[int](nodes), order
    cdef vector[int] stack = vector[int](1)
    cdef priority_queue[pair[int, int]] ready
    with nogil:
        for arc in range(source.shape[0]):
            first[source[arc] + 1] += 1
        for node in range(nodes):
            first[node + 1] += first[node]
            rank[node] = -1
        while not stack.empty():
            node = stack.back()
            stack.pop_back()
            for arc in range(first[node], first[node + 1]):
                waiting[target[arc]] += 1
                if waiting[target[arc]] == 1 and target[arc] != 0:
                    stack.push_back(target[arc])
                    reached += 1
        if waiting[0] == 0:
            ready.push(pair[int, int](0, 0))
        while not ready.empty():
            node = -ready.top().second
            ready.pop()
            order.push_back(node)
            for arc in range(first[node], first[node + 1]):
                waiting[target[arc]] -= 1
                if waiting[target[arc]] == 0:
                    ready.push(pair[int, int](-frame[target[arc]], -target[arc]))
        for position in range(<int>order.size() - 1, -1, -1):
            node = order[position]
            if node == nodes - 1:
                rank[node] = 0
            for arc in range(first[node], first[node + 1]):
                if rank[target[arc]] == 0:
                    rank[node] = 0
        for node in order:
            if rank[node] == 0:
                rank[node] = count
                count += 1
    return count if <int>order.size() == reached else -1
