"""Recognising audio as it arrives, an utterance at a time, with running normalisation."""

import math
import warnings
from collections.abc import Iterator, Sequence

from numpy.typing import ArrayLike

from asr.errors import ArgumentError, InputError, Problem, naming
from asr.files.audio import as_floats, check_rate, naming_audio
from asr.model.folder import Model
from asr.recognition.decisions import Decisions
from asr.recognition.engine import dictionary_of
from asr.recognition.listeners import listener_for
from asr.recognition.omissions import NO_SPEECH, NO_WORDS, omission_message, shifted, without_words
from asr.recognition.searching import without_pauses
from asr.recognition.spelling import OutputSpelling
from asr.recognition.written_form import WrittenWord
from asr.results import Seconds, Transcript, Word
from decoder.arrays import FloatArray, floats
from decoder.search.decoder import Decoder
from frontend import resample
from frontend.channels import CANCELLING, ChunkMixer
from frontend.detector import COMPANY_SECONDS, LiveDetector, Stretch
from frontend.framing import Framer
from frontend.segmentation import DEFAULT_SETTINGS

NAME = "stream"
PAUSE = 0.7  # seconds, as are the rest
BLOCK = 0.1
LEAD_IN = 0.5  # kept before speech begins
HINDSIGHT = (
    COMPANY_SECONDS  # kept between utterances, as the detector may only later be sure that speech began
)
UNSETTLED = 0.5  # at the end of an utterance that is cut off; its words are heard again in the next
MOST_HEARD_AGAIN = 5.0
LONGEST = DEFAULT_SETTINGS.longest_seconds


