"""From a word lattice and a forced alignment to phone-marked lattices (Woodland & Povey 2000, section 6)."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from decoder.arrays import BoolArray, FloatArray, IntArray, ints, offsets_of, require
from decoder.errors import FormatError
from decoder.lattice import (
    NO_WORD,
    Lattice,
    Pause,
    PhoneMarks,
    Scales,
    paths,
    paths_matching,
    rescore_language,
    union,
)
from decoder.lm import Automaton
from decoder.model.acoustic import AcousticModel, finest_block, wanted_scores
from decoder.model.dictionary import Dictionary
from decoder.model.hmms import HmmSet
from decoder.search.alignment import Alignment
from decoder.search.rescoring import lattice_of, rescore_acoustics, rescore_pronunciations
from decoder.search.segments import Segments
from training.discriminative.lattices import ExactLattices, Paths
from training.discriminative.settings import LatticeSettings

MOST_EXPANDED_ARCS = 1_000_000  # for the n-gram's histories
LOST_REFERENCE = "the reference was lost from its lattice. Lower the lattices' order or most_arcs_per_frame."


def _timed_words(lattice: Lattice) -> NDArray[np.int32]:
    """[4, arcs]: start, end, word and variant."""
    frame = lattice.node_frame
    return np.stack([frame[lattice.source], frame[lattice.target], lattice.word, lattice.variant])


def silences_for_words(reference: Lattice) -> NDArray[np.int32]:
    """As `_timed_words`: a silence over each word, together with the pauses on either side of it."""
    start, end, word, _ = _timed_words(reference)
    spoken = np.flatnonzero(word != NO_WORD)
    first, last = np.append(0, end[spoken][:-1]), np.append(start[spoken][1:], end[-1])
    return ints([first, last, np.full_like(first, NO_WORD), np.full_like(first, Pause.SILENCE)])


def with_reference(lattice: Lattice, reference: Lattice, silence_arcs: bool = False) -> Lattice:
    """Both lattices' timed words, each once and without scores, joined wherever their times meet.

    The reference so adds only the words that the lattice lacks, and competes with the others locally. Beside
    the lattice as a path of its own, it would have no weight in an utterance with several errors.
    """
    both = union([lattice, reference])
    added = [silences_for_words(reference)] if silence_arcs and reference.words else []
    start, end, word, variant = np.unique(np.hstack([_timed_words(both), *added]), axis=1)
    last = reference.node_frame[-1]
    # A frame has a node for each kind of pause that may follow, which a word's pronunciation score needs.
    kinds = len(Pause)
    source = np.where(start == 0, 0, kinds * start + np.where(word == NO_WORD, variant, Pause.NONE))
    goes_on = (word != NO_WORD) & (end < last)
    arc, kind = np.nonzero((goes_on[:, None] | (np.arange(kinds) == Pause.NONE)) & (start < end)[:, None])
    zeros = np.zeros(len(arc))
    return Lattice.build(
        words=both.words,
        node_frame=np.arange(kinds * last + 1) // kinds,
        source=source[arc],
        target=kinds * end[arc] + kind,
        word=word[arc],
        variant=variant[arc],
        acoustic=zeros,
        language=zeros,
        pronunciation=zeros,
    )


def _reference_arcs(lattice: Lattice, reference: Lattice) -> IntArray:
    """The arcs of the path with the reference's words, pronunciations and times."""
    wanted = _timed_words(reference)
    place = {word: index for index, word in enumerate(lattice.words)}
    wanted[2] = reference.per_arc([place.get(word, len(place)) for word in reference.words])
    held = _timed_words(lattice)
    position = np.minimum(np.searchsorted(wanted[0], held[0]), wanted.shape[1] - 1)
    totals = np.where((held == wanted[:, position]).all(axis=0), 0.0, -np.inf)
    require(np.isfinite(paths.sweep(*lattice.graph, totals, best_only=True)[0][-1]), LOST_REFERENCE)
    return paths.best_path(*lattice.graph, totals)


def _near_best(lattice: Lattice, scales: Scales, beam: float, most_arcs: int) -> IntArray:
    shortfall = paths.shortfalls(*lattice.graph, lattice.totals(scales))
    if len(shortfall) > most_arcs:
        beam = min(beam, np.partition(shortfall, most_arcs)[most_arcs])
    return ints(np.flatnonzero(shortfall <= beam + 1e-6))


def _through_silences(lattice: Lattice, scales: Scales, reference: Lattice) -> IntArray:
    """The best path through each of `silences_for_words`, however poor, for when silence rises."""
    totals = lattice.totals(scales)
    shortfall, held = paths.shortfalls(*lattice.graph, totals), _timed_words(lattice)
    found = [np.zeros(0, np.int32)]
    for silence in silences_for_words(reference).T:
        copies = np.flatnonzero((held == silence[:, None]).all(axis=0))
        if len(copies):
            favoured, arc = totals.copy(), copies[shortfall[copies].argmin()]
            favoured[arc] += shortfall[arc] + 1
            found.append(paths.best_path(*lattice.graph, favoured))
    return ints(np.concatenate(found))


