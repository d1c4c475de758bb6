"""Runs a model's passes on one speaker's audio. Everything is computed when first asked for, and once."""

import weakref
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path

from asr.model.folder import Model
from asr.model.passes import Pass
from asr.model.profile import Profile
from asr.recognition.adapting import Adapted, SpeakerAdapter, Supervisor
from asr.recognition.searching import SpeechFrames, search_speech
from asr.recognition.whisper_branch import WhisperBranch
from asr.recognition.written_form import WrittenWord
from decoder import FormatError
from decoder.arrays import FloatArray
from decoder.lattice import Lattice, Scales, rescore_language
from decoder.lattice.agreement import agreement
from decoder.model.dictionary import Dictionary
from decoder.search.alignment import Alignment
from decoder.search.decoder import Beams, Decoder, silent_lattice
from decoder.search.rescoring import align_path, rescore_acoustics, rescore_pronunciations
from frontend.detector import Stretch, detect_speech
from frontend.speech import Speech


@dataclass(frozen=True)
class _SearchKey:
    files: tuple[Path, ...]
    learnt: bool
    scales: Scales
    beams: Beams
    model: Model = field(compare=False)
    system: str = field(compare=False)


@lru_cache(maxsize=4)  # a worker keeps its networks from one speaker to the next
def _decoder(key: _SearchKey) -> Decoder:
    model = key.model
    tree = model.system(key.system).hmms.tree
    return Decoder(tree, dictionary_of(model, key.learnt), model.language_model, key.scales, key.beams)


def dictionary_of(model: Model, learnt: bool) -> Dictionary:
    """The `model`'s dictionary, with its `learnt` probabilities of pronunciations or with even ones."""
    own = model.dictionary
    return own if learnt else Dictionary.of(own.lexicon, own.phones, own.pause_log_probability)


def finished(lattice: Lattice, model: Model, step: Pass, frames: int) -> Lattice:
    """With the pass's language scores, and pruned."""
    # Rescored lattices already have the full model's scores if the pass that made them did.
    fresh = step.lattices is None or model.passes[step.lattices].language != "full"
    if step.language == "full" and fresh and (language := model.rescoring_models):
        lattice = rescore_language(lattice, language[0], step.scales, language[1], model.class_weight)
    return lattice.pruned(step.scales, step.beams.lattice_beam, step.beams.most_arcs(frames))


