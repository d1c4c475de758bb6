"""What the search remembers of its paths, and the lattice that is read from it, backwards."""

import numpy as np

from libc.stdint cimport int64_t
from libcpp.map cimport map as ordered_map
from libcpp.queue cimport priority_queue
from libcpp.utility cimport pair

from cython.operator cimport dereference

from decoder.search._composition cimport SHORT_PAUSE

ctypedef pair[float, float] Gaps  # of the score, and of its acoustic part
ctypedef pair[int64_t, Gaps] Step  # the key is record << 32 | rank + 1


cdef struct Way:  # from a boundary back to the one before it
    int record
    int rank
    unsigned tag
    float score_gap
    float acoustic_gap


cdef struct Node:
    int index
    float loss  # of the best complete path through it, against the best of all


cdef struct Link:
    int source
    int target
    int kind
    int rank
    double acoustic
    double graph


cdef inline int64_t key_of(int record, int rank) noexcept nogil:
    return <int64_t>record << 32 | (rank + 1)


cdef int keep_best(vector[Way]& ways, Way way) except -1 nogil:
    """A word keeps one start time for each predecessor."""
    cdef size_t i
    for i in range(ways.size()):
        if ways[i].rank == way.rank and ways[i].tag == way.tag:
            if way.score_gap > ways[i].score_gap:
                ways[i] = way
            return 0
    ways.push_back(way)
    return 0


cdef int find_ways(Traces traces, int start, float budget, vector[Way]& ways) except -1 nogil:
    """Follows winners, and losers within the budget, back to boundaries. Later records come first, so each
    is followed once for each word, with its best gap."""
    cdef priority_queue[Step] steps
    cdef int64_t done = -1
    cdef int at, rank
    cdef unsigned tag
    cdef Gaps gaps
    cdef Record record
    ways.clear()
    steps.push(Step(key_of(start, -1), Gaps(0, 0)))
    while not steps.empty():
        if steps.top().first == done:
            steps.pop()
            continue
        done, gaps = steps.top().first, steps.top().second
        steps.pop()
        at, rank = done >> 32, <int>(done & 0x7FFFFFFF) - 1
        while True:
            record = traces.records[at]
            if record.other == BOUNDARY:
                tag = traces.boundaries[record.previous].tag
                keep_best(ways, Way(at, rank, tag, gaps.first, gaps.second))
                break
            if record.other < 0:
                rank = FIRST_LABEL - record.other
            elif gaps.first + record.score_gap > -budget:
                steps.push(Step(
                    key_of(record.other, rank),
                    Gaps(gaps.first + record.score_gap, gaps.second + record.acoustic_gap),
                ))
            at = record.previous
            if not steps.empty() and steps.top().first >> 32 >= at:
                steps.push(Step(key_of(at, rank), gaps))
                break
    return 0


cdef class Traces:
    def lattice(self, ends, float beam, size_t most_arcs):
        """The paths within `beam` that lead to `ends`, pairs of a boundary record and its loss.

        Returns the nodes' frames; (source, target, kind, rank) and (acoustic, graph) for each arc; and the
        start node. The end is node 0. Returns None past `most_arcs`. A node that a short pause leaves is
        left by nothing else, so that a word's arc tells how the word ends.
        """
        cdef ordered_map[int64_t, Node] waiting  # by -(2 * record + whether a short pause follows)
        cdef vector[int] frames
        cdef vector[Link] links
        cdef vector[Way] ways
        cdef Way way
        cdef Node node
        cdef Boundary here, before
        cdef int64_t key
        cdef int start = 0
        for record, loss in ends:
            waiting[-2 * record] = Node(0, loss)
            frames.assign(1, self.boundaries[self.records[record].previous].frame)
        with nogil:
            while not waiting.empty() and links.size() <= most_arcs:
                key, node = dereference(waiting.begin()).first, dereference(waiting.begin()).second
                waiting.erase(waiting.begin())
                here = self.boundaries[self.records[-key // 2].previous]
                if here.previous < 0:
                    start = node.index
                    continue
                find_ways(self, here.previous, beam - node.loss, ways)
                for way in ways:
                    before = self.boundaries[self.records[way.record].previous]
                    key = -(2 * <int64_t>way.record + (here.kind == SHORT_PAUSE))
                    if waiting.count(key) == 0:
                        waiting[key] = Node(frames.size(), node.loss - way.score_gap)
                        frames.push_back(before.frame)
                    waiting[key].loss = min(waiting[key].loss, node.loss - way.score_gap)
                    links.push_back(Link(
                        waiting[key].index, node.index, here.kind, way.rank,
                        here.acoustic + way.acoustic_gap - before.acoustic,
                        here.graph + way.score_gap - way.acoustic_gap - before.graph,
                    ))
        if links.size() > most_arcs:
            return None
        arcs, scores = np.empty((links.size(), 4), np.int32), np.empty((links.size(), 2))
        cdef int[:, ::1] out_arcs = arcs
        cdef double[:, ::1] out_scores = scores
        cdef size_t i
        for i in range(links.size()):
            out_arcs[i, 0], out_arcs[i, 1] = links[i].source, links[i].target
            out_arcs[i, 2], out_arcs[i, 3] = links[i].kind, links[i].rank
            out_scores[i, 0], out_scores[i, 1] = links[i].acoustic, links[i].graph
        return np.array(frames, np.int32), arcs, scores, start
