"""Transcribing many utterances, one speaker to a worker."""

import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from asr.corpus import Corpus, file_names
from asr.errors import InputError, Problem
from asr.lattice_files import save_lattice
from asr.model import Model
from asr.recognition.bandwidth import BandwidthCheck
from asr.recognition.decisions import Decisions
from asr.recognition.engine import Engine
from asr.recognition.movement import band_levels, doubted
from asr.recognition.pieces import Piece, cut_all, in_parts, load_pieces
from asr.recognition.profile import Profile, load_profile
from asr.recognition.wording import Wording
from asr.results import Seconds, Transcript, Word
from decoder import FormatError
from decoder.arrays import FloatArray
from decoder.lattice.slf import Origin
from training.run import Observer


@dataclass(frozen=True)
class Speaker:
    """What was estimated for a speaker; None where no pass needed it."""

    warp_factor: float | None
    gender: str | None


@dataclass(frozen=True)
class Batch:
    transcripts: tuple[Transcript, ...]  # in the order of the inputs
    failures: tuple[Problem, ...]  # inputs that gave no transcript, or only part of one
    warnings: tuple[Problem, ...]
    speakers: Mapping[str, Speaker]
    cpu_seconds: float  # in the workers, since the pass before where several are asked for


@dataclass(frozen=True)
class LatticeOutput:
    folder: Path
    phone_marks: bool


@dataclass(frozen=True)
class Job:
    model: Model
    wording: Wording
    passes: tuple[str, ...]
    profiles: Mapping[str, Path]  # by speaker
    lattice_files: Mapping[str, Path]  # by utterance, without the suffix; for the last pass
    phone_marks: bool


@dataclass
class _Outcome:
    words: dict[str, list[tuple[Piece, tuple[Word, ...]]]] = field(default_factory=dict)  # by pass
    cpu_seconds: dict[str, Seconds] = field(default_factory=dict)
    failures: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    speakers: dict[str, Speaker] = field(default_factory=dict)


def read_spectra(
    part: Sequence[Piece], model: Model, failures: list[Problem], warnings: list[Problem]
) -> tuple[list[Piece], list[FloatArray]]:
    """The pieces that can be read, and their spectra."""
    pieces, spectra, bandwidth = [], [], BandwidthCheck(model)
    for piece, samples in load_pieces(part, model.front_end.rate):
        if isinstance(samples, Problem):
            failures.append(samples)
            continue
        bandwidth.hear(str(piece.utterance.audio), samples)
        pieces.append(piece)
        spectra.append(model.front_end.spectra(samples))
    warnings += bandwidth.warnings()
    return pieces, spectra


def _transcribe_part(job: Job, part: Sequence[Piece]) -> _Outcome:
    clock, outcome, model = time.process_time(), _Outcome(), job.model
    pieces, spectra = read_spectra(part, model, outcome.failures, outcome.warnings)
    if not pieces:
        return outcome
    speaker = pieces[0].utterance.speaker
    try:
        profile = load_profile(job.profiles[speaker], model) if speaker in job.profiles else Profile()
    except InputError as error:
        outcome.failures.append(error.problem)
        profile = Profile()
    engine = Engine(model, spectra, profile)
    decisions, outputs = Decisions(engine, job.wording.closed), model.dictionary.lexicon.outputs
    levels = [band_levels(own, model.front_end) for own in spectra]
    for name in job.passes:
        try:
            words = decisions.words(name)
        except (FormatError, MemoryError) as error:
            if not engine.known_lattices:
                raise InputError("the model", str(error) or "does not fit in memory.") from error
            earlier = next(reversed(engine.known_lattices))
            words, message = (
                decisions.best_paths(earlier),
                f"pass {name} failed ({str(error) or 'out of memory'})",
            )
            outcome.warnings.append(
                Problem(f"speaker {speaker}", f"{message}, so {earlier}'s words are kept.")
            )
        words = [doubted(*both, model.front_end.frame_seconds) for both in zip(words, levels, strict=True)]
        found = zip(pieces, words, strict=True)
        outcome.words[name] = [
            (piece, job.wording.printed(own, outputs, piece.start)) for piece, own in found
        ]
        outcome.cpu_seconds[name] = time.process_time() - clock
        clock = time.process_time()
    if job.lattice_files:
        last = job.passes[-1]
        name = (*model.passes[last].combine, last)[0]
        name = name if name in engine.known_lattices else next(reversed(engine.known_lattices))
        lattices = engine.marked_lattices(name) if job.phone_marks else engine.lattices(name)
        for piece, lattice in zip(pieces, lattices, strict=True):
            stem = job.lattice_files[piece.utterance.id]
            suffix = ".slf" if piece.whole else f"@{piece.start:09.2f}.slf"
            path, utterance = stem.with_name(stem.name + suffix), piece.utterance
            origin = Origin(utterance.recording, utterance.channel_name, piece.start)
            try:
                save_lattice(path, lattice, model.passes[name].scales, utterance.id, origin)
            except InputError as error:
                outcome.failures.append(error.problem)
    outcome.failures += [pieces[index].utterance.problem(message) for index, message in engine.failures]
    outcome.warnings += [pieces[index].utterance.problem(message) for index, message in engine.warnings]
    outcome.speakers[speaker] = Speaker(
        next(reversed(profile.warp_factors.values()), None), engine.known_gender()
    )
    return outcome


def transcribe_corpus(
    model: Model,
    wording: Wording,
    corpus: Corpus,
    passes: Sequence[str],
    executor: Executor,
    observer: Observer,
    profiles: Mapping[str, Path],
    lattices: LatticeOutput | None,
    scratch: Path | None,
) -> dict[str, Batch]:
    """A batch for each of these passes, from one run. `scratch` is as for `cut_all`."""
    cuts, unreadable = cut_all(corpus.utterances, model.front_end.rate, executor, scratch)
    names = file_names([cut.utterance.id for cut in cuts]) if lattices else {}
    files = {utterance: lattices.folder / name for utterance, name in names.items()} if lattices else {}
    parts, outcomes = in_parts(cuts), []
    observer.advanced("Transcribing", 0, len(parts))
    job = Job(model, wording, tuple(passes), profiles, files, bool(lattices and lattices.phone_marks))
    for outcome in executor.map(partial(_transcribe_part, job), parts):
        outcomes.append(outcome)
        observer.advanced("Transcribing", len(outcomes), len(parts))

    failures = (*corpus.failures, *unreadable, *(problem for done in outcomes for problem in done.failures))
    warnings = tuple(
        dict.fromkeys([*corpus.warnings, *(note for done in outcomes for note in done.warnings)])
    )
    speakers = {name: speaker for done in reversed(outcomes) for name, speaker in done.speakers.items()}
    batches = {}
    for name in passes:
        heard: dict[str, list[Word]] = defaultdict(list)
        for piece, words in sorted(
            (item for done in outcomes for item in done.words.get(name, [])), key=lambda item: item[0].start
        ):
            heard[piece.utterance.id] += words
        transcripts = tuple(
            Transcript(u.id, tuple(heard[u.id]), u.recording, u.start, cut.end, u.channel_name, u.speaker)
            for cut in cuts
            if (u := cut.utterance).id in heard or not cut.pieces
        )
        seconds = sum(done.cpu_seconds.get(name, 0.0) for done in outcomes)
        batches[name] = Batch(transcripts, tuple(dict.fromkeys(failures)), warnings, speakers, seconds)
    return batches
