"""New acoustic and pronunciation scores for a word lattice, and its phone marks."""

from dataclasses import replace

import numpy as np

from decoder.arrays import (
    BoolArray,
    DoubleArray,
    FloatArray,
    IntArray,
    floats,
    ints,
    offsets_of,
    require,
    take_rows,
)
from decoder.lattice import NO_WORD, Lattice, Pause, PhoneMarks, Scales
from decoder.model.acoustic import AcousticModel, wanted_scores
from decoder.model.dictionary import NO_ENTRY, Dictionary
from decoder.model.hmms import HmmSet
from decoder.search.alignment import Alignment
from decoder.search.contexts import chains, expand_contexts
from decoder.search.graph import StateGraph
from decoder.search.segments import Segments

RETIMING_BEAM = 25.0  # scaled


def entries_of(lattice: Lattice, dictionary: Dictionary) -> IntArray:
    """Each arc's entry. An empty word that takes time, as other systems write, is silence."""
    first, counts = dictionary.entries_of(lattice.words)
    spoken = lattice.per_arc(first) + np.minimum(lattice.variant, lattice.per_arc(counts) - 1)
    pause = np.where(lattice.variant == Pause.SHORT, dictionary.short_pause, dictionary.silence)
    pause[lattice.node_frame[lattice.source] == lattice.node_frame[lattice.target]] = NO_ENTRY
    return ints(np.where(lattice.word == NO_WORD, pause, spoken))


def rescore_pronunciations(lattice: Lattice, dictionary: Dictionary) -> Lattice:
    """Gives each word the probability of its variant with the pause that follows (Hain et al., section 6)."""
    entry = entries_of(lattice, dictionary)
    ending = np.full(len(lattice.node_frame), Pause.SILENCE, dtype=np.int32)
    ending[lattice.source[entry == dictionary.short_pause]] = Pause.SHORT
    ending[lattice.source[lattice.word != NO_WORD]] = Pause.NONE
    known = (entry >= 0) & (entry < dictionary.garbage)
    scores = np.zeros(len(entry), dtype=np.float32)
    scores[known] = dictionary.log_probability[entry[known], ending[lattice.target[known]]]
    return replace(lattice, pronunciation=scores)


class _Expansion:
    """A lattice's arcs, copied until each has one chain of an HMM set's states."""

    def __init__(self, lattice: Lattice, hmms: HmmSet[AcousticModel], dictionary: Dictionary) -> None:
        self.lattice, self.hmms, self.dictionary = lattice, hmms, dictionary
        self.phones = expand_contexts(
            *lattice.graph, entries_of(lattice, dictionary), dictionary, hmms.tree.reach
        )
        self.phone_states = self.phones.states(hmms.tree)
        self.offsets, self.states = chains(self.phones.offsets, self.phone_states)
        self.node_frame = lattice.node_frame[self.phones.node_origin]

    def graph(self, scales: Scales, margin: int) -> StateGraph:
        weight = self.lattice.totals(replace(scales, acoustic=0.0))[self.phones.arc_origin]
        slack = np.full(len(self.node_frame), margin, dtype=np.int32)
        slack[[0, -1]] = 0
        return StateGraph(
            self.phones.source,
            self.phones.target,
            weight,
            self.offsets,
            self.states,
            self.node_frame - slack,
            self.node_frame + slack,
        )

    def align(self, scores: FloatArray, node_frame: IntArray) -> tuple[BoolArray, IntArray, FloatArray]:
        """Which arcs fit between their nodes' times, and each place's duration and score."""
        start, end = node_frame[self.phones.source], node_frame[self.phones.target]
        lengths = np.diff(self.offsets)
        fits = (start >= 0) & np.where(lengths > 0, end - start >= lengths, end == start)
        arcs = np.flatnonzero(fits & (lengths > 0))
        offsets, places = take_rows(self.offsets, arcs)
        distinct, which = Segments(offsets, self.states[places], start[arcs], end[arcs]).distinct()
        copies = take_rows(distinct.offsets, which)[1]
        durations, gains = np.zeros(len(self.states), np.int32), np.zeros(len(self.states), np.float32)
        durations[places], gains[places] = (
            found[copies] for found in distinct.viterbi(scores, self.hmms.log_transitions)
        )
        return fits, durations, gains


