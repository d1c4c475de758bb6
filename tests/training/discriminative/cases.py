"""Tiny phone-marked lattices, and their paths spelled out."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations, pairwise

import numpy as np

from decoder.arrays import floats
from decoder.lattice import NO_WORD, Lattice, Pause, paths_matching
from decoder.model.dictionary import Dictionary
from decoder.model.lexicon import Lexicon
from decoder.search.rescoring import rescore_acoustics
from tests.models import random_hmms
from training.discriminative.marking import exact_lattices

DICTIONARY = Dictionary.of(
    Lexicon.from_entries([("x", ["a"]), ("x", ["b"]), ("y", ["b", "c"]), ("z", ["c"])])
)
REFERENCE = ("x", "y")
FRAMES = 18
# start, end, word, variant; the first three are the forced alignment
ALIGNED = [(0, 4, None, Pause.SILENCE), (4, 9, "x", 0), (9, 18, "y", 0)]
ARCS = [
    *ALIGNED,
    (4, 9, "x", 1),
    (4, 9, "z", 0),
    (0, 9, "y", 0),
    (4, 11, "x", 0),
    (9, 11, None, Pause.SHORT),
    (11, 18, "y", 0),
    (11, 18, "z", 0),
    (9, 14, "z", 0),
    (14, 18, None, Pause.SILENCE),
]


def word_lattice(arcs, language=None, pronunciation=None):
    words, zeros = ("x", "y", "z"), np.zeros(len(arcs))
    start, end, word, variant = zip(*arcs, strict=True)
    return Lattice.build(
        words=words,
        node_frame=np.arange(max(end) + 1),
        source=start,
        target=end,
        word=[NO_WORD if name is None else words.index(name) for name in word],
        variant=variant,
        acoustic=zeros,
        language=zeros if language is None else language[: len(arcs)],
        pronunciation=zeros if pronunciation is None else pronunciation[: len(arcs)],
    )


def all_paths(source, target, node=0):
    leaving = np.flatnonzero(source == node)
    if not len(leaving):
        return [[]]
    return [[arc, *rest] for arc in leaving for rest in all_paths(source, target, target[arc])]


def chain_alignments(states, start, end, scores, log_transitions):
    """(log likelihood, state of each frame) for every way through."""
    for cuts in combinations(range(start + 1, end), len(states) - 1):
        durations = np.diff([start, *cuts, end])
        by_frame = np.repeat(states, durations)
        stay, leave = log_transitions[states].astype(float).T
        emitted = scores[np.arange(start, end), by_frame].sum(dtype=float)
        yield emitted + (durations - 1) @ stay + leave.sum(), by_frame


@dataclass
class Path:
    words: tuple
    language: float
    acoustic: float  # summed over alignments within the phones
    occupancy: np.ndarray  # [frames, states]
    states: np.ndarray  # of each frame, on the best alignment
    phones: list  # (phone, start, end)


@dataclass
class Case:
    hmms: object
    features: np.ndarray
    scores: np.ndarray
    lattices: object
    paths: list
    aligned: Path


def spelled_out(lattice, hmms, scores):
    marks = lattice.marks
    for arcs in all_paths(lattice.source, lattice.target):
        own = np.concatenate([np.arange(marks.offsets[arc], marks.offsets[arc + 1]) for arc in arcs])
        acoustic, occupancy, best, phones = 0.0, np.zeros(scores.shape), [], []
        for mark, (start, end) in zip(own, pairwise([0, *np.cumsum(marks.frames[own])]), strict=True):
            states = marks.states[mark][marks.states[mark] >= 0]
            ways = list(chain_alignments(states, start, end, scores, hmms.log_transitions))
            total = np.logaddexp.reduce([score for score, _ in ways])
            for score, by_frame in ways:
                occupancy[np.arange(start, end), by_frame] += np.exp(score - total)
            acoustic += total
            best.extend(max(ways, key=lambda way: way[0])[1])
            phones.append((hmms.tree.phone_of_state[states[0]], start, end))
        language = lattice.language[arcs].sum(dtype=float) + lattice.pronunciation[arcs].sum(dtype=float)
        yield Path(tuple(lattice.words_of(arcs)), language, acoustic, occupancy, np.array(best), phones)


@cache
def case(seed, reach=1):
    rng = np.random.default_rng(seed)
    hmms = random_hmms(rng, len(DICTIONARY.phones), reach)
    features = floats(rng.normal(size=(FRAMES, 3)))
    weights = -rng.random((2, len(ARCS)))
    every, aligned = (
        rescore_acoustics(word_lattice(arcs, *weights), hmms, DICTIONARY, features, mark_phones=True)
        for arcs in (ARCS, ALIGNED)
    )
    lattices = exact_lattices(every, paths_matching(every, REFERENCE), aligned, hmms, features)
    scores = hmms.acoustic.log_likelihoods(features)
    paths = list(spelled_out(every, hmms, scores))
    return Case(hmms, features, scores, lattices, paths, next(spelled_out(aligned, hmms, scores)))
