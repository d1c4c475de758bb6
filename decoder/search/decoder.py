"""The large-vocabulary search: features in, a word lattice out."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from decoder.arrays import FloatArray, floats, ints, require
from decoder.lattice import NO_WORD, Lattice, Pause, Scales, rescore_language
from decoder.lm import Automaton
from decoder.model.acoustic import AcousticModel
from decoder.model.dictionary import Dictionary
from decoder.model.hmms import HmmSet
from decoder.model.tree import ContextTree
from decoder.search import _beam, _composition
from decoder.search.prefix_tree import Kind, build_network, exit_log_probabilities

LOOK_AHEAD_FRAMES = 4
WIDENED_MOST_ACTIVE = 2500  # searches fail where few tokens are left, so more than this would only cost time
WIDEST_RETRY = 1000.0  # of the beam for a lattice that was too large; an infinite one would never shrink


@dataclass(frozen=True)
class Beams:
    """In scaled units: 13 at an acoustic scale of 1/12 is 156 in HTK's."""

    beam: float = 14.0
    lattice_beam: float = 7.0
    most_active: int = 2000  # phone HMMs in a frame
    look_ahead: float = 1.5  # the weight of a phone's fit to the coming frames, in deciding to enter it
    most_arcs_per_frame: int = 50  # a lattice past this is pruned harder
    history_beam: float = 0.0  # among tokens at one place in the lexicon, after different words; 0 for none
    word_end_share: float = 1.0  # of the beam in force, for tokens that end a word or a pause

    def __post_init__(self) -> None:
        optional = self.lattice_beam, self.look_ahead, self.history_beam
        require(self.beam > 0 and min(optional) >= 0, "beams must be positive.")
        require(0 < self.word_end_share <= 1, "word_end_share must be above 0, and at most 1.")
        require(
            self.most_active > 0 and self.most_arcs_per_frame > 0, "limits on the search must be positive."
        )

    def most_arcs(self, frames: int) -> int:
        """The largest lattice for so many `frames`."""
        return self.most_arcs_per_frame * (frames + 100)

    def widened(self) -> "Beams":
        """For another try at a search that failed: twice the beam, and less pruning of every other kind."""
        return replace(
            self,
            beam=2 * self.beam,
            most_active=max(self.most_active, WIDENED_MOST_ACTIVE),
            look_ahead=self.look_ahead / 3,
            history_beam=0.0,
            word_end_share=1.0,
        )


class Decoder:
    """A dictionary and a language model, ready for any HMM set on this tree. For one thread at a time."""

    def __init__(
        self,
        tree: ContextTree,
        dictionary: Dictionary,
        language_model: Automaton,
        scales: Scales = Scales(),
        beams: Beams = Beams(),
    ) -> None:
        require(
            scales.acoustic > 0 and scales.language > 0, "the acoustic and language scales must be positive."
        )
        require(tree.phone_count == len(dictionary.phones), "the tree and the dictionary differ in phones")
        self.tree, self.dictionary, self.language_model = tree, dictionary, language_model
        self.scales, self.beams = scales, beams
        lm_word = ints([language_model.index.find(word) for word in dictionary.lexicon.words])
        self.network = build_network(dictionary, tree, lm_word, scales)
        self._idle: list[_composition.Composition] = []

    def decode(self, hmms: HmmSet[AcousticModel], features: FloatArray) -> Lattice:
        """The lattice of one utterance's `features`, by these `hmms`."""
        with self.search(hmms.log_transitions) as search:
            search.advance(hmms.acoustic.log_likelihoods(features))
            return search.lattice()

    @contextmanager
    def search(self, log_transitions: FloatArray, beams: Beams | None = None) -> Iterator["Search"]:
        """One utterance, fed scores in blocks: with the HMMs' `log_transitions`, and any other `beams`."""
        beams = beams or self.beams
        require(log_transitions.shape == (self.tree.state_count, 2), "the HMMs belong to another tree")
        if not self._idle:
            self._idle.append(
                _composition.Composition(self.network, self.language_model, self.scales.language)
            )
        composition = self._idle.pop()
        kernel = _beam.Search(composition, log_transitions, self.scales.acoustic, beams)
        yield Search(self, kernel, beams)
        kernel.close()  # after an error the composition is dropped instead
        self._idle.append(composition)


