"""Time-synchronous Viterbi and forward-backward over a graph whose arcs are chains of HMM states.

Probabilities are doubles, rescaled in every frame, so a path 700 nats below the best one is lost.
A *place* is a position in an arc's chain. Nodes are visited between frames: time t precedes frame t.
"""

import numpy as np

from libc.math cimport INFINITY, exp, log
from libcpp.queue cimport priority_queue
from libcpp.vector cimport vector


cdef struct Cell:
    int where  # a place, or a node
    int previous  # the best way in: a place's cell, or ~cell for a node's
    double alpha
    double emission  # rescaled like alpha, which includes it


cdef struct Inflow:
    double alpha
    int previous


cdef class Trellis:
    cdef const int[::1] first_arc, target, offsets, states, arc_of, earliest, latest
    cdef const double[::1] weight
    cdef const double[:, ::1] transitions  # [places, 2]: stay, leave
    cdef bint summing
    cdef int frames, last_node
    cdef vector[Cell] cells, node_cells
    cdef vector[size_t] cells_at, node_cells_at  # where each frame's, and each time's, begin
    cdef vector[Inflow] into_place, into_node
    cdef vector[int] reached
    cdef priority_queue[int] pending  # negated nodes: the lowest comes first
    cdef readonly double log_total

    def __init__(self, first_arc, target, weight, offsets, states, arc_of, transitions, earliest, latest):
        self.first_arc, self.target, self.weight = first_arc, target, weight
        self.offsets, self.states, self.arc_of, self.transitions = offsets, states, arc_of, transitions
        self.earliest, self.latest = earliest, latest
        self.last_node = len(earliest) - 1
        self.into_place.resize(len(states), Inflow(0, 0))
        self.into_node.resize(len(earliest), Inflow(0, 0))

    cdef inline void join(self, Inflow* inflow, double alpha, int previous) noexcept nogil:
        if self.summing:
            inflow.alpha += alpha
        elif alpha > inflow.alpha:
            inflow.alpha, inflow.previous = alpha, previous

    cdef inline int reach_place(self, int place, int frame, double alpha, int previous) except -1 nogil:
        cdef int arc = self.arc_of[place]
        if alpha > 0 and frame + self.offsets[arc + 1] - place <= self.latest[self.target[arc]]:
            if self.into_place[place].alpha == 0:
                self.reached.push_back(place)
            self.join(&self.into_place[place], alpha, previous)
        return 0

    cdef inline int reach_node(self, int node, int time, double alpha, int previous) except -1 nogil:
        if alpha > 0 and self.earliest[node] <= time <= self.latest[node]:
            if self.into_node[node].alpha == 0:
                self.pending.push(-node)
            self.join(&self.into_node[node], alpha, previous)
        return 0

    cdef int pass_nodes(self, int time) except -1 nogil:
        cdef int node, arc, previous
        cdef double alpha
        while not self.pending.empty():
            node = -self.pending.top()
            self.pending.pop()
            previous, alpha = ~<int>self.node_cells.size(), self.into_node[node].alpha
            self.node_cells.push_back(Cell(node, self.into_node[node].previous, alpha, 1))
            self.into_node[node].alpha = 0
            for arc in range(self.first_arc[node], self.first_arc[node + 1]):
                if self.offsets[arc] == self.offsets[arc + 1]:
                    self.reach_node(self.target[arc], time, alpha * self.weight[arc], previous)
                else:
                    self.reach_place(self.offsets[arc], time, alpha * self.weight[arc], previous)
        self.node_cells_at.push_back(self.node_cells.size())
        return 0

    cdef float highest_score(self, const float* scores) noexcept nogil:
        cdef float top = -INFINITY
        cdef int place
        for place in self.reached:
            top = max(top, scores[self.states[place]])
        return top

    cdef double emit(self, const float* scores, double scale, double floor) except? -1 nogil:
        """Turns the places reached into this frame's cells. Returns the log of the factor taken out."""
        cdef size_t first = self.cells.size(), kept = first, count = self.reached.size(), i
        cdef double top = self.highest_score(scores), best = 0, alpha
        self.cells.resize(first + count)
        # Field by field: a struct that is copied whole just after it was written stalls the processor.
        cdef Cell* fresh = self.cells.data() + first
        cdef Cell* cell
        cdef Inflow* inflow
        for i in range(count):
            fresh[i].emission = exp(max(scale * (scores[self.states[self.reached[i]]] - top), -300.0))
        for i in range(count):
            fresh[i].alpha = self.into_place[self.reached[i]].alpha * fresh[i].emission
            best = max(best, fresh[i].alpha)
        for i in range(count):
            inflow, cell, alpha = &self.into_place[self.reached[i]], &self.cells[kept], fresh[i].alpha
            inflow.alpha = 0
            if alpha > best * floor:
                cell.where, cell.previous = self.reached[i], inflow.previous
                cell.alpha, cell.emission = alpha / best, fresh[i].emission / best
                kept += 1
        self.reached.clear()
        self.cells.resize(kept)
        self.cells_at.push_back(kept)
        return scale * top + log(best)

    def forward(self, const float[:, ::1] scores, double scale, double beam, bint summing):
        """Whether a path reaches the last node at the last time."""
        cdef int frame, place, arc
        cdef size_t i
        cdef double alpha
        self.summing, self.frames = summing, scores.shape[0]
        with nogil:
            self.cells_at.push_back(0)
            self.node_cells_at.push_back(0)
            self.reach_node(0, 0, 1, 0)
            self.pass_nodes(0)
            for frame in range(self.frames):
                self.log_total += self.emit(&scores[frame, 0], scale, max(exp(-beam), 1e-300))
                for i in range(self.cells_at[frame], self.cells_at[frame + 1]):
                    place, alpha = self.cells[i].where, self.cells[i].alpha
                    arc = self.arc_of[place]
                    self.reach_place(place, frame + 1, alpha * self.transitions[place, 0], i)
                    if place + 1 < self.offsets[arc + 1]:
                        self.reach_place(place + 1, frame + 1, alpha * self.transitions[place, 1], i)
                    else:
                        self.reach_node(self.target[arc], frame + 1, alpha * self.transitions[place, 1], i)
                self.pass_nodes(frame + 1)
        if self.node_cells.size() == self.node_cells_at[self.frames]:
            return False
        self.log_total += log(self.node_cells.back().alpha)
        return self.node_cells.back().where == self.last_node

    def best_places(self):
        """After a maximising `forward`: the place of each frame."""
        places = np.empty(self.frames, np.int32)
        cdef int[::1] out = places
        cdef int frame, cell = ~<int>(self.node_cells.size() - 1)
        for frame in range(self.frames - 1, -1, -1):
            while cell < 0:
                cell = self.node_cells[~cell].previous
            out[frame] = self.cells[cell].where
            cell = self.cells[cell].previous
        return places

    def backward(self, double smallest):
        """After a summing `forward`: frames, places and posteriors of the cells above `smallest`; each
        node's likeliest time, or -1; and how often each place is expected to be stayed in, and left."""
        # onward: beta times emission, for the places of the frame that follows
        cdef vector[double] onward = vector[double](self.states.shape[0], 0.0), betas
        cdef vector[double] node_beta = vector[double](self.last_node + 1, 0.0), peak = node_beta
        cdef size_t total = self.cells.size(), count = total, i
        results = np.empty(total, np.int32), np.empty(total, np.int32), np.empty(total, np.float32)
        times = np.full(self.last_node + 1, -1, np.int32)
        cdef int[::1] out_frame = results[0], out_place = results[1], out_time = times
        cdef float[::1] out_posterior = results[2]
        counts = np.zeros((self.states.shape[0], 2))
        cdef double[:, ::1] out_counts = counts
        cdef int time, node, arc, place
        cdef double beta, staying
        cdef Cell cell
        with nogil:
            for time in range(self.frames, -1, -1):
                for i in range(self.node_cells_at[time + 1], self.node_cells_at[time], -1):
                    cell = self.node_cells[i - 1]
                    node = cell.where
                    beta = 1 / cell.alpha if node == self.last_node and time == self.frames else 0
                    for arc in range(self.first_arc[node], self.first_arc[node + 1]):
                        if self.offsets[arc] == self.offsets[arc + 1]:
                            beta += self.weight[arc] * node_beta[self.target[arc]]
                        else:
                            beta += self.weight[arc] * onward[self.offsets[arc]]
                    node_beta[node] = beta
                    if cell.alpha * beta > peak[node]:
                        peak[node], out_time[node] = cell.alpha * beta, time
                if time == 0:
                    break
                betas.clear()
                for i in range(self.cells_at[time - 1], self.cells_at[time]):
                    place = self.cells[i].where
                    arc = self.arc_of[place]
                    if place + 1 < self.offsets[arc + 1]:
                        beta = self.transitions[place, 1] * onward[place + 1]
                    else:
                        beta = self.transitions[place, 1] * node_beta[self.target[arc]]
                    staying = self.transitions[place, 0] * onward[place]
                    out_counts[place, 0] += self.cells[i].alpha * staying
                    out_counts[place, 1] += self.cells[i].alpha * beta
                    betas.push_back(beta + staying)
                for i in range(self.node_cells_at[time], self.node_cells_at[time + 1]):
                    node_beta[self.node_cells[i].where] = 0
                if time < self.frames:
                    for i in range(self.cells_at[time], self.cells_at[time + 1]):
                        onward[self.cells[i].where] = 0
                for i in range(self.cells_at[time - 1], self.cells_at[time]):
                    cell, beta = self.cells[i], betas[i - self.cells_at[time - 1]]
                    onward[cell.where] = beta * cell.emission
                    if cell.alpha * beta > smallest:
                        count -= 1
                        out_frame[count], out_place[count] = time - 1, cell.where
                        out_posterior[count] = cell.alpha * beta
        return results[0][count:].copy(), results[1][count:].copy(), results[2][count:].copy(), times, counts
