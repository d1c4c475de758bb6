"""Time-synchronous beam search by token passing.

When two tokens meet and their tags differ, the loser is recorded, and the lattice is read from those records.
A tag's low half names the last word with its language-model state. From where a word is known to its end,
the high half names the word before. So paths that differ only in their timing leave no record.
"""

from libc.math cimport INFINITY
from libcpp.algorithm cimport nth_element
from libcpp.vector cimport vector

from decoder.search._composition cimport (
    END, LAST_PHONE, MOST_ARCS_KEPT, SILENCE, Arc, Composition, Outlook, Point, prefetch,
)
from decoder.search._traces cimport BOUNDARY, FIRST_LABEL, Boundary, Record, Traces

from decoder.search import _traces


cdef enum:
    AHEAD = 6  # items between a prefetch and its use
    LEADERS = 4096  # vertices that share a slot lose some pruning, and nothing else
    AFTER_SILENCE = 0x8000  # a bit of the tag

cdef float BEAM_SLACK = 0.5  # how far past a beam narrowed by `most_active` new tokens may fall


cdef struct Token:
    float score  # relative to the best of the frame before, with the potential
    float graph  # the part of the path's score that is not acoustic
    int trace
    unsigned tag


cdef struct Instance:
    Token tokens[4]  # the one that enters, then each state's
    int states[3]


cdef struct Active:
    int instance
    int point
    float best
    float exit


cdef struct Move:  # a token on its way out of a point, or into one
    Token token
    int point


cdef struct Leader:  # the best token to leave a vertex in a frame, whatever its history
    int vertex
    int frame
    float score


cdef Token DEAD = Token(-INFINITY, 0, 0, 0)


cdef inline int enqueue(vector[Move]& moves, Token token, int point) except -1 nogil:
    """Field by field: a struct that is copied whole just after it was written stalls the processor."""
    cdef Move* move = &moves.emplace_back()
    move.token.score, move.token.graph, move.point = token.score, token.graph, point
    move.token.trace, move.token.tag = token.trace, token.tag
    return 0


def phone_maxima(const float[:, ::1] scores, const int[::1] phone_of_state, float[:, ::1] maxima):
    """Raises `maxima` [frames, phones] to the score of each phone's best state."""
    cdef Py_ssize_t frame, state
    cdef float* row
    with nogil:
        for frame in range(scores.shape[0]):
            row = &maxima[frame, 0]
            for state in range(scores.shape[1]):
                row[phone_of_state[state]] = max(row[phone_of_state[state]], scores[frame, state])


