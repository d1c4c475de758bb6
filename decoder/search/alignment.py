"""Aligning a transcript with its audio."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from decoder.arrays import FloatArray, IntArray, ints, offsets_of, ranges, take_rows
from decoder.model.acoustic import AcousticModel, Occupancies
from decoder.model.dictionary import NO_ENTRY, Dictionary
from decoder.model.hmms import HmmSet
from decoder.model.tree import ContextTree
from decoder.search.contexts import PhoneGraph, chains, expand_contexts, expand_sequence
from decoder.search.graph import Posteriors, StateGraph


@dataclass(frozen=True)
class AlignmentSettings:
    """How widely an `Aligner` searches, and whether it allows short pauses."""

    acoustic_scale: float = 0.1
    beams: tuple[float, ...] = (50.0, 300.0)  # after scaling; the next is tried when one fails
    margin: int = 40  # frames by which a word may move from an earlier alignment
    short_pauses: bool = True


@dataclass(frozen=True)
class Alignment:
    """Pronunciations and durations. It names no tied states, so it serves any context tree."""

    entries: IntArray  # of the dictionary: words and pauses
    durations: IntArray  # [phones, states per phone], in frames; 0 for the states that a short pause lacks

    @classmethod
    def joined(cls, alignments: Sequence["Alignment"], dictionary: Dictionary) -> "Alignment":
        """The `alignments` of utterances laid end to end.

        The `dictionary`'s silence, with no length, follows each one and ends its contexts.
        """
        entries = [part for alignment in alignments for part in (alignment.entries, [dictionary.silence])]
        durations = [part for alignment in alignments for part in (alignment.durations, [[0, 0, 0]])]
        return cls(ints(np.concatenate(entries)), ints(np.concatenate(durations)))

    def phones(self, dictionary: Dictionary, reach: int) -> PhoneGraph:
        """The `dictionary`'s phones for the entries, each with `reach` phones of context on each side."""
        return expand_sequence(self.entries, dictionary, reach)

    def phone_states(self, dictionary: Dictionary, tree: ContextTree) -> IntArray:
        """The tied states that a `tree` gives each phone of the entries in the `dictionary`."""
        return self.phones(dictionary, tree.reach).states(tree)

    def occupancies(self, dictionary: Dictionary, tree: ContextTree) -> Occupancies:
        """The tied state of each frame, by this `dictionary` and `tree`."""
        return Occupancies.of_path(np.repeat(self.phone_states(dictionary, tree), self.durations.ravel()))

    def boundaries(self, dictionary: Dictionary) -> IntArray:
        """[entries + 1]: the frame at which each entry of the `dictionary` starts, then the end."""
        phone_offsets, _ = take_rows(dictionary.offsets, self.entries)
        return offsets_of(self.durations.sum(axis=1))[phone_offsets]

    def word_spans(self, dictionary: Dictionary) -> IntArray:
        """[words, 2]: first frame, and the one after the last. The `dictionary` tells words from pauses."""
        boundaries = self.boundaries(dictionary)
        return np.column_stack([boundaries[:-1], boundaries[1:]])[self.entries <= dictionary.garbage]


@dataclass(frozen=True)
class TranscriptGraph:
    """Every pronunciation of a transcript's words, with optional pauses around them."""

    graph: StateGraph
    entry: IntArray  # of each arc
    phone_offsets: IntArray
    phone_states: IntArray

    def alignment(self, places: IntArray) -> Alignment:
        durations = np.zeros_like(self.phone_states)
        durations[self.phone_states >= 0] = np.bincount(places, minlength=len(self.graph.states))
        arcs = np.unique(self.graph.arc_of[places])
        return Alignment(self.entry[arcs], durations[take_rows(self.phone_offsets, arcs)[1]])