def _row_sums(offsets: IntArray, values: IntArray | FloatArray) -> DoubleArray:
    return np.diff(np.append(0, np.cumsum(values, dtype=np.float64))[offsets])


def rescore_acoustics(
    lattice: Lattice,
    hmms: HmmSet[AcousticModel],
    dictionary: Dictionary,
    features: FloatArray,
    scales: Scales = Scales(),
    margin: int = 0,
    mark_phones: bool = False,
) -> Lattice:
    """The lattice under another model of any context width, expanded as far as that needs.

    With a `margin`, each node first moves by up to that many frames to the time that the model likes best;
    `scales` weigh the paths for that choice.

    `hmms` score the utterance's `features`, with the `dictionary`'s pronunciations. With `mark_phones`, the
    arcs get their phones and times.
    """
    require(lattice.node_frame[-1] <= len(features), "the lattice is longer than the audio.")
    expansion = _Expansion(lattice, hmms, dictionary)
    phones, graph = expansion.phones, expansion.graph(scales, margin)
    features = features[: lattice.node_frame[-1]] if margin else features
    scores = wanted_scores(hmms.acoustic, features, graph.wanted)
    node_frame = expansion.node_frame
    if margin:
        found = graph.forward_backward(
            scores, hmms.log_transitions, scales.acoustic, RETIMING_BEAM, smallest=1
        )
        node_frame = node_frame if found is None else found.node_frame
    fits, durations, gains = expansion.align(scores, node_frame)
    marks = None
    if mark_phones:
        phone_offsets = offsets_of((expansion.phone_states >= 0).sum(axis=1))
        frames, acoustic = ints(_row_sums(phone_offsets, durations)), floats(_row_sums(phone_offsets, gains))
        marks = PhoneMarks(
            dictionary.phones, phones.offsets, phones.phone, expansion.phone_states, frames, acoustic
        )
    origin = phones.arc_origin
    return Lattice.build(
        words=lattice.words,
        node_frame=np.maximum(node_frame, 0),
        source=phones.source,
        target=phones.target,
        word=lattice.word[origin],
        variant=lattice.variant[origin],
        acoustic=np.where(fits, _row_sums(expansion.offsets, gains), -np.inf),
        language=lattice.language[origin],
        pronunciation=lattice.pronunciation[origin],
        marks=marks,
        frame_seconds=lattice.frame_seconds,
    )


def align_path(
    path: Lattice, hmms: HmmSet[AcousticModel], dictionary: Dictionary, features: FloatArray
) -> Alignment | None:
    """The state durations of a lattice with one path, whose word times stay. None if a word is too short."""
    expansion = _Expansion(path, hmms, dictionary)
    scores = wanted_scores(hmms.acoustic, features, expansion.graph(Scales(), 0).wanted)
    fits, found, _ = expansion.align(scores, expansion.node_frame)
    if not fits.all() or not len(found):
        return None
    durations = np.zeros_like(expansion.phone_states)
    durations[expansion.phone_states >= 0] = found
    entries = entries_of(path, dictionary)
    return Alignment(entries[entries != NO_ENTRY], durations)


def lattice_of(alignment: Alignment, words: tuple[str, ...], dictionary: Dictionary) -> Lattice:
    """A transcript's alignment as a lattice with one path and no scores."""
    entries = alignment.entries
    spoken = entries <= dictionary.garbage
    table, word_ids = np.unique(np.array(words, dtype=object), return_inverse=True)
    word = np.full(len(entries), NO_WORD)
    variant = np.where(entries == dictionary.short_pause, Pause.SHORT, Pause.SILENCE)
    word[spoken], variant[spoken] = word_ids, entries[spoken] - dictionary.entries_of(words)[0]
    nodes, zeros = np.arange(len(entries) + 1), np.zeros(len(entries))
    return Lattice.build(
        words=table.tolist(),
        node_frame=alignment.boundaries(dictionary),
        source=nodes[:-1],
        target=nodes[1:],
        word=word,
        variant=variant,
        acoustic=zeros,
        language=zeros,
        pronunciation=zeros,
    )