cdef class Search:
    cdef Composition graph
    cdef readonly Traces traces
    cdef float acoustic_scale, beam, lattice_beam, history_beam, word_end_share
    cdef size_t most_active
    # A stay of d frames scores d * stay + (leave - stay), so `emissions` carries the first term.
    # States count from 1 here: 0 is the one that a short pause lacks, which kills any token.
    cdef vector[float] stay, leaving, emissions
    cdef vector[float] outlook  # of entering each phone now, at most 0; phones count from 1 likewise
    cdef vector[Instance] instances
    cdef vector[int] free
    cdef vector[Active] active
    # Work is queued so that what it reads, all over the composition, can be fetched ahead of its turn.
    cdef vector[Move] departures, arrivals
    cdef vector[Leader] leaders
    cdef vector[float] ranking
    cdef vector[int] chosen  # of one point's arcs
    cdef int best_instance
    cdef float best, threshold, entry_threshold, word_end_threshold
    cdef double offset
    cdef readonly int frame

    def __init__(self, Composition graph, const float[:, ::1] log_transitions, float acoustic_scale, beams):
        self.graph, self.acoustic_scale = graph, acoustic_scale
        self.beam, self.lattice_beam, self.most_active = beams.beam, beams.lattice_beam, beams.most_active
        self.history_beam, self.word_end_share = beams.history_beam, beams.word_end_share
        self.leaders.assign(LEADERS if self.history_beam else 0, Leader(-1, -1, 0))
        self.leaving.push_back(0)
        for state in range(log_transitions.shape[0]):
            self.stay.push_back(acoustic_scale * log_transitions[state, 0])
            self.leaving.push_back(acoustic_scale * (log_transitions[state, 1] - log_transitions[state, 0]))
        self.emissions.assign(self.leaving.size(), -INFINITY)

        if graph.arcs.size() > MOST_ARCS_KEPT:
            graph.forget()
        self.traces = _traces.Traces()
        self.threshold = self.entry_threshold = self.word_end_threshold = -INFINITY

    def close(self):
        """Hands the composition back, for the next search."""
        cdef Active entry
        for entry in self.active:
            self.graph.points[entry.point].instance = -1
        self.active.clear()

    cdef inline int record(self, int previous, int other, float gap, float acoustic_gap) except -1 nogil:
        cdef Record* record = &self.traces.records.emplace_back()
        record.previous, record.other = previous, other
        record.score_gap, record.acoustic_gap = gap, acoustic_gap
        return self.traces.records.size() - 1

    cdef int mark_boundary(self, Token* token, int kind) except -1 nogil:
        token.tag = token.tag & 0xFFFF | (AFTER_SILENCE if kind == SILENCE else 0)
        cdef Boundary* boundary = &self.traces.boundaries.emplace_back()
        boundary.previous, boundary.frame, boundary.kind = token.trace, self.frame, kind
        boundary.tag, boundary.graph = token.tag, token.graph
        boundary.acoustic = self.offset + token.score - token.graph
        token.trace = self.record(self.traces.boundaries.size() - 1, BOUNDARY, 0, 0)
        return 0

    cdef inline int recombine(self, Token* kept, const Token* arriving, float weight) except -1 nogil:
        cdef float score = arriving.score + weight, own = kept.score
        cdef float high = max(score, own), low = min(score, own)
        cdef const Token* winner = arriving if score > own else <const Token*>kept
        cdef const Token* loser
        cdef int trace = winner.trace
        if (low > max(high - self.lattice_beam, self.threshold)) & (arriving.tag != kept.tag):
            loser = <const Token*>kept if score > own else arriving
            trace = self.record(trace, loser.trace, low - high, low - high - (loser.graph - winner.graph))
        kept[0] = Token(high, winner.graph, trace, winner.tag)
        return 0

    cdef int activate(self, int point) except -1 nogil:
        cdef int index, vertex = self.graph.points[point].vertex, i
        if self.free.empty():
            index = self.instances.size()
            self.instances.resize(index + 1)
        else:
            index = self.free.back()
            self.free.pop_back()
        cdef Instance* instance = &self.instances[index]
        for i in range(4):
            instance.tokens[i] = DEAD
        for i in range(3):
            instance.states[i] = self.graph.states[vertex, i] + 1
        self.graph.points[point].instance = index
        self.active.push_back(Active(index, point, 0, 0))
        return index

    cdef inline int choose_arcs(self, const Point* point, float score) except -1 nogil:
        """Counts those that a token may take, into `chosen`. No branch could predict which they are."""
        if self.chosen.size() < <size_t>point.arc_count:
            self.chosen.resize(point.arc_count)
        cdef int* chosen = self.chosen.data()
        cdef const Arc* arcs = self.graph.arcs.data()
        cdef const float* outlook = self.outlook.data() + 1
        cdef const float* emissions = self.emissions.data() + 1
        cdef float moved, threshold = self.threshold, entry_threshold = self.entry_threshold
        cdef int count = 0, i
        for i in range(point.first_arc, point.first_arc + point.arc_count):
            moved = score + arcs[i].weight
            if moved <= threshold:
                break
            chosen[count] = i
            count += <int>(moved + outlook[arcs[i].phone] > threshold) & (
                <int>(arcs[i].first_state < 0)
                | <int>(moved + emissions[arcs[i].first_state] >= entry_threshold)
            )
        return count

    cdef inline int spread(self, int point, Token token) except -1 nogil:
        """Sends a token along a point's arcs: to junctions, which it leaves again, and to HMMs."""
        if self.graph.points[point].arc_count < 0:
            self.graph.make_arcs(point)
        cdef int i
        cdef Arc* arc
        cdef Token moved
        for i in range(self.choose_arcs(&self.graph.points[point], token.score)):
            arc = &self.graph.arcs[self.chosen[i]]
            moved = Token(token.score + arc.weight, token.graph + arc.weight, token.trace, token.tag)
            if arc.point < 0:
                arc.point = self.graph.point_of(arc.history, arc.vertex)
            if arc.first_state >= 0:
                enqueue(self.arrivals, moved, arc.point)
                continue
            if arc.rank >= 0:
                moved.trace = self.record(moved.trace, FIRST_LABEL - arc.rank, 0, 0)
                moved.tag = moved.tag << 16 | (arc.rank * 0x9E3779B1U + arc.history) * 0x85EBCA6BU >> 17
            enqueue(self.departures, moved, arc.point)
        return 0

    cdef Py_ssize_t drop_outdone(self, size_t first) except -1 nogil:
        """Drops departures from `first` on that trail another at their vertex. Gives the new length."""
        cdef size_t i, kept = first, count = self.departures.size()
        cdef Move* moves = self.departures.data()
        cdef Leader* leader
        cdef float beam = self.history_beam
        cdef int vertex
        for i in range(first, count):
            if i + 2 * AHEAD < count:
                prefetch(&self.graph.points[moves[i + 2 * AHEAD].point])
            vertex = self.graph.points[moves[i].point].vertex
            leader = &self.leaders[vertex & (LEADERS - 1)]
            if leader.vertex != vertex or leader.frame != self.frame or moves[i].token.score > leader.score:
                leader[0] = Leader(vertex, self.frame, moves[i].token.score)
        for i in range(first, count):
            vertex = self.graph.points[moves[i].point].vertex
            leader = &self.leaders[vertex & (LEADERS - 1)]
            moves[kept] = moves[i]
            kept += <int>(leader.vertex != vertex) | (moves[i].token.score >= leader.score - beam)
        self.departures.resize(kept)
        return kept

    cdef int depart(self) except -1 nogil:
        """In waves: a token that reaches a junction leaves it in the next."""
        cdef size_t first = 0, last
        while first < self.departures.size():
            last = self.drop_outdone(first) if self.history_beam else self.departures.size()
            self.send(first, last)
            first = last
        self.departures.clear()
        return 0

    cdef int send(self, size_t first, size_t last) except -1 nogil:
        cdef size_t i
        cdef const Point* point
        cdef Move* move
        for i in range(first, last):
            if i + 3 * AHEAD < self.departures.size():
                prefetch(&self.graph.points[self.departures[i + 3 * AHEAD].point])
            if i + 2 * AHEAD < self.departures.size():
                point = &self.graph.points[self.departures[i + 2 * AHEAD].point]
                prefetch(self.graph.arcs.data() + point.first_arc if point.arc_count >= 0
                         else <void*>&self.graph.vertices[point.vertex])
            if i + AHEAD < self.departures.size():
                point = &self.graph.points[self.departures[i + AHEAD].point]
                if point.arc_count < 0:
                    prefetch(self.graph.edges.data() + self.graph.vertices[point.vertex].first_edge)
                    prefetch(&self.graph.views_of[point.history])
            move = &self.departures[i]
            if self.graph.points[move.point].kind >= LAST_PHONE:
                if move.token.score < self.word_end_threshold:
                    continue
                self.mark_boundary(&move.token, self.graph.points[move.point].kind)
            self.spread(move.point, move.token)
        return 0

    cdef int arrive(self) except -1 nogil:
        cdef size_t i, count = self.arrivals.size()
        cdef const Point* point
        cdef Instance* instance
        cdef int index
        for i in range(count):
            if i + 2 * AHEAD < count:
                prefetch(&self.graph.points[self.arrivals[i + 2 * AHEAD].point])
            if i + AHEAD < count:
                point = &self.graph.points[self.arrivals[i + AHEAD].point]
                prefetch(&self.instances[point.instance].states[0] if point.instance >= 0
                         else <void*>&self.graph.states[point.vertex, 0])
            index = self.graph.points[self.arrivals[i].point].instance
            if index < 0:
                index = self.activate(self.arrivals[i].point)
            instance = &self.instances[index]
            self.recombine(&instance.tokens[0 if instance.states[0] else 2], &self.arrivals[i].token, 0)
        self.arrivals.clear()
        return 0

    cdef int begin(self) except -1 nogil:
        cdef Token token = Token(0, 0, -1, 0)
        cdef int point = self.graph.point_of(self.graph.lm.start, 0)
        self.mark_boundary(&token, SILENCE)
        token.score = token.graph = self.graph.points[point].potential
        self.departures.push_back(Move(token, point))
        return 0

    cdef int set_thresholds(self) except -1 nogil:
        """Beam and histogram pruning. The best token's next score bounds the next frame's best from below."""
        cdef size_t i
        cdef int state
        self.threshold = self.best - self.beam
        if self.active.size() > self.most_active:
            self.ranking.clear()
            for i in range(self.active.size()):
                if self.active[i].best > self.threshold:
                    self.ranking.push_back(-self.active[i].best)
            if self.ranking.size() > self.most_active:
                nth_element(self.ranking.begin(), self.ranking.begin() + self.most_active, self.ranking.end())
                self.threshold = min(-self.ranking[self.most_active], self.best - BEAM_SLACK)
        self.word_end_threshold = self.best - self.word_end_share * (self.best - self.threshold)
        cdef Instance* instance = &self.instances[self.best_instance]
        cdef float expected = -INFINITY, score
        for state in range(3):
            score = instance.tokens[state + 1].score + self.emissions[instance.states[state]]
            expected = max(expected, score)
        self.entry_threshold = expected - min(self.beam, self.best - self.threshold + BEAM_SLACK)
        return 0

    cdef int prune(self) except -1 nogil:
        cdef size_t i, kept = 0
        cdef Active entry
        cdef Token token
        self.set_thresholds()
        for i in range(self.active.size()):
            entry = self.active[i]
            if entry.best > self.threshold:
                self.active[kept] = entry
                kept += 1
                if entry.exit > self.threshold:
                    token = self.instances[entry.instance].tokens[3]
                    token.score = entry.exit
                    enqueue(self.departures, token, entry.point)
            else:
                self.graph.points[entry.point].instance = -1
                self.free.push_back(entry.instance)
        self.active.resize(kept)
        return 0

    cdef int pass_frame(self) except -1 nogil:
        cdef const float* emissions = self.emissions.data()
        cdef const float* leaving = self.leaving.data()
        cdef Instance* instance
        cdef Token* tokens
        cdef Active* entry
        cdef size_t i
        cdef float best = -INFINITY
        for i in range(self.active.size()):
            if i + AHEAD < self.active.size():
                prefetch(&self.instances[self.active[i + AHEAD].instance])
                prefetch(self.instances[self.active[i + AHEAD].instance].states)
            entry = &self.active[i]
            instance = &self.instances[entry.instance]
            tokens = instance.tokens
            self.recombine(&tokens[3], &tokens[2], leaving[instance.states[1]])
            self.recombine(&tokens[2], &tokens[1], leaving[instance.states[0]])
            self.recombine(&tokens[1], &tokens[0], 0)
            tokens[0].score = -INFINITY
            tokens[1].score += emissions[instance.states[0]]
            tokens[2].score += emissions[instance.states[1]]
            tokens[3].score += emissions[instance.states[2]]
            entry.best = max(tokens[1].score, tokens[2].score, tokens[3].score)
            entry.exit = tokens[3].score + leaving[instance.states[2]]
            if entry.best > best:
                best, self.best_instance = entry.best, entry.instance
        self.best = best
        return 0

    def advance(self, const float[:, ::1] scores, const float[:, ::1] outlooks):
        """Takes the next frames' log likelihoods, [frames, tied states], and outlooks, [frames, phones]."""
        cdef int row, state, phone
        cdef float shift
        self.outlook.assign(outlooks.shape[1] + 1, 0)
        with nogil:
            for row in range(scores.shape[0]):
                shift = self.best if self.best > -INFINITY else 0
                for state in range(scores.shape[1]):
                    self.emissions[state + 1] = (
                        self.acoustic_scale * scores[row, state] + self.stay[state] - shift
                    )
                for phone in range(outlooks.shape[1]):
                    self.outlook[phone + 1] = outlooks[row, phone]
                if self.frame == 0:
                    self.begin()
                elif not self.active.empty():
                    self.prune()
                self.depart()
                self.arrive()
                self.pass_frame()
                self.offset += shift
                self.frame += 1

    def ends(self):
        """(Boundary record, score) of each path that can end the utterance here."""
        cdef Active entry
        cdef Point point
        cdef Token token
        cdef Outlook final
        cdef int edge
        found = []
        for entry in self.active:
            point = self.graph.points[entry.point]
            edge = self.graph.vertices[point.vertex].last_edge - 1  # an edge to the end comes last
            if self.graph.vertices[self.graph.edges[edge].target].kind == END:
                self.graph.look(point.history, self.graph.edges[edge].target, &final)
                token = self.instances[entry.instance].tokens[3]
                token.score = entry.exit + final.potential - point.potential
                token.graph += final.potential - point.potential
                if token.score > -INFINITY:
                    self.mark_boundary(&token, point.kind)
                    found.append((token.trace, token.score))
        return found

    def last_boundary(self):
        """The record of the last word or pause that the best token has completed, or -1."""
        if self.active.empty():
            return -1
        cdef Token* tokens = self.instances[self.best_instance].tokens
        cdef int state = 1 if tokens[1].score == self.best else 2 if tokens[2].score == self.best else 3
        cdef int at = tokens[state].trace
        while self.traces.records[at].other != BOUNDARY:
            at = self.traces.records[at].previous
        return at if at > 0 else -1