@dataclass(frozen=True)
class Aligner:
    """Forced alignment of one utterance with its words, by these `hmms`, `dictionary` and `settings`."""

    hmms: HmmSet[AcousticModel]
    dictionary: Dictionary
    settings: AlignmentSettings = AlignmentSettings()

    def align(
        self, features: FloatArray, words: Sequence[str], near: IntArray | None = None
    ) -> Alignment | None:
        """The best alignment of `features` with `words`, or None if they do not fit.

        Earlier word spans, `near`, save work.
        """
        transcript = self.graph(words, len(features), near)
        scores = self._scores(transcript.graph, features)
        for beam in self.settings.beams:
            path = transcript.graph.viterbi(
                scores, self.hmms.log_transitions, self.settings.acoustic_scale, beam
            )
            if path is not None and len(features):
                return transcript.alignment(path.place)
        return None if near is None else self.align(features, words)

    def posteriors(
        self,
        features: FloatArray,
        words: Sequence[str],
        near: IntArray | None = None,
        scores: FloatArray | None = None,
    ) -> Posteriors | None:
        """Baum-Welch's occupancies: unscaled, over all alignments within the beam.

        `features`, `words` and `near` are as for `align`. `scores` are all states', if they are known.
        """
        transcript = self.graph(words, len(features), near)
        scores = self._scores(transcript.graph, features) if scores is None else scores
        for beam in self.settings.beams:
            unscaled = beam / self.settings.acoustic_scale
            found = transcript.graph.forward_backward(scores, self.hmms.log_transitions, 1.0, unscaled)
            if found is not None:
                return found
        return None

    def _scores(self, graph: StateGraph, features: FloatArray) -> FloatArray:
        return self.hmms.acoustic.log_likelihoods(
            features, graph.wanted(len(features), self.hmms.state_count)
        )

    def graph(self, words: Sequence[str], frame_count: int, near: IntArray | None = None) -> TranscriptGraph:
        """The graph of `words` for `frame_count` frames, kept `near` any earlier word spans.

        Word `i` runs from node `2i + 1` to node `2i + 2`, and a gap from each even node to the next.
        """
        dictionary, gaps = self.dictionary, np.arange(len(words) + 1)
        first, counts = dictionary.entries_of(words)
        between = gaps[1:-1] if self.settings.short_pauses else gaps[:0]
        groups = [(gaps, NO_ENTRY), (between, dictionary.short_pause), (gaps, dictionary.silence)]
        source = np.concatenate([*(2 * where for where, _ in groups), np.repeat(2 * gaps[:-1] + 1, counts)])
        sizes = [len(where) for where, _ in groups]
        entry = np.append(np.repeat([pause for _, pause in groups], sizes), ranges(first, counts))
        # The lexicon's own probabilities: learnt ones would confirm themselves at each realignment.
        spoken = entry[sum(sizes) :]
        own = dictionary.lexicon.log_probability.take(spoken, mode="clip") * (spoken != dictionary.garbage)
        weight = np.append(np.repeat(dictionary.pause_log_probability, sizes), own).astype(np.float64)
        order = np.argsort(source, kind="stable")
        source, entry, weight = ints(source[order]), ints(entry[order]), weight[order]

        nodes = 2 * len(gaps)
        earliest, latest = np.zeros(nodes, np.int32), np.full(nodes, frame_count, np.int32)
        if near is not None:
            earliest[1:-1], latest[1:-1] = (
                near.ravel() - self.settings.margin,
                near.ravel() + self.settings.margin,
            )
        earliest[-1], latest[0] = frame_count, 0

        phones = expand_contexts(nodes, source, source + 1, entry, dictionary, self.hmms.tree.reach)
        states = phones.states(self.hmms.tree)
        graph = StateGraph(
            phones.source,
            phones.target,
            weight[phones.arc_origin],
            *chains(phones.offsets, states),
            earliest[phones.node_origin],
            latest[phones.node_origin],
        )
        return TranscriptGraph(graph, entry[phones.arc_origin], phones.offsets, states)