def first_decoder(model: Model) -> Decoder | None:
    """The decoder that follows any number of a `model`'s streams, unless it needs whole utterances."""
    if model.first_system.context is None:
        return None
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
        self, model: Model, decoder: Decoder | None, wording: OutputSpelling, rate: int, pause: Seconds
    ) -> None:
        if not BLOCK <= pause <= 5:
            raise ArgumentError("pause", f"must be from {BLOCK} to 5 seconds.")
        self._model, self._listener, self._spelling = model, listener_for(model, decoder), wording
        self._front_end, self._rate, self._pause = model.front_end, check_rate(rate), pause
        block = math.ceil(max(self._frames(BLOCK), 1) / self._listener.stride) * self._listener.stride
        self._mixer = ChunkMixer(self._rate)
        self._framer = Framer(self._front_end, self._rate, block)
        self._detector = LiveDetector(self._front_end.rate, LONGEST + HINDSIGHT)
        self._first = self._held = 0  # the listener holds so many frames, from this one of the stream
        self._decided = 0.0  # the second of the stream at which the last utterance was ended
        self._under_way = self._finished = self._heard_speech = False
        self._utterances = 0
        # Whisper's branch needs no adaptation, and has the states of the first pass.
        has_whisper = decoder is None and model.passes != model.passes.without_whisper()
        self._pass = model.passes.final if has_whisper else model.passes.first

    def feed(self, samples: ArrayLike) -> list[Transcript]:
        """Takes more audio, and gives the utterances that it completes. Raises InputError.

        Args:
            samples: Any number of floats from -1 to 1, or of integers. A column for each channel is mixed.
        """
        with naming_audio("samples"):
            chunk = as_floats(samples)
            checked = resample(chunk.ravel(), self._rate, self._rate).reshape(chunk.shape)
        known_to_cancel, mono = self._mixer.cancelled, self._mixer.mix(checked)
        if self._mixer.cancelled and not known_to_cancel:
            _warn(CANCELLING)
        return list(self._take(mono, last=False))

    @property
    def partial(self) -> Transcript:
        """The words so far of the utterance under way. They may still change, and have no confidences."""
        return self._transcript(self._listener.partial(), self._held)

    def finish(self) -> list[Transcript]:
        """Ends the stream, and gives the utterances that were still to come. Warns if it never had a word."""
        ended = list(self._take(floats([]), last=True))
        self._finished = True
        if self._under_way:
            ended += self._end(cut_off=False)
        if not self._utterances:
            _warn(NO_WORDS if self._heard_speech else NO_SPEECH)
        return ended

    def _take(self, samples: FloatArray, last: bool) -> Iterator[Transcript]:
        if self._finished:
            raise InputError(NAME, "is finished. Make another with `Recognizer.stream`.")
        for block in self._framer.blocks(samples, last):
            frames = self._front_end.frame_count(len(block))
            self._listener.add(block)
            self._detector.add(block[: frames * self._front_end.shift_samples])
            self._held += frames
            yield from self._follow()

    def _follow(self) -> Iterator[Transcript]:
        """Begins, continues or ends an utterance, by what the detector now believes."""
        stretches = shifted(self._stretches(), self._start)
        new = [(start, end) for start, end in stretches if self._under_way or end > self._decided]
        if not new:
            self._under_way = False
            self._drop(self._held - self._frames(HINDSIGHT))
            return
        if not self._under_way:
            self._under_way = True
            self._drop(self._frames(new[0][0] - LEAD_IN) - self._first)
        if self._detector.seconds - new[-1][1] >= self._pause:
            yield from self._end(cut_off=False)
        elif self._held >= self._frames(LONGEST):
            yield from self._end(cut_off=True)
        else:
            self._listener.advance()

    def _end(self, cut_off: bool) -> Iterator[Transcript]:
        stretches, frames = self._stretches(), self._held
        words, written = self._decide(stretches) if stretches else ((), None)
        if cut_off and not self._spelling.closed:
            settled = frames * self._front_end.frame_seconds - UNSETTLED
            words = tuple(word for word in words if word.end <= settled)
        spoken = self._frames(words[-1].end) if words else 0
        resume = max(spoken, frames - self._frames(MOST_HEARD_AGAIN if cut_off else LEAD_IN))
        transcript = self._transcript(words, resume, written)
        self._under_way, self._decided = cut_off, self._detector.seconds
        self._drop(resume)
        if transcript.words:
            self._utterances += 1
            yield transcript

    def _decide(self, stretches: Sequence[Stretch]) -> tuple[tuple[Word, ...], list[WrittenWord] | None]:
        self._heard_speech = True
        engine = self._listener.end(stretches)
        with naming("the model"):
            (words,) = Decisions(engine, self._spelling.closed).words(self._pass)
        for _, message in engine.failures:
            _warn(message)
        if omitted := without_words(stretches, words):
            _warn(omission_message(shifted(omitted, self._start)))
        return without_pauses(words, stretches), engine.written_words(self._pass, 0)

    def _transcript(
        self, words: tuple[Word, ...], frames: int, written: list[WrittenWord] | None = None
    ) -> Transcript:
        origin = self._start + self._front_end.time_offset
        start, end = origin if self._first else 0.0, origin + frames * self._front_end.frame_seconds
        printed = self._spelling.printed(words, self._model.dictionary.lexicon.outputs, origin, written)
        name = f"{NAME}-{self._utterances + 1}"
        return Transcript(name, printed, NAME, round(start, 3), round(end, 3), speaker=NAME)

    @property
    def _start(self) -> Seconds:
        """Of the samples that the listener holds."""
        return self._first * self._front_end.frame_seconds

    def _stretches(self) -> list[Stretch]:
        return self._detector.stretches(self._start)

    def _drop(self, frames: int) -> None:
        frames = max(frames, 0)
        self._listener.drop(frames)
        self._first, self._held = self._first + frames, self._held - frames

    def _frames(self, seconds: Seconds) -> int:
        return round(seconds / self._front_end.frame_seconds)


def _warn(message: str) -> None:
    warnings.warn(str(Problem("the stream", message)), stacklevel=3)
