"""Recognising audio as it arrives: the first pass alone, with running normalisation."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from asr.errors import ArgumentError, InputError, naming
from asr.files.audio import as_floats, check_rate, naming_audio
from asr.formats.confusion_networks import best_words
from asr.model.folder import Model
from asr.recognition.decisions import Decisions, doubted
from asr.recognition.engine import Engine, dictionary_of, finished
from asr.recognition.spelling import OutputSpelling
from asr.results import Seconds, Transcript, Word
from decoder.arrays import FloatArray, floats
from decoder.lattice import Lattice
from decoder.search.decoder import Decoder, Search
from decoder.search.rescoring import rescore_pronunciations
from frontend import Moments, resample
from frontend.framing import Framer, Levels
from frontend.movement import band_levels
from frontend.segmentation import DEFAULT_SETTINGS
from frontend.speech import Speech

NAME = "stream"
PAUSE = 0.7  # seconds, as are the next six
BLOCK = 0.1
LEAD_IN = 0.5  # kept before sound begins
UNSETTLED = 0.5  # at the end of an utterance that is cut off; its words are heard again in the next
MOST_HEARD_AGAIN = 5.0
STEADY_AFTER = 5.0  # of sound; an utterance that began sooner is searched again when it ends
MEMORY = 60.0  # the time constant of the normalisation


def first_decoder(model: Model) -> Decoder:
    """For any number of streams."""
    step = model.passes[model.passes.first]
    with naming("the model"):
        tree = model.first_system.hmms.tree
        return Decoder(
            tree, dictionary_of(model, step.pronunciations), model.language_model, step.scales, step.beams
        )


class Stream:
    """Live audio in, utterances out. Make one with `Recognizer.stream`.

    Only the utterance under way is kept, so a stream may go on for ever. Times count from its first sample.
    """

    def __init__(
        self, model: Model, decoder: Decoder, wording: OutputSpelling, rate: int, pause: Seconds
    ) -> None:
        if not BLOCK <= pause <= 5:
            raise ArgumentError("pause", f"must be from {BLOCK} to 5 seconds.")
        self._model, self._decoder, self._spelling, self._rate = model, decoder, wording, check_rate(rate)
        self._step = model.passes[model.passes.first]
        self._system = model.first_system
        self._frame_seconds = model.front_end.frame_seconds
        self._block = self._in_strides(BLOCK / self._frame_seconds)
        self._pause_blocks = max(1, round(pause / self._frame_seconds / self._block))
        self._framer = Framer(model.front_end, self._rate, self._block)
        self._levels = Levels(self._block * self._frame_seconds)
        nothing = Speech(model.front_end, [floats([])])
        (self._statics,) = self._system.statics(nothing)
        self._bands = band_levels(nothing.spectra[0], model.front_end)  # of the same frames
        self._first = 0  # the frame of the stream at which `_statics` begins
        self._moments = Moments.of(self._statics)
        self._counted = 0  # the frame of the stream up to which `_moments` has looked
        self._searches = ExitStack()
        self._search: Search | None = None  # None between utterances
        self._searched = 0  # frames of `_statics`
        self._began_steady = self._finished = False
        self._utterances = 0

    def feed(self, samples: ArrayLike) -> list[Transcript]:
        """Takes any number of further samples, and gives the utterances that they complete."""
        with naming_audio("samples"):
            chunk = as_floats(samples)
            mono = floats(chunk if chunk.ndim == 1 else chunk.mean(axis=1, dtype=np.float64))
            checked = resample(mono, self._rate, self._rate)
        return list(self._take(checked, last=False))

    @property
    def partial(self) -> Transcript:
        """The words so far of the utterance under way. They may still change, and have no confidences."""
        if self._search is None:
            return self._transcript((), len(self._statics))
        path = replace(self._search.partial(), frame_seconds=self._frame_seconds)
        return self._transcript(best_words(path, self._step.scales), len(self._statics))

    def finish(self) -> list[Transcript]:
        """Ends the stream, and gives the utterances that were still to come."""
        ended = list(self._take(floats([]), last=True))
        self._finished = True
        return ended if self._search is None else [*ended, *self._end(cut_off=False)]

    def _take(self, samples: FloatArray, last: bool) -> Iterator[Transcript]:
        if self._finished:
            raise InputError(NAME, "is finished. Make another with `Recognizer.stream`.")
        for block in self._framer.blocks(samples, last):
            speech = Speech(self._model.front_end, [block])
            (spectra,), (statics,) = speech.spectra, self._system.statics(speech)
            self._levels.add(spectra)
            self._statics = np.concatenate([self._statics, statics])
            self._bands = np.concatenate([self._bands, band_levels(spectra, self._model.front_end)])
            if self._search is None:
                if not self._levels.sound_in_last(min(self._pause_blocks, self._unheard_blocks)):
                    self._drop(len(self._statics) - self._frames(LEAD_IN))
                    continue
                self._begin()
            self._count()
            if not self._levels.sound_in_last(self._pause_blocks):
                yield from self._end(cut_off=False)
            elif len(self._statics) >= self._frames(DEFAULT_SETTINGS.longest_seconds):
                yield from self._end(cut_off=True)
                self._begin()
            else:
                self._advance(whole=False)

    @property
    def _unheard_blocks(self) -> int:
        return math.ceil(len(self._statics) / self._block)

    def _count(self) -> None:
        """Only utterances count, or a long silence would make the noise in it look like speech."""
        new, old = self._statics[max(self._counted - self._first, 0) :], self._moments
        kept = math.exp(-len(new) / self._frames(MEMORY))
        self._moments = Moments(kept * old.count, kept * old.sums, kept * old.squares) + Moments.of(new)
        self._counted = self._first + len(self._statics)

    def _begin(self) -> None:
        self._began_steady = self._moments.count >= self._frames(STEADY_AFTER)
        self._searches.close()
        search = self._decoder.search(self._system.hmms.log_transitions)
        self._search, self._searched = self._searches.enter_context(search), 0

    def _advance(self, whole: bool) -> None:
        """A step is at least the model's context, which is scored again on each side of it."""
        assert self._search is not None
        system, context = self._system, self._in_strides(self._system.context)
        end = len(self._statics) - (0 if whole else context)
        if end - self._searched < (1 if whole else context):
            return
        start = max(self._searched - context, 0) // system.stride * system.stride
        with naming("the model"):
            features = system.features(self._statics[start:], self._moments)
            scores = system.hmms.acoustic.log_likelihoods(features)
        self._search.advance(scores[self._searched - start : end - start])
        self._searched = end

    def _end(self, cut_off: bool) -> Iterator[Transcript]:
        if not self._began_steady:
            self._begin()
        self._advance(whole=True)
        assert self._search is not None
        frames, words = len(self._statics), self._decide(self._search.lattice())
        self._searches.close()
        self._search = None
        if cut_off and not self._spelling.closed:
            words = tuple(word for word in words if word.end <= frames * self._frame_seconds - UNSETTLED)
        spoken = self._frames(words[-1].end) if words else 0
        resume = max(spoken, frames - self._frames(MOST_HEARD_AGAIN if cut_off else LEAD_IN))
        if (transcript := self._transcript(words, resume)).words:
            self._utterances += 1
            yield transcript
        self._drop(resume)

    def _decide(self, lattice: Lattice) -> tuple[Word, ...]:
        model, step = self._model, self._step
        lattice = rescore_pronunciations(lattice, self._decoder.dictionary)
        lattice = finished(lattice, model, step, len(self._statics))
        engine = Engine(model, Speech(model.front_end, []))
        engine.known_lattices[model.passes.first] = [replace(lattice, frame_seconds=self._frame_seconds)]
        (words,) = Decisions(engine, self._spelling.closed).words(model.passes.first)
        return doubted(words, self._bands, self._frame_seconds)

    def _transcript(self, words: tuple[Word, ...], frames: int) -> Transcript:
        start, end = (round(frame * self._frame_seconds, 3) for frame in (self._first, self._first + frames))
        printed = self._spelling.printed(words, self._decoder.dictionary.lexicon.outputs, start)
        return Transcript(f"{NAME}-{self._utterances + 1}", printed, NAME, start, end, speaker=NAME)

    def _drop(self, frames: int) -> None:
        frames = max(frames, 0)
        self._statics, self._bands = self._statics[frames:], self._bands[frames:]
        self._first += frames

    def _frames(self, seconds: Seconds) -> int:
        return round(seconds / self._frame_seconds)

    def _in_strides(self, frames: float) -> int:
        return math.ceil(round(frames, 3) / self._system.stride) * self._system.stride
