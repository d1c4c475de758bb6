"""Transcribing many utterances, one speaker to a worker."""

import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from asr.corpus import Corpus
from asr.errors import InputError, Problem
from asr.files.slf import save_lattice
from asr.model.folder import Model
from asr.model.profile import load_profile
from asr.parallel.workers import Workers
from asr.recognition.decisions import Decisions
from asr.recognition.engine import Engine
from asr.recognition.omissions import NO_SPEECH, NO_WORDS, omission_message, shifted, without_words
from asr.recognition.pieces import CutUtterance, Piece, cut_all, in_parts, load_part
from asr.recognition.searching import without_pauses
from asr.recognition.spelling import OutputSpelling
from asr.results import Seconds, Transcript, Word
from decoder import FormatError
from decoder.lattice.slf import Origin
from frontend.detector import Stretch, detect_speech
from training.run import Observer


@dataclass(frozen=True)
class Speaker:
    """What was estimated for a speaker; None where no pass needed it."""

    warp_factor: float | None
    gender: str | None


@dataclass(frozen=True)
class Batch:
    """The result of transcribing some inputs."""

    transcripts: tuple[Transcript, ...]  # in the order of the inputs
    failures: tuple[Problem, ...]  # inputs that gave no transcript, or only part of one
    warnings: tuple[Problem, ...]
    speakers: Mapping[str, Speaker]
    cpu_seconds: float  # in the workers, since the pass before where several are asked for


@dataclass(frozen=True)
class Job:
    """All that a worker needs besides its pieces."""

    model: Model
    spelling: OutputSpelling
    passes: tuple[str, ...]  # whose words are wanted
    profiles: Mapping[str, Path] = field(default_factory=dict)  # by speaker
    lattice_files: Mapping[str, Path] = field(default_factory=dict)  # by utterance, without the suffix
    phone_marks: bool = False


@dataclass
class _Outcome:
    words: dict[str, list[tuple[Piece, tuple[Word, ...]]]] = field(default_factory=dict)  # by pass
    stretches: dict[str, list[Stretch]] = field(default_factory=dict)  # of likely speech, by utterance
    cpu_seconds: dict[str, Seconds] = field(default_factory=dict)
    failures: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    speakers: dict[str, Speaker] = field(default_factory=dict)


def _transcribe_part(job: Job, part: Sequence[Piece]) -> _Outcome:
    clock, model = time.process_time(), job.model
    loaded = load_part(part, model)
    pieces, outcome = loaded.pieces, _Outcome(failures=loaded.failures, warnings=loaded.warnings)
    if not pieces:
        return outcome
    speaker, known = pieces[0].utterance.speaker, None
    try:
        if speaker in job.profiles:
            known = load_profile(job.profiles[speaker], model, outcome.warnings)
    except InputError as error:
        outcome.failures.append(error.problem)
    activities = [detect_speech(samples, model.front_end.rate) for samples in loaded.speech.utterances]
    engine = Engine(model, loaded.speech, known, stretches=[activity.stretches() for activity in activities])
    decisions, outputs = Decisions(engine, job.spelling.closed), model.dictionary.lexicon.outputs
    for piece, activity in zip(pieces, activities, strict=True):
        likely = shifted(activity.likely_stretches(), piece.start)
        outcome.stretches.setdefault(piece.utterance.id, []).extend(likely)
    for name in job.passes:
        words = list(
            map(
                without_pauses,
                _words_or_earlier(decisions, name, speaker, outcome.warnings),
                engine.stretches,
            )
        )
        for index, (piece, heard) in enumerate(zip(pieces, words, strict=True)):
            printed = job.spelling.printed(
                heard, outputs, _origin(piece, model), engine.written_words(name, index)
            )
            outcome.words.setdefault(name, []).append((piece, _within(piece, printed)))
        outcome.cpu_seconds[name] = time.process_time() - clock
        clock = time.process_time()
    if job.lattice_files:
        outcome.failures += _save_lattices(job, engine, pieces)
    outcome.failures += [pieces[index].utterance.problem(message) for index, message in engine.failures]
    outcome.warnings += [pieces[index].utterance.problem(message) for index, message in engine.warnings]
    warp_factor = next(reversed(engine.speaker.profile.warp_factors.values()), None)
    outcome.speakers[speaker] = Speaker(warp_factor, engine.speaker.known_gender())
    return outcome


def _origin(piece: Piece, model: Model) -> Seconds:
    """The time in the recording from which the piece's frames count."""
    return piece.start + model.front_end.time_offset


def _within(piece: Piece, words: tuple[Word, ...]) -> tuple[Word, ...]:
    """A front end that pads its last frame can end a word just after the audio."""
    return tuple(replace(word, end=piece.end) if word.end > piece.end else word for word in words)


