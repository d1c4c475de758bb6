"""Aligning many utterances, one speaker to a worker."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from functools import partial

import numpy as np

from adaptation.grouping import largest_first, parts_by_speaker
from adaptation.system import System
from asr.aligning.anchors import Cut
from asr.aligning.confidence import margin_of, score_of, wholly_wrong
from asr.aligning.crosstalk import Crosstalk
from asr.aligning.english import english_monophones
from asr.aligning.flags import Timeline, describe
from asr.aligning.placement import Placement, Window
from asr.aligning.placing import place, place_strictly
from asr.aligning.recording import SpooledRecording
from asr.aligning.refining import refine
from asr.aligning.slips import mark_slips
from asr.aligning.windows import Divider, is_small
from asr.corpus import Corpus, Utterance
from asr.errors import InputError, Problem
from asr.model.folder import Model
from asr.recognition.adapting import SpeakerAdapter, Transcripts
from asr.recognition.bandwidth import BandwidthCheck
from asr.results import Seconds, Transcript
from asr.text.g2p import with_guesses
from asr.text.script import ANY_SOUND, Token, read_script
from decoder.arrays import FloatArray
from decoder.model.dictionary import Dictionary
from decoder.search.filler import FillerScores
from frontend import has_speech
from frontend.speech import Speech
from training.run import Observer

TOKENS_A_TASK = 1200  # about seven minutes; a longer utterance is one task
FRAMES_TOGETHER = 9000  # are normalised as one speaker's, so a long recording may change speakers
SHORTEST_DETECTED = 1.0  # seconds; the speech detector misses a word that is cut out with no pause around it
SHOWN_WORDS = 10  # of those that a warning is about

Script = tuple[Utterance, list[Token]]
Outcome = tuple[Transcript | None, Problem | None]


@dataclass(frozen=True)
class Alignments:
    """The `transcripts` of a corpus with their times, its `failures`, and `warnings`."""

    transcripts: tuple[Transcript, ...]  # in the corpus's order
    failures: tuple[Problem, ...]  # utterances that could not be read, or whose transcripts are wholly wrong
    warnings: tuple[Problem, ...]  # one for each flag, among others


@dataclass
class _Draft:
    """An utterance whose windows are being aligned."""

    utterance: Utterance
    tokens: list[Token]
    end: Seconds
    placement: Placement
    warnings: list[Problem]
    strict: Placement | None = None  # as if the transcript were right, where a search doubts that


@dataclass(frozen=True)
class _Piece:
    owner: _Draft
    window: Window
    samples: FloatArray

    @property
    def tokens(self) -> list[Token]:
        return [self.owner.tokens[at] for at in self.window.tokens]

    @property
    def is_whole_utterance(self) -> bool:
        return len(self.window.frames) == len(self.owner.placement.unexplained)


@dataclass(frozen=True)
class _Task:
    model: Model
    dictionary: Dictionary
    observer: Observer
    english_boundaries: bool

    def __call__(self, scripts: Sequence[Script]) -> tuple[list[Outcome], list[Problem]]:
        """An outcome for each script, and warnings."""
        begun: list[_Draft | Problem] = []
        bandwidth = BandwidthCheck(self.model)
        for pieces in _together(self._pieces(scripts, begun, bandwidth)):
            self._place(pieces)
        drafts = [own for own in begun if isinstance(own, _Draft)]
        results = map(
            self._result, drafts, wholly_wrong([margin_of(own.placement, own.strict) for own in drafts])
        )
        outcomes: list[Outcome] = [
            (None, own) if isinstance(own, Problem) else next(results) for own in begun
        ]
        return outcomes, [*(problem for draft in drafts for problem in draft.warnings), *bandwidth.warnings()]

    def _pieces(
        self, scripts: Sequence[Script], begun: list[_Draft | Problem], bandwidth: BandwidthCheck
    ) -> Iterator[_Piece]:
        rate = self.model.front_end.rate
        for utterance, tokens in scripts:
            try:
                recording = SpooledRecording(utterance.sound, self.model.front_end)
            except InputError as error:
                begun.append(error.problem)
                continue
            with closing(recording):
                if recording.frame_count:
                    bandwidth.hear(str(utterance.audio), next(recording.blocks()))
                placement = Placement.empty(tokens, np.zeros(recording.frame_count, dtype=np.bool_))
                end = min(
                    utterance.start + recording.seconds, np.inf if utterance.end is None else utterance.end
                )
                begun.append(owner := _Draft(utterance, tokens, end, placement, recording.warnings))
                for window in self._windows(recording, owner):
                    placement.unexplained[window.frames] = False
                    if len(window.frames):
                        samples = recording.samples(window.frames)
                        if len(samples) < SHORTEST_DETECTED * rate or has_speech(samples, rate):
                            yield _Piece(owner, window, samples)

    def _windows(self, recording: SpooledRecording, owner: _Draft) -> Iterator[Window]:
        whole = Cut(0, 0), Cut(recording.frame_count, len(owner.tokens))
        if is_small(*whole):
            yield Window.between(*whole)
            return
        finding = partial(self.observer.advanced, "Finding anchors")
        divider = Divider(recording, owner.tokens, self.model, self.dictionary, finding)
        owner.placement.unexplained[divider.speech] = True
        windows = list(divider.windows())
        for done, window in enumerate(windows, 1):
            yield window
            self.observer.advanced("Aligning", done, len(windows))

    def _place(self, pieces: Sequence[_Piece]) -> None:
        speech = Speech(self.model.front_end, [piece.samples for piece in pieces])
        found = self._placements(pieces, self.model.passes.first, SpeakerAdapter(self.model, speech))
        if (adapted := self._adapted_pass()) and any(placement.matched for placement in found):
            supervisor = Transcripts(self.model, list(map(_spoken_words, pieces, found)))
            found = self._placements(pieces, adapted, SpeakerAdapter(self.model, speech, supervisor))
        mark_slips(found, list(map(self._guessed, pieces)))
        phones, rate = self.dictionary.phones, self.model.front_end.rate
        trained = english_monophones(phones, rate) if self.english_boundaries else None
        refine(found, [piece.window for piece in pieces], speech, len(phones), trained)
        for piece, placement in zip(pieces, found, strict=True):
            piece.owner.placement.take(placement, piece.window)

    def _adapted_pass(self) -> str | None:
        """The first, if it has Gaussians. A network gains little here, for several times the work."""
        passes = self.model.passes
        name = next((name for name in passes.in_order() if passes[name].supervision), None)
        return name if name and isinstance(self.model.system(passes[name].system or ""), System) else None

    def _placements(self, pieces: Sequence[_Piece], name: str, speaker: SpeakerAdapter) -> list[Placement]:
        (hmms, features), scales = speaker.adapted(name), self.model.passes[name].scales
        placements = []
        for piece, own in zip(pieces, features, strict=True):
            scores, tokens = FillerScores.of(hmms, own, scales.acoustic), piece.tokens
            placements.append(placement := place(scores, self.dictionary, tokens, scales))
            is_in_doubt = piece.is_whole_utterance and not placement.is_whole
            piece.owner.strict = place_strictly(scores, self.dictionary, tokens) if is_in_doubt else None
        return placements

    def _guessed(self, piece: _Piece) -> list[bool]:
        index = self.model.dictionary.lexicon.index
        return [any(index.find(word) < 0 for word in token.readings[0]) for token in piece.tokens]

    def _result(self, done: _Draft, is_wrong: bool) -> tuple[Transcript, Problem | None]:
        utterance, placement, end = done.utterance, done.placement, done.end
        timeline = Timeline(placement, done.tokens, utterance.start, end, self.model.front_end)
        transcript = Transcript(
            utterance.id,
            tuple(timeline.words(self.dictionary.phones)),
            utterance.recording,
            utterance.start,
            end,
            utterance.channel_name,
            utterance.speaker,
            (timeline.whole_flag(),) if is_wrong else tuple(timeline.flags()),
            score_of(placement),
            tuple(timeline.annotations()),
        )
        if not is_wrong:
            return transcript, None
        return transcript, utterance.problem(
            "no word of the transcript was found in the audio for certain. Check that they belong together, "
            "and that the model is for this language."
        )


def _spoken_words(piece: _Piece, placement: Placement) -> list[str]:
    tokens, words = piece.tokens, []
    for gap in placement.gaps():
        if gap.speech:
            words.append(ANY_SOUND)
        if gap.end.token < len(tokens):
            words += tokens[gap.end.token].readings[0]
    return words


def _together(pieces: Iterable[_Piece]) -> Iterator[list[_Piece]]:
    """A group is given out once the next has half its frames, so that the last is never short."""
    full: list[_Piece] = []
    filling: list[_Piece] = []
    frames = 0
    for piece in pieces:
        filling.append(piece)
        frames += len(piece.window.frames)
        if full and 2 * frames >= FRAMES_TOGETHER:
            yield full
            full = []
        if frames >= FRAMES_TOGETHER:
            full, filling, frames = filling, [], 0
    if rest := full + filling:
        yield rest


def _tasks(scripts: Iterable[Script]) -> list[list[Script]]:
    """Each is one speaker's. The longest come first."""
    in_order = sorted(scripts, key=lambda script: script[0].id)
    tasks = parts_by_speaker(in_order, lambda script: script[0].speaker, _size, TOKENS_A_TASK)
    return largest_first(tasks, _size)


