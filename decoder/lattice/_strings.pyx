"""Searches over a lattice's word strings. `first` is each node's first arc; a negative word is no word."""

from libc.stdint cimport int64_t
from libcpp.pair cimport pair
from libcpp.queue cimport priority_queue
from libcpp.unordered_map cimport unordered_map
from libcpp.unordered_set cimport unordered_set
from libcpp.vector cimport vector


cdef struct Path:
    int previous  # the path without its last arc, or -1
    int arc
    int node
    int string  # its words, as a node of a prefix tree


def best_strings(const int[::1] first, const int[::1] target, const int[::1] word,
                 const double[::1] regret, Py_ssize_t wanted):
    """The arcs of the best path of each of the best word strings, by A* with an exact estimate.

    `regret` is what an arc loses against its source's best. Among equals the newest path goes first, so
    every path that is extended leads to one of the results.
    """
    cdef int end = first.shape[0] - 2, index, arc
    cdef double score
    cdef int64_t key
    cdef Path path
    cdef vector[Path] paths
    cdef vector[int] complete
    cdef priority_queue[pair[double, int]] agenda
    cdef unordered_map[int64_t, int] strings
    cdef unordered_set[int64_t] extended
    paths.push_back(Path(-1, -1, 0, 0))
    agenda.push(pair[double, int](0, 0))
    with nogil:
        while not agenda.empty() and <Py_ssize_t>complete.size() < wanted:
            score, index = agenda.top().first, agenda.top().second
            agenda.pop()
            path = paths[index]
            if path.arc >= 0 and word[path.arc] >= 0:
                key = <int64_t>path.string << 32 | word[path.arc]
                strings.insert(pair[int64_t, int](key, strings.size() + 1))
                path.string = strings[key]
            if not extended.insert(<int64_t>path.string << 32 | path.node).second:
                continue
            if path.node == end:
                complete.push_back(index)
            for arc in range(first[path.node], first[path.node + 1]):
                agenda.push(pair[double, int](score - regret[arc], paths.size()))
                paths.push_back(Path(index, arc, target[arc], path.string))
    results = []
    for index in complete:
        arcs = []
        while index > 0:
            arcs.append(paths[index].arc)
            index = paths[index].previous
        results.append(arcs[::-1])
    return results


def fewest_errors(const int[::1] first, const int[::1] target, const int[::1] word,
                  const int[::1] reference):
    """The least edit distance of any path. A node's row lives only until its arcs have been followed."""
    cdef int nodes = first.shape[0] - 1, length = reference.shape[0], node, arc, said, label
    cdef vector[vector[int]] rows = vector[vector[int]](nodes)
    cdef vector[int] row
    cdef int* into
    with nogil:
        for said in range(length + 1):
            rows[0].push_back(said)
        for node in range(nodes):
            row.swap(rows[node])
            vector[int]().swap(rows[node])
            for said in range(length):
                row[said + 1] = min(row[said + 1], row[said] + 1)
            for arc in range(first[node], first[node + 1]):
                rows[target[arc]].resize(length + 1, nodes + length)
                into, label = rows[target[arc]].data(), word[arc]
                for said in range(length + 1):
                    into[said] = min(into[said], row[said] + (label >= 0))
                if label >= 0:
                    for said in range(length):
                        into[said + 1] = min(into[said + 1], row[said] + (label != reference[said]))
    return row[length]


def spell(const int[::1] first, const int[::1] target, const int[::1] word, const int[::1] reference):
    """Pairs nodes with counts of reference words said. Returns the arcs between pairs.

    Each is (arc, words said before it); those into the last node have said every word.
    """
    cdef int nodes = first.shape[0] - 1, length = reference.shape[0], node, arc, said, after
    cdef vector[vector[int]] counts = vector[vector[int]](nodes)
    cdef vector[int] seen_at = vector[int](length + 1, -1), arcs, before
    counts[0].push_back(0)
    with nogil:
        for node in range(nodes):
            for said in counts[node]:
                if seen_at[said] == node:
                    continue
                seen_at[said] = node
                for arc in range(first[node], first[node + 1]):
                    if word[arc] >= 0 and (said == length or word[arc] != reference[said]):
                        continue
                    after = said + (word[arc] >= 0)
                    if target[arc] < nodes - 1 or after == length:
                        counts[target[arc]].push_back(after)
                        arcs.push_back(arc)
                        before.push_back(said)
    return arcs, before
