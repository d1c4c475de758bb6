"""A weighted acceptor with empty and competing arcs, and the automaton of the same sentences."""

import heapq
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from decoder.arrays import floats, ints, offsets_of
from decoder.errors import FormatError
from decoder.lm.automaton import Automaton

START, END = 0, 1
EMPTY = -1  # in place of a word
MOST_STEPS = 200_000  # arcs followed and states made in determinising
MOST_WEIGHINGS = 8  # states of the automaton for one set of the acceptor's

Arc = tuple[int, int, int, float]  # source, target, word, and a log weight of at most 0
_Scores = dict[int, float]  # by state


def determinised(words: Sequence[str], arcs: Sequence[Arc]) -> Automaton:
    """By the subset construction. A sentence scores as its best path from START to END.

    Where two loops take the same words at different costs, no finite automaton has those scores (Mohri 1997).
    So after `MOST_WEIGHINGS` a set keeps the weights that it has: the sentences are always exact.
    """
    arcs = _reaching_the_end(arcs)
    used = sorted({word for _, _, word, _ in arcs} - {EMPTY})
    subsets = _Subsets(arcs, {word: number for number, word in enumerate(used)})
    rows: list[tuple[int, float, int]] = []
    counts, finals = [], []
    for members in subsets.members:  # which grows meanwhile
        reached = subsets.closure(members)
        moves = subsets.moves(reached)
        rows += [(word, *subsets.state_of(moves[word])) for word in sorted(moves)]
        counts.append(len(moves))
        finals.append(reached.get(END, -math.inf))
    if not rows:
        raise FormatError("it allows no sentence with a word. Look for <VOID>, and for rules that never end.")
    word, log_probability, target = zip(*rows, strict=True)
    return Automaton(
        words=tuple(words[number] for number in used),
        offsets=offsets_of(counts),
        word=ints(word),
        log_probability=floats(log_probability),
        target=ints(target),
        backoff_state=np.full(len(counts), -1, dtype=np.int32),
        backoff_log_weight=np.zeros(len(counts), dtype=np.float32),
        final_log_probability=floats(finals),
        start=0,
    )


def _reaching_the_end(arcs: Sequence[Arc]) -> list[Arc]:
    sources = defaultdict(list)
    for source, target, _, _ in arcs:
        sources[target].append(source)
    alive, waiting = {END}, [END]
    while waiting:
        for source in sources.pop(waiting.pop(), ()):
            alive.add(source)
            waiting.append(source)
    return [arc for arc in arcs if arc[1] in alive]


class _Subsets:
    def __init__(self, arcs: Sequence[Arc], numbers: dict[int, int]) -> None:
        self._empty: dict[int, list[tuple[int, float]]] = {}
        self._spoken: dict[int, list[tuple[int, int, float]]] = {}
        for source, target, word, weight in arcs:
            if word == EMPTY:
                self._empty.setdefault(source, []).append((target, weight))
            else:
                self._spoken.setdefault(source, []).append((numbers[word], target, weight))
        self.members: list[_Scores] = [{START: 0.0}]  # each with how far it is behind the best
        self._states: dict[tuple[int, ...], dict[tuple[float, ...], int]] = {}
        self._steps = 0

    def _spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > MOST_STEPS:
            raise FormatError(
                f"it takes over {MOST_STEPS:,} steps to compile. "
                "Use fewer optional and repeated parts next to long lists."
            )

    def closure(self, members: _Scores) -> _Scores:
        """With the states that empty arcs lead to, by Dijkstra's algorithm."""
        reached = dict(members)
        queue = sorted((-score, state) for state, score in members.items() if state in self._empty)
        while queue:
            cost, state = heapq.heappop(queue)
            if -cost < reached[state]:
                continue
            self._spend(2 * len(self._empty[state]))
            for target, weight in self._empty[state]:
                if weight - cost > reached.get(target, -math.inf):
                    reached[target] = weight - cost
                    if target in self._empty:
                        heapq.heappush(queue, (cost - weight, target))
        return reached

    def moves(self, reached: _Scores) -> dict[int, _Scores]:
        """Where each word leads."""
        moves: dict[int, _Scores] = defaultdict(dict)
        for state, score in reached.items():
            arcs = self._spoken.get(state, ())
            self._spend(1 + len(arcs))
            for word, target, weight in arcs:
                targets = moves[word]
                if score + weight > targets.get(target, -math.inf):
                    targets[target] = score + weight
        return moves

    def state_of(self, scores: _Scores) -> tuple[float, int]:
        """The best of the scores, and the automaton's state for what is left of them."""
        best, states = max(scores.values()), tuple(sorted(scores))
        behind = tuple([round(scores[state] - best, 6) for state in states]) if len(states) > 1 else (0.0,)
        known = self._states.setdefault(states, {})
        if behind not in known:
            if len(known) == MOST_WEIGHINGS:
                return best, next(reversed(known.values()))
            self._spend(2)
            known[behind] = len(self.members)
            self.members.append(dict(zip(states, behind, strict=True)))
        return best, known[behind]