def _size(script: Script) -> int:
    return len(script[1]) + 1


def _dictionary_for(model: Model, scripts: Sequence[Script]) -> tuple[Dictionary, list[Problem]]:
    index = model.dictionary.lexicon.index
    readings = (reading for _, tokens in scripts for token in tokens for reading in token.readings)
    spoken = {word for reading in readings for word in reading} - {ANY_SOUND}
    lacking = sorted(word for word in spoken if index.find(word) < 0)
    dictionary, unguessed = with_guesses(model, lacking)
    notes = []
    for what, words in [
        ("words with guessed pronunciations", sorted(set(lacking) - set(unguessed))),
        ("words with no pronunciation, aligned as any sound", unguessed),
    ]:
        if words:
            shown = ", ".join(words[:SHOWN_WORDS]) + (" and others" if len(words) > SHOWN_WORDS else "")
            notes.append(Problem("lexicon", f"{what} ({len(words)}): {shown}."))
    return dictionary, notes


def align_utterances(
    model: Model, corpus: Corpus, executor: Executor, observer: Observer, *, english_boundaries: bool = True
) -> Alignments:
    """Aligns the `corpus` with the `model`, a speaker at a time on the `executor`, and tells the `observer`.

    Without `english_boundaries`, English is refined as any other language is, on its own audio alone.
    """
    index = model.dictionary.lexicon.index
    failures = [*corpus.failures]
    failures += [own.problem("has no transcript. Add one.") for own in corpus.utterances if own.words is None]
    scripts = [(own, read_script(own.words, index)) for own in corpus.utterances if own.words is not None]
    dictionary, notes = _dictionary_for(model, scripts)

    tasks = _tasks(scripts)
    results: dict[str, Outcome] = {}
    # A lone task stays in this process, where it can show its own progress.
    run = map if len(tasks) == 1 else executor.map
    work = _Task(model, dictionary, observer if len(tasks) == 1 else Observer(), english_boundaries)
    for done, (task, (outcomes, doubts)) in enumerate(zip(tasks, run(work, tasks), strict=True), 1):
        results.update(zip((utterance.id for utterance, _ in task), outcomes, strict=True))
        notes += doubts
        observer.advanced("Aligning", done, len(tasks))

    transcripts, warnings = [], [*corpus.warnings, *dict.fromkeys(notes)]
    crosstalk = Crosstalk(corpus.utterances)
    for utterance, tokens in scripts:
        transcript, failure = results[utterance.id]
        if transcript and failure and (talked_over := crosstalk.warning(utterance)):
            warnings.append(talked_over)
        elif failure is not None:
            failures.append(failure)
        if transcript is not None:
            transcripts.append(transcript)
            messages = map(describe, transcript.flags) if tokens else ["the transcript has no words."]
            warnings += map(utterance.problem, messages)
    return Alignments(tuple(transcripts), tuple(dict.fromkeys(failures)), tuple(warnings))