def _words_or_earlier(
    decisions: Decisions, name: str, speaker: str, warnings: list[Problem]
) -> list[tuple[Word, ...]]:
    """If the pass fails for the whole speaker, the words of the last one that did not."""
    try:
        return decisions.words(name)
    except (FormatError, MemoryError) as error:
        if not decisions.engine.known_lattices:
            raise InputError("the model", str(error) or "does not fit in memory.") from error
        earlier = next(reversed(decisions.engine.known_lattices))
        message = f"pass {name} failed ({str(error) or 'out of memory'}), so {earlier}'s words are kept."
        warnings.append(Problem(f"speaker {speaker}", message))
        return decisions.best_paths(earlier)


def _save_lattices(job: Job, engine: Engine, pieces: Sequence[Piece]) -> list[Problem]:
    """Those of the last pass. Gives a problem for each that could not be written."""
    name = job.model.passes.leading_branch(job.passes[-1])
    if name not in engine.known_lattices:
        name = next(reversed(engine.known_lattices))
    if job.model.passes[name].whisper:
        name = job.model.passes[name].lattices or name
    if job.phone_marks:
        lattices = engine.marked_lattices(name)
    else:
        lattices = [job.model.in_words(lattice, name) for lattice in engine.lattices(name)]
    failures = []
    for piece, lattice in zip(pieces, lattices, strict=True):
        stem = job.lattice_files[piece.utterance.id]
        suffix = ".slf" if piece.whole else f"@{piece.start:09.2f}.slf"
        path, utterance = stem.with_name(stem.name + suffix), piece.utterance
        origin = Origin(utterance.recording, utterance.channel_name, _origin(piece, job.model))
        try:
            save_lattice(path, lattice, job.model.passes[name].scales, utterance.id, origin)
        except InputError as error:
            failures.append(error.problem)
    return failures


def transcribe_corpus(job: Job, corpus: Corpus, workers: Workers, observer: Observer) -> dict[str, Batch]:
    """A batch for each of the job's passes, from one run."""
    with tempfile.TemporaryDirectory(prefix="asr-") as folder:
        scratch = Path(folder) if workers.are_local else None  # other machines would not see it
        cuts, unreadable = cut_all(corpus.utterances, job.model.front_end.rate, workers, scratch)
        parts, outcomes = in_parts(cuts), []
        observer.advanced("Transcribing", 0, len(parts))
        for outcome in workers.map(partial(_transcribe_part, job), parts):
            outcomes.append(outcome)
            observer.advanced("Transcribing", len(outcomes), len(parts))
    failures = (*corpus.failures, *unreadable, *(problem for done in outcomes for problem in done.failures))
    warnings = (*corpus.warnings, *(problem for done in outcomes for problem in done.warnings))
    speakers = {name: speaker for done in reversed(outcomes) for name, speaker in done.speakers.items()}
    transcripts = {name: _transcripts(cuts, outcomes, name) for name in job.passes}
    return {
        name: Batch(
            transcripts[name],
            tuple(dict.fromkeys(failures)),
            tuple(dict.fromkeys((*warnings, *_omissions(cuts, outcomes, transcripts[name])))),
            speakers,
            sum(done.cpu_seconds.get(name, 0.0) for done in outcomes),
        )
        for name in job.passes
    }


def _omissions(
    cuts: Sequence[CutUtterance], outcomes: Sequence[_Outcome], transcripts: Sequence[Transcript]
) -> Iterator[Problem]:
    """A warning for each transcript that has no words, or none for some of its speech."""
    utterances = {cut.utterance.id: cut.utterance for cut in cuts}
    speech: dict[str, list[Stretch]] = defaultdict(list)
    for outcome in outcomes:
        for name, stretches in outcome.stretches.items():
            speech[name] += stretches
    for transcript in transcripts:
        utterance, stretches = utterances[transcript.id], sorted(speech[transcript.id])
        if not transcript.words:
            yield utterance.problem(NO_WORDS if stretches else NO_SPEECH)
        elif omitted := without_words(stretches, transcript.words):
            yield utterance.problem(omission_message(omitted))


def _transcripts(
    cuts: Sequence[CutUtterance], outcomes: Sequence[_Outcome], name: str
) -> tuple[Transcript, ...]:
    heard: dict[str, list[Word]] = defaultdict(list)
    pieces = (piece for done in outcomes for piece in done.words.get(name, []))
    for piece, words in sorted(pieces, key=lambda piece: piece[0].start):
        heard[piece.utterance.id] += words
    return tuple(
        Transcript(
            utterance.id,
            tuple(heard[utterance.id]),
            utterance.recording,
            utterance.start,
            cut.end,
            utterance.channel_name,
            utterance.speaker,
        )
        for cut in cuts
        if (utterance := cut.utterance).id in heard or not cut.pieces
    )