class _ScoredOnce:
    """For one utterance, of which no later call wants more than the first."""

    def __init__(self, model: AcousticModel) -> None:
        self._model, self.state_count = model, model.state_count
        self.finest_block = finest_block(model)
        self._scores: FloatArray | None = None

    def log_likelihoods(self, features: FloatArray, wanted: BoolArray | None = None) -> FloatArray:
        if self._scores is None:
            self._scores = self._model.log_likelihoods(features, wanted)
        return self._scores


@dataclass(frozen=True)
class Marker:
    """Marks with any HMM set and n-gram, whichever made the word lattices."""

    hmms: HmmSet[AcousticModel]
    dictionary: Dictionary
    language_model: Automaton
    settings: LatticeSettings

    def mark(
        self, lattice: Lattice, words: tuple[str, ...], alignment: Alignment, features: FloatArray
    ) -> ExactLattices:
        """Raises FormatError if the lattice is of no use."""
        require(bool(lattice.words) or not words, "its lattice has no words.")
        require(lattice.node_frame[-1] == len(features), "its lattice does not reach the end of the audio.")
        dictionary, settings = self.dictionary, self.settings
        scales, most_arcs = Scales(settings.acoustic_scale), settings.most_arcs_per_frame * len(features)
        words = lexicon_spellings(words, dictionary)
        reference = lattice_of(alignment, words, dictionary)

        lattice = lattice.pruned(scales, settings.beam, most_arcs)
        lattice = with_reference(lattice, reference, settings.silence_arcs)
        lattice = rescore_pronunciations(lattice, dictionary)
        lattice = rescore_language(
            lattice, self.language_model, scales, max_arcs=MOST_EXPANDED_ARCS, beam=math.inf
        )
        hmms = self.hmms.with_acoustic(_ScoredOnce(self.hmms.acoustic))
        lattice = rescore_acoustics(lattice, hmms, dictionary, features, mark_phones=True)
        aligned = _reference_arcs(lattice, reference)
        kept = np.union1d(aligned, _near_best(lattice, scales, settings.beam, most_arcs))
        if settings.silence_arcs and reference.words:
            kept = np.union1d(kept, _through_silences(lattice, scales, reference))
        denominator = lattice.select(kept)
        numerator = paths_matching(denominator, words)
        if numerator is None:
            raise FormatError(LOST_REFERENCE)
        return exact_lattices(denominator, numerator, lattice.select(aligned), hmms, features)


def lexicon_spellings(words: tuple[str, ...], dictionary: Dictionary) -> tuple[str, ...]:
    """Words as the decoder writes them. Those that the lexicon lacks stay as they are."""
    lexicon = dictionary.lexicon
    return tuple(lexicon.words[found] if (found := lexicon.index.find(word)) >= 0 else word for word in words)


def exact_lattices(
    denominator: Lattice,
    numerator: Lattice,
    alignment: Lattice,
    hmms: HmmSet[AcousticModel],
    features: FloatArray,
) -> ExactLattices:
    """From lattices whose phones `hmms` has marked."""
    lattices = denominator, numerator, alignment
    marks = PhoneMarks.joined([lattice.marks for lattice in lattices if lattice.marks])
    arc_start = np.concatenate([lattice.node_frame[lattice.source] for lattice in lattices])
    require(len(marks.offsets) == len(arc_start) + 1, "the lattices have no phone marks.")
    elapsed = np.cumsum(marks.frames, dtype=np.int64) - marks.frames
    start = ints(elapsed + (arc_start - elapsed[marks.offsets[:-1]]).repeat(np.diff(marks.offsets)))
    present = marks.states >= 0
    every = Segments(offsets_of(present.sum(axis=1)), marks.states[present], start, start + marks.frames)
    segments, segment = every.distinct()
    scores = wanted_scores(hmms.acoustic, features, segments.wanted)
    durations, _ = segments.viterbi(scores, hmms.log_transitions)

    sets, first = [], 0
    for lattice in lattices:
        offsets = marks.offsets[first : first + len(lattice.source) + 1]
        sets.append(
            Paths(replace(lattice, marks=None), offsets - offsets[0], segment[offsets[0] : offsets[-1]])
        )
        first += len(lattice.source)
    phone = hmms.tree.phone_of_state[segments.states[segments.offsets[:-1]]]
    return ExactLattices(sets[0], sets[1], sets[2], segments, phone, durations)
