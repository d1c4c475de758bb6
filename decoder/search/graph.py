"""The state graph that transcripts and lattices expand to, with Viterbi and forward-backward over it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from decoder.arrays import (
    BoolArray,
    DoubleArray,
    FloatArray,
    IntArray,
    check_indices,
    check_offsets,
    ints,
    require,
    rows_of,
)
from decoder.model.acoustic import BLOCK, Occupancies, wanted_states
from decoder.search import _trellis
from decoder.search.contexts import check_arcs

SMALLEST_POSTERIOR = 1e-4


@dataclass(frozen=True)
class BestPath:
    """Viterbi's result: the path's score, and where it is in each frame."""

    log_total: float
    place: IntArray  # [frames], into the graph's `states`


@dataclass(frozen=True)
class Posteriors:
    """Forward-backward's result: the sum over paths, and how much of it passes each place."""

    log_total: float
    occupancies: Occupancies
    place: IntArray  # of each occupancy
    node_frame: IntArray  # each node's likeliest time; -1 where no path passes
    transitions: DoubleArray | None = None  # [tied states, 2]: how often each is stayed in, and left


@dataclass(frozen=True)
class StateGraph:
    """An acyclic graph from node 0 to the last node. Each arc is a chain of tied states, perhaps empty.

    A path's log score is its arcs' weights plus the acoustic scale times its emissions and transitions.
    """

    source: IntArray  # ascending, and below the target
    target: IntArray
    log_weight: DoubleArray
    offsets: IntArray  # [arcs + 1], into `states`
    states: IntArray  # an index into this is a "place"
    earliest: IntArray  # [nodes]: a path passes each node between these times, in frames
    latest: IntArray

    def __post_init__(self) -> None:
        check_arcs(len(self.earliest), self.source, self.target)
        check_offsets("the arcs' chains", self.offsets, len(self.states))
        require(len(self.source) == len(self.log_weight) == len(self.offsets) - 1, "the arcs are ragged")
        require(self.earliest.shape == self.latest.shape, "the nodes are ragged")

    @cached_property
    def arc_of(self) -> IntArray:
        """Each place's arc."""
        return rows_of(self.offsets)

    def wanted(self, frame_count: int, state_count: int, block: int = BLOCK) -> BoolArray:
        """The scores, of `frame_count` frames and `state_count` states, that a search of it can read.

        The mask has a row for each `block` frames.
        """
        start, end = self.earliest[self.source][self.arc_of], self.latest[self.target][self.arc_of]
        return wanted_states((frame_count, state_count), self.states, start, end, block)

    def viterbi(
        self, scores: FloatArray, log_transitions: FloatArray, acoustic_scale: float, beam: float = np.inf
    ) -> BestPath | None:
        """The best path by `scores` and `log_transitions`, which are both multiplied by `acoustic_scale`.

        None if no path within the `beam`, which applies after scaling, gets to the end.
        """
        trellis = self._trellis(scores, log_transitions, acoustic_scale)
        if not trellis.forward(scores, acoustic_scale, beam, False):
            return None
        return BestPath(trellis.log_total, trellis.best_places())

    def forward_backward(
        self,
        scores: FloatArray,
        log_transitions: FloatArray,
        acoustic_scale: float,
        beam: float = np.inf,
        smallest: float = SMALLEST_POSTERIOR,
    ) -> Posteriors | None:
        """With the arguments of `viterbi`, over all paths. Posteriors under `smallest` are left out."""
        trellis = self._trellis(scores, log_transitions, acoustic_scale)
        if not trellis.forward(scores, acoustic_scale, beam, True):
            return None
        frame, place, posterior, node_frame, by_place = trellis.backward(smallest)
        by_state = [np.bincount(self.states, counts, scores.shape[1]) for counts in by_place.T]
        occupancies = Occupancies(frame, self.states[place], posterior)
        return Posteriors(trellis.log_total, occupancies, place, node_frame, np.column_stack(by_state))

    def _trellis(self, scores: FloatArray, log_transitions: FloatArray, scale: float) -> _trellis.Trellis:
        check_indices("the graph's states", self.states, scores.shape[1])
        return _trellis.Trellis(
            ints(np.searchsorted(self.source, np.arange(len(self.earliest) + 1))),
            self.target,
            np.exp(self.log_weight),
            self.offsets,
            self.states,
            self.arc_of,
            np.exp(scale * log_transitions.astype(np.float64))[self.states],
            ints(self.earliest),
            ints(np.minimum(self.latest, len(scores))),
        )
