"""What a stream hands its frames to: a search that keeps up with them, or one that waits for the end."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from asr.errors import naming
from asr.formats.confusion_networks import best_words
from asr.model.folder import Model
from asr.recognition.engine import Engine, finished
from asr.recognition.searching import SpeechFrames, search_speech
from asr.results import Word
from decoder.arrays import FloatArray, floats
from decoder.lattice import Lattice
from decoder.search.decoder import Decoder, Search
from decoder.search.rescoring import rescore_pronunciations
from frontend import Moments
from frontend.detector import Stretch
from frontend.speech import Speech

STEADY_AFTER = 5.0  # seconds of speech; an utterance that began sooner is searched again when it ends
MEMORY = 60.0  # seconds: the time constant of the normalisation


class Listener(ABC):
    """Holds a stream's latest frames. An utterance is all of those that it holds."""

    stride = 1  # blocks are a multiple of so many frames

    @abstractmethod
    def add(self, block: FloatArray) -> None:
        """Takes the samples of the next `block` of frames."""

    @abstractmethod
    def drop(self, frames: int) -> None:
        """Forgets the oldest `frames`, and any search of them."""

    @abstractmethod
    def advance(self) -> None:
        """Follows the utterance under way, which begins with the first call after a `drop`."""

    @abstractmethod
    def partial(self) -> tuple[Word, ...]:
        """The words so far."""

    @abstractmethod
    def end(self, stretches: Sequence[Stretch]) -> Engine:
        """An engine with the utterance, whose speech is in these `stretches`, for the first pass."""


class WholeListener(Listener):
    """For a `model` whose features need all of an utterance's samples, as a pretrained encoder's do."""

    def __init__(self, model: Model) -> None:
        self._model, self._samples = model, floats([])

    def add(self, block: FloatArray) -> None:
        front_end = self._model.front_end
        before_overlap = front_end.frame_count(len(self._samples)) * front_end.shift_samples
        self._samples = np.concatenate([self._samples[:before_overlap], block])

    def drop(self, frames: int) -> None:
        self._samples = self._samples[frames * self._model.front_end.shift_samples :]

    def advance(self) -> None:
        """Nothing can be searched before the end."""

    def partial(self) -> tuple[Word, ...]:
        return ()

    def end(self, stretches: Sequence[Stretch]) -> Engine:
        return Engine(self._model, Speech(self._model.front_end, [self._samples]), stretches=[stretches])


class LiveListener(Listener):
    """For a `model` whose scores need so many frames of `context` on each side, and its first `decoder`."""

    def __init__(self, model: Model, decoder: Decoder, context: int) -> None:
        self._model, self._decoder, self._system = model, decoder, model.first_system
        self._frame_seconds, self.stride = model.front_end.frame_seconds, self._system.stride
        self._context = math.ceil(context / self.stride) * self.stride
        (self._statics,) = self._system.statics(Speech(model.front_end, [floats([])]))
        self._moments = Moments.of(self._statics)
        self._counted = self._searched = 0  # frames of `_statics`: in `_moments`, and in the search
        self._searches = ExitStack()
        self._search: Search | None = None
        self._began_steady = False

    def add(self, block: FloatArray) -> None:
        (statics,) = self._system.statics(Speech(self._model.front_end, [block]))
        self._statics = np.concatenate([self._statics, statics])

    def drop(self, frames: int) -> None:
        self._searches.close()
        self._search, self._statics = None, self._statics[frames:]
        self._counted = max(self._counted - frames, 0)

    def advance(self) -> None:
        """A step is at least the model's context, which is scored again on each side of it."""
        if self._search is None:
            self._began_steady = self._moments.count * self._frame_seconds >= STEADY_AFTER
            search = self._decoder.search(self._system.hmms.log_transitions)
            self._search, self._searched = self._searches.enter_context(search), 0
        self._count()
        end = len(self._statics) - self._context
        if end - self._searched >= self._context:
            self._search.advance(self._scores(self._searched, end))
            self._searched = end

    def partial(self) -> tuple[Word, ...]:
        if self._search is None:
            return ()
        path = replace(self._search.partial(), frame_seconds=self._frame_seconds)
        return best_words(self._model.in_words(path, self._model.passes.first), self._decoder.scales)

    def end(self, stretches: Sequence[Stretch]) -> Engine:
        model, count = self._model, len(self._statics)
        self._count()
        lattice = self._lattice(SpeechFrames(stretches, count, self._frame_seconds))
        lattice = rescore_pronunciations(lattice, self._decoder.dictionary)
        lattice = finished(lattice, model, model.passes[model.passes.first], count)
        engine = Engine(model, Speech(model.front_end, []))
        engine.known_lattices[model.passes.first] = [replace(lattice, frame_seconds=self._frame_seconds)]
        return engine

    def _lattice(self, frames: SpeechFrames) -> Lattice:
        """The live search's if that went well. Otherwise the utterance is searched as a file's is."""
        count, search = len(self._statics), self._search
        if search is not None and self._began_steady:
            search.advance(self._scores(self._searched, count))
            lattice = search.lattice()
            if search.reached_end and frames.agree_with(lattice, self._decoder):
                return lattice
        self._searches.close()
        return search_speech(self._decoder, self._system.hmms.log_transitions, self._scores(0, count), frames)

    def _count(self) -> None:
        """Only utterances count, or a long silence would make the noise in it look like speech."""
        new, old = self._statics[self._counted :], self._moments
        kept = math.exp(-len(new) * self._frame_seconds / MEMORY)
        self._moments = Moments(kept * old.count, kept * old.sums, kept * old.squares) + Moments.of(new)
        self._counted = len(self._statics)

    def _scores(self, first: int, end: int) -> FloatArray:
        start = max(first - self._context, 0) // self.stride * self.stride
        with naming("the model"):
            features = self._system.features(self._statics[start:], self._moments)
            return self._system.hmms.acoustic.log_likelihoods(features)[first - start : end - start]


def listener_for(model: Model, decoder: Decoder | None) -> Listener:
    """A live one with this `decoder`, where the `model`'s first system can score a block at a time."""
    context = model.first_system.context
    if context is None or decoder is None:
        return WholeListener(model)
    return LiveListener(model, decoder, context)