class Search:
    """An utterance's search under way. Make one with `Decoder.search`."""

    def __init__(self, decoder: Decoder, kernel: _beam.Search, beams: Beams) -> None:
        self._decoder, self._kernel, self._beams = decoder, kernel, beams
        self.reached_end = (
            False  # whether `lattice` found a path that ends a word or a pause in the last frame
        )
        self._waiting = np.zeros((0, decoder.tree.state_count), np.float32)  # for the frames after them

    def advance(self, scores: FloatArray) -> None:
        """Takes the next frames' log likelihoods, [frames, tied states]."""
        require(
            scores.ndim == 2 and scores.shape[1] == self._decoder.tree.state_count, "scores of another model"
        )
        rows = (
            np.concatenate([self._waiting, scores], dtype=np.float32)
            if len(self._waiting)
            else floats(scores)
        )
        self._search(rows, max(len(rows) - LOOK_AHEAD_FRAMES + 1, 0))

    def _search(self, rows: FloatArray, count: int) -> None:
        """A phone's outlook is how far its best states fall short of the best, over the next frames."""
        decoder, tree = self._decoder, self._decoder.tree
        best = np.full((len(rows), tree.phone_count), -1e30, dtype=np.float32)
        _beam.phone_maxima(rows, tree.phone_of_state, best)
        gaps = np.pad(best - best.max(axis=1, keepdims=True), [(0, LOOK_AHEAD_FRAMES), (0, 0)])
        outlooks = sum(gaps[ahead : ahead + count] for ahead in range(LOOK_AHEAD_FRAMES))
        self._kernel.advance(
            rows[:count], floats(outlooks * (self._beams.look_ahead * decoder.scales.acoustic))
        )
        self._waiting = rows[count:]

    def partial(self) -> Lattice:
        """The words and pauses that the best token has completed so far, as one path."""
        record = self._kernel.last_boundary()
        return self._read([(record, 0.0)], 0.0) if record >= 0 else silent_lattice(self._kernel.frame)

    def lattice(self) -> Lattice:
        """Ends the utterance. Where speech is cut off in mid-word, the lattice stops before that word."""
        self._search(self._waiting, len(self._waiting))
        decoder, ends = self._decoder, self._kernel.ends()
        self.reached_end = bool(ends)
        if not ends and self._kernel.last_boundary() < 0:
            return silent_lattice(self._kernel.frame)
        ends = ends or [(self._kernel.last_boundary(), 0.0)]
        best, beam = max(score for _, score in ends), self._beams.lattice_beam
        lattice = self._read([(record, best - score) for record, score in ends if best - score <= beam], beam)
        # Tokens that met may have had different histories, so each path gets its own probabilities here.
        most_arcs = self._beams.most_arcs(self._kernel.frame)
        lattice = rescore_language(lattice, decoder.language_model, decoder.scales, max_arcs=most_arcs)
        return lattice.pruned(decoder.scales, beam)

    def _read(self, ends: list[tuple[int, float]], beam: float) -> Lattice:
        """`language` includes the look-ahead at each boundary, so only its sum along a path is exact."""
        while (
            found := self._kernel.traces.lattice(ends, beam, self._beams.most_arcs(self._kernel.frame))
        ) is None:
            beam = 0.75 * min(beam, WIDEST_RETRY)
            ends = [end for end in ends if end[1] <= beam][: max(1, len(ends) - 1) if beam < 0.01 else None]
        frames, arcs, scores, start = found
        dictionary, scales = self._decoder.dictionary, self._decoder.scales
        source, target, kind, rank = arcs.T
        spoken = rank >= 0
        entry = self._decoder.network.entry[rank]
        word = dictionary.word_of[entry]

        before_speech = np.zeros(len(frames), dtype=np.bool_)
        before_speech[source[kind != Kind.SILENCE]] = True
        exits, short_pause = exit_log_probabilities(dictionary, entry)
        pronunciation = np.where(
            spoken, np.where(before_speech[target], *exits.T), short_pause * (kind == Kind.SHORT_PAUSE)
        )
        language = scores[:, 1] - scales.pronunciation * pronunciation - scales.word_penalty * spoken
        pause = np.where(kind == Kind.SHORT_PAUSE, Pause.SHORT, Pause.SILENCE)

        node = np.arange(len(frames))[::-1].copy()  # the kernel's node 0 is the end
        node[[start, -1]] = node[[-1, start]]
        return Lattice.build(
            words=dictionary.lexicon.words,
            node_frame=frames[np.argsort(node)],
            source=node[source],
            target=node[target],
            word=np.where(spoken, word, NO_WORD),
            variant=np.where(spoken, entry - dictionary.lexicon.word_offsets[word], pause),
            acoustic=scores[:, 0] / scales.acoustic,
            language=language / scales.language,
            pronunciation=pronunciation,
        )


def silent_lattice(frames: int) -> Lattice:
    """One silence of so many `frames`."""
    return Lattice.build(
        words=(),
        node_frame=[0, frames],
        source=[0],
        target=[1],
        word=[NO_WORD],
        variant=[Pause.SILENCE],
        acoustic=[0],
        language=[0],
        pronunciation=[0],
    )
