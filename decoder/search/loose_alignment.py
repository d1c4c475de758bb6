"""Viterbi alignment with a transcript that may be wrong: words can be skipped, and speech can be filler."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import count, groupby
from typing import NamedTuple, Protocol

import numpy as np

from decoder.arrays import IntArray, ints, rows_of
from decoder.model.dictionary import NO_ENTRY, Dictionary
from decoder.model.phones import GARBAGE, SHORT_PAUSE, SILENCE
from decoder.search.contexts import chains, expand_contexts
from decoder.search.filler import FillerScores
from decoder.search.graph import StateGraph

# Costs, in the units of a language model's log probabilities.
FILLER_COST = 5.5  # of speech between two words
REPLACING_COST = 7.0  # of speech in place of one word
PASSAGE_COST = 12.0  # of text that is not said, or of speech that is not written, where passages are sought
SKIPPED_WORD_COST = 1.0
READING_COST = 1.0  # of any but the likeliest
ANNOTATION_COST = 3.0  # of giving one any time
NO_EDGE_PAUSE_COST = 2.0  # between words a pause is the exception, but at a recording's ends it is the rule

NO_TOKEN = -1

Reading = tuple[str, ...]  # words


class Written(Protocol):
    """A token of a transcript."""

    @property
    def readings(self) -> Sequence[Reading]:
        """The ways to say it, the likeliest first."""

    @property
    def annotation(self) -> int:
        """Tokens in a row that share a number above 0 may go unsaid together."""


class Freedom(Enum):
    """How a path may depart from the transcript."""

    NONE = auto()  # every token is said, and nothing else
    FILLERS = auto()  # between tokens, or in place of one
    SKIPS = auto()  # of any number of tokens, so all are visited in every frame; and fillers between tokens


class Segment(NamedTuple):
    """One phone of a path."""

    phone: int
    start: int  # in frames
    end: int


@dataclass
class Path:
    """What a search found."""

    states: IntArray  # of each frame
    words: dict[int, list[Segment]] = field(default_factory=dict)  # the phones of each token that is said
    fillers: list[Segment] = field(default_factory=list)


class _Arc(NamedTuple):
    source: int
    target: int
    entry: int
    log_weight: float
    token: int = NO_TOKEN
    hollow: bool = False  # a silence of no length, which only ends the contexts on both sides


class _Builder:
    """Nodes are numbered as they are made, so every arc leads forwards."""

    def __init__(self, dictionary: Dictionary) -> None:
        self.dictionary = dictionary
        self.arcs: list[_Arc] = []
        self.nodes = count(1)

    def pause(self, source: int, target: int, at_edge: bool = False) -> int:
        dictionary = self.dictionary
        entries = (NO_ENTRY, dictionary.short_pause, dictionary.silence)
        weights = dictionary.pause_log_probability.tolist()
        for entry, weight in zip(entries, [-NO_EDGE_PAUSE_COST, 0, 0] if at_edge else weights, strict=True):
            self.arcs.append(_Arc(source, target, entry, weight))
        return target

    def gap(self, source: int, freedom: Freedom, at_edge: bool) -> int:
        """What may lie between two tokens. Returns its last node."""
        paused = self.pause(source, next(self.nodes), at_edge)
        if freedom is Freedom.NONE:
            return paused
        cost = PASSAGE_COST if freedom is Freedom.SKIPS else FILLER_COST
        filled, end = next(self.nodes), next(self.nodes)
        self.arcs += [
            _Arc(paused, end, NO_ENTRY, 0.0),
            _Arc(paused, filled, self.dictionary.garbage, -cost),
            _Arc(filled, end, NO_ENTRY, 0.0),
            _Arc(filled, end, self.dictionary.silence, 0.0),
        ]
        return end

    def word(self, source: int, target: int, word: str, weight: float, token: int) -> None:
        lexicon = self.dictionary.lexicon
        if (index := lexicon.index.find(word)) < 0:
            self.arcs.append(_Arc(source, target, self.dictionary.garbage, weight, token))
            return
        for entry in range(lexicon.word_offsets[index], lexicon.word_offsets[index + 1]):
            self.arcs.append(_Arc(source, target, entry, weight + lexicon.log_probability[entry], token))

    def token(self, source: int, readings: Sequence[Reading], token: int) -> int:
        """Readings that begin alike share their beginning. Returns the last node."""
        after: dict[Reading, int] = {(): source}
        for reading in readings:
            for length in range(1, len(reading)):
                if (head := reading[:length]) not in after:
                    said = next(self.nodes)
                    self.word(after[head[:-1]], said, head[-1], 0.0, token)
                    after[head] = self.pause(said, next(self.nodes))
        end = next(self.nodes)
        for rank, reading in enumerate(readings):
            self.word(after[reading[:-1]], end, reading[-1], -READING_COST * (rank > 0), token)
        return end

    def script(self, tokens: Sequence[Written], freedom: Freedom) -> list[_Arc]:
        """Tokens are skipped along a lane beside them, which takes no time."""
        silence, node, lane = self.dictionary.silence, 0, None
        numbers, before_annotation = [*(token.annotation for token in tokens), 0], 0
        for index, token in enumerate(tokens):
            start = self.gap(node, freedom, at_edge=index == 0)
            if token.annotation not in (0, numbers[index - 1]):
                before_annotation, start = start, next(self.nodes)
                self.arcs.append(_Arc(before_annotation, start, NO_ENTRY, -ANNOTATION_COST))
            skipping = next(self.nodes) if freedom is Freedom.SKIPS else None
            node = self.token(start, token.readings, index)
            if token.annotation not in (0, numbers[index + 1]):
                self.arcs.append(_Arc(before_annotation, node, NO_ENTRY, 0.0))
            if freedom is Freedom.FILLERS:
                self.arcs.append(_Arc(start, node, self.dictionary.garbage, -REPLACING_COST))
            if skipping is not None:
                self.arcs += [
                    _Arc(start, skipping, silence, -PASSAGE_COST, hollow=True),
                    _Arc(skipping, node, silence, 0.0, hollow=True),
                ]
                if lane is not None:
                    self.arcs.append(_Arc(lane, skipping, silence, -SKIPPED_WORD_COST, hollow=True))
            lane = skipping
        self.gap(node, freedom, at_edge=True)
        return sorted(self.arcs)


def best_path(
    scores: FillerScores, dictionary: Dictionary, tokens: Sequence[Written], freedom: Freedom, beam: float
) -> Path | None:
    """Of the `tokens` through the `scores`, with this `dictionary` and `freedom`.

    None if no path within the `beam` gets to the end.
    """
    if not len(scores):
        return None
    hmms, arcs = scores.hmms, _Builder(dictionary).script(tokens, freedom)
    source, target, entry, weight, token, hollow = map(np.array, zip(*arcs, strict=True))
    node_count = int(target.max()) + 1
    phones = expand_contexts(node_count, ints(source), ints(target), ints(entry), dictionary, hmms.tree.reach)
    origin = phones.arc_origin[rows_of(phones.offsets)]  # of each phone
    states = phones.states(hmms.tree)
    states[hollow[origin]] = -1
    earliest, latest = np.zeros(node_count, np.int32), np.full(node_count, len(scores), np.int32)
    earliest[-1], latest[0] = len(scores), 0
    graph = StateGraph(
        phones.source,
        phones.target,
        weight[phones.arc_origin].astype(np.float64),
        *chains(phones.offsets, states),
        earliest[phones.node_origin],
        latest[phones.node_origin],
    )
    best = graph.viterbi(scores.by_state, hmms.log_transitions, scores.acoustic_scale, beam)
    if best is None:
        return None
    rows = ints(np.nonzero(states >= 0)[0][best.place])
    return _path(graph.states[best.place], rows, phones.phone, token[origin])


def _path(states: IntArray, rows: IntArray, phone: IntArray, token: IntArray) -> Path:
    """`rows` gives each frame's index into the last two."""
    path, start = Path(states), 0
    for row, frames in groupby(rows.tolist()):
        segment = Segment(int(phone[row]), start, start + len(list(frames)))
        if token[row] != NO_TOKEN and segment.phone not in (SILENCE, SHORT_PAUSE):
            path.words.setdefault(int(token[row]), []).append(segment)
        elif segment.phone == GARBAGE:
            path.fillers.append(segment)
        start = segment.end
    return path