class Engine(Supervisor):
    """Its own words supervise adaptation, unless `supervisor` gives others.

    `known` is what has been learnt of the speaker before; see `SpeakerAdapter`. `stretches` says where each
    utterance's speech is, if the detector has already heard it.
    """

    def __init__(
        self,
        model: Model,
        speech: Speech,
        known: Profile | None = None,
        supervisor: Supervisor | None = None,
        stretches: Sequence[Sequence[Stretch]] | None = None,
    ) -> None:
        self.model, self.speech, self._known_stretches = model, speech, stretches
        # Through a proxy, or the two would hold each other, and their features, until the next collection.
        self.speaker = SpeakerAdapter(model, speech, supervisor or weakref.proxy(self), known)
        self.known_lattices: dict[str, list[Lattice]] = {}
        self.failures: list[tuple[int, str]] = []  # an utterance's index, and what happened to it
        self.stand_ins: dict[tuple[str, int], str] = {}  # for a pass that failed on an utterance
        self._written: dict[tuple[str, int], list[WrittenWord]] = {}  # by pass and utterance
        self._warnings: list[tuple[int, str]] = []

    @property
    def warnings(self) -> list[tuple[int, str]]:
        """Like `failures`. One about the speaker goes with the first utterance."""
        return [*((0, message) for message in self.speaker.warnings), *self._warnings]

    @cached_property
    def stretches(self) -> Sequence[Sequence[Stretch]]:
        """Where each utterance has speech. Searches find words there alone."""
        if self._known_stretches is not None:
            return self._known_stretches
        rate = self.model.front_end.rate
        return [detect_speech(samples, rate).stretches() for samples in self.speech.utterances]

    def lattices(self, name: str) -> list[Lattice]:
        """Each utterance's lattice from the pass of this `name`."""
        if name not in self.known_lattices:
            self.known_lattices[name] = list(self._run(name, self.model.passes[name]))
        return self.known_lattices[name]

    def written_words(self, name: str, index: int) -> list[WrittenWord] | None:
        """What Whisper wrote for an utterance, if it is the pass of this `name` or one of its branches."""
        for branch in (name, *self.model.passes[name].combine):
            if self.model.passes[branch].whisper:
                return self._written.get((branch, index), [])
        return None

    def marked_lattices(self, name: str) -> list[Lattice]:
        """With the phones and states of the pass's adapted model."""
        (hmms, features), dictionary = self.speaker.adapted(name), self.model.dictionary
        marked = list(self.lattices(name))
        for index, lattice in enumerate(marked):
            if lattice.words:
                try:
                    marked[index] = rescore_acoustics(
                        lattice, hmms, dictionary, features[index], mark_phones=True
                    )
                except (FormatError, MemoryError) as error:
                    self._warnings.append(
                        (index, f"its lattice has no phone marks ({str(error) or 'out of memory'}).")
                    )
        return marked

    def _run(self, name: str, step: Pass) -> Iterator[Lattice]:
        model, dictionary = self.model, dictionary_of(self.model, step.pronunciations)
        make = self._acoustic_step(name, step, dictionary)
        for index, frames in enumerate(self.speech.frame_counts):
            try:
                yield make(index) if step.whisper else finished(make(index), model, step, frames)
            except (FormatError, MemoryError) as error:
                yield self._fall_back(name, index, str(error) or "out of memory")

    def _acoustic_step(self, name: str, step: Pass, dictionary: Dictionary) -> Callable[[int], Lattice]:
        """What gives an utterance its lattice with the pass's acoustic and pronunciation scores."""
        earlier = self.lattices(step.lattices) if step.lattices else []
        if step.system is None:
            return lambda index: rescore_pronunciations(earlier[index], dictionary)
        hmms, features = self.speaker.adapted(name)

        def rescore(index: int) -> Lattice:
            lattice = rescore_pronunciations(earlier[index], dictionary)
            if not lattice.words:
                return lattice
            return rescore_acoustics(lattice, hmms, dictionary, features[index], step.scales, step.margin)

        def ask_whisper(index: int) -> Lattice:
            frames = self._speech_frames(index)
            if not frames.speech.any():
                return silent_lattice(0)
            branch = WhisperBranch(self.model, step, self.speech)
            lattice, self._written[name, index] = branch.hear(index, features[index], frames, earlier[index])
            return lattice

        if step.lattices:
            return ask_whisper if step.whisper else rescore
        model = self.model
        files = tuple(model.parts[part] for part in (f"system.{step.system}", "dictionary", "language.first"))
        decoder = _decoder(
            _SearchKey(files, step.pronunciations, step.scales, step.beams, model, step.system)
        )

        def search(index: int) -> Lattice:
            frames, frame_seconds = self._speech_frames(index), model.front_end.frame_seconds
            if not frames.speech.any():
                return silent_lattice(0)
            scores = hmms.acoustic.log_likelihoods(features[index])
            lattice = search_speech(decoder, hmms.log_transitions, scores, frames)
            return replace(rescore_pronunciations(lattice, dictionary), frame_seconds=frame_seconds)

        return search

    def _speech_frames(self, index: int) -> SpeechFrames:
        frames, frame_seconds = self.speech.frame_counts[index], self.model.front_end.frame_seconds
        return SpeechFrames(self.stretches[index], frames, frame_seconds)

    def _fall_back(self, name: str, index: int, reason: str) -> Lattice:
        passes = self.model.passes
        if name == passes.first:
            self.failures.append((index, f"the search failed ({reason}), so it has no words."))
            return silent_lattice(0)
        earlier = passes[name].lattices or passes[name].supervision or passes.first
        self._warnings.append((index, f"pass {name} failed ({reason}), so it keeps the words of {earlier}."))
        self.stand_ins[name, index] = earlier
        lattice = self.lattices(earlier)[index]
        return lattice.select(lattice.best_path(passes[earlier].scales))

    def align(self, name: str, adapted: Adapted) -> list[Alignment | None]:
        """The best words of the pass of this `name`, aligned with an `adapted` model."""
        scales, dictionary = self.model.passes[name].scales, self.model.dictionary
        return [
            align_path(lattice.select(lattice.best_path(scales)), adapted.hmms, dictionary, features)
            for lattice, features in zip(self.lattices(name), adapted.features, strict=True)
        ]

    def frame_weights(self, name: str) -> list[FloatArray]:
        """For each frame, the posterior of its word in the pass of this `name`."""
        return [agreement(lattice, self.model.passes[name].scales) for lattice in self.lattices(name)]
