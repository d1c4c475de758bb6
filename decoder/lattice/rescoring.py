"""Giving a lattice the scores of another language model, by pruned expansion (Hain et al. 2000, 9.3)."""

import math
from dataclasses import replace

import numpy as np

from decoder.arrays import IntArray, floats, ints, require
from decoder.lattice import _expansion, paths
from decoder.lattice.lattice import Lattice, Scales
from decoder.lm import UNKNOWN_WORD, Automaton, ClassModel
from decoder.spelling import WordIndex

EXPANSION_BEAM = 10.0
MAX_EXPANDED_ARCS = 200_000
FLOOR = math.log(1e-8)  # for a word that a model without <unk> lacks, or that it forbids
_WORKING_ROOM = 4  # times `max_arcs`: many arcs that the search makes turn out to lead nowhere
_NARROWING = 0.7


def rescore_language(
    lattice: Lattice,
    automaton: Automaton,
    scales: Scales,
    class_model: ClassModel | None = None,
    class_weight: float = 0.0,
    max_arcs: int = MAX_EXPANDED_ARCS,
    beam: float = EXPANSION_BEAM,
) -> Lattice:
    """Replaces the language scores, splitting nodes so that each has one history.

    A word's probability is (1 - `class_weight`) times the automaton's plus `class_weight` times the class
    model's. Each path that is kept has its exact score. Paths further than `beam` from the best are dropped,
    and more are if the result would pass `max_arcs`.

    `scales` weigh the `lattice`'s paths for that pruning. Without a `class_model`, the `automaton` scores
    alone.
    """
    require(0 <= class_weight <= 1, "the class model's weight must be between 0 and 1.")
    require(beam >= 0, "the beam must not be negative.")
    arcs = len(lattice.source)
    if not arcs:
        return lattice
    rest = lattice.totals(replace(scales, language=0.0))
    scorer = _scorer(lattice, automaton, class_model, class_weight)
    given = (scorer, lattice.first_arc, lattice.target, lattice.word, rest, scales.language)

    # The old scores may be far from the new, or absent. To see ahead, score each arc once, after its
    # source's best history: with one history a node and no beam, that makes one copy of each arc in order.
    greedy = _expansion.expand(*given, np.zeros(arcs), np.zeros(len(lattice.node_frame)), math.inf, 1, arcs)
    assert greedy is not None
    estimates = rest + scales.language * greedy[-1].astype(np.float64)
    _, backward = paths.sweep(*lattice.graph, estimates, best_only=True)
    through = estimates + backward[lattice.target]

    room = max(_WORKING_ROOM * max_arcs, arcs)  # one history a node always fits
    width, histories = beam, room
    while (expanded := _expansion.expand(*given, through, backward, width, histories, room)) is None:
        width, histories = width * _NARROWING, max(1, min(histories // 4, 8 * room // arcs))
    old_node, copied, source, target, language = expanded

    # The kernel's node 1 is the end, which `build` wants last.
    node_frame = lattice.node_frame[np.append(old_node, old_node[1])]
    target[target == 1] = len(old_node)
    return lattice.rewired(copied, node_frame, source, target, language=language).pruned(
        scales, beam, max_arcs
    )


def _scorer(
    lattice: Lattice, automaton: Automaton, class_model: ClassModel | None, class_weight: float
) -> _expansion.Scorer:
    model_word = _find(lattice.words, automaton.index)
    word_class, log_membership = ints(np.full(len(model_word), -1)), floats(np.zeros(len(model_word)))
    if class_model is None or not class_weight:
        return _expansion.Scorer(automaton, model_word, automaton, word_class, log_membership, 0.0, FLOOR)
    member = _find(lattice.words, class_model.index)
    known = member >= 0
    word_class[known] = class_model.word_class[member[known]]
    log_membership[known] = class_model.log_membership[member[known]]
    return _expansion.Scorer(
        automaton, model_word, class_model.classes, word_class, log_membership, class_weight, FLOOR
    )


def _find(words: tuple[str, ...], index: WordIndex) -> IntArray:
    """Each word's place in a model, else that of <unk>, else -1."""
    places = ints([index.find(word) for word in words])
    if (places < 0).any():
        places[places < 0] = index.find(UNKNOWN_WORD)
    return places
