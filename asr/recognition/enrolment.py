"""Estimating speakers' transforms ahead of recognition."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from asr.corpus import Corpus, file_names
from asr.errors import InputError, Problem
from asr.files.atomic import check_writable
from asr.model.folder import Model
from asr.model.profile import SUFFIX, save_profile
from asr.recognition.adapting import Transcripts
from asr.recognition.engine import Engine
from asr.recognition.pieces import CutUtterance, Piece, cut_all, in_parts, load_part
from asr.text.matching import match_transcripts
from training.run import Observer
from training.screening import UNALIGNED

MOST_AUDIO = 1800.0  # seconds of a speaker; transforms gain nothing from more


@dataclass(frozen=True)
class Enrolment:
    """The speakers' files that were written, and what went wrong."""

    files: dict[str, Path]  # by speaker
    failures: tuple[Problem, ...]
    warnings: tuple[Problem, ...]


def adapt_corpus(
    model: Model, corpus: Corpus, folder: Path, supervised: bool, executor: Executor, observer: Observer
) -> Enrolment:
    """Writes to `folder` the transforms that adapt the `model` to each speaker of the `corpus`.

    If `supervised`, they are estimated from the transcripts, and otherwise from what is recognised.
    """
    if not any(step.supervision for step in model.passes.by_name.values()):
        raise InputError("the model", "has no pass that adapts. Train it with `preset=gmm`.")
    check_writable(folder)
    cuts, failures = cut_all(corpus.utterances, model.front_end.rate, executor)
    if supervised:
        failures += [
            cut.utterance.problem("has no transcript to adapt to.") for cut in cuts if not cut.utterance.words
        ]
        cuts = [_whole(cut) for cut in cuts if cut.utterance.words]
    parts = list({part[0].utterance.speaker: part for part in reversed(in_parts(cuts, MOST_AUDIO))}.values())
    names = file_names(sorted(part[0].utterance.speaker for part in parts))
    paths = {speaker: folder / f"{name}{SUFFIX}" for speaker, name in names.items()}
    files: dict[str, Path] = {}
    warnings = list(corpus.warnings)
    for done, found in enumerate(executor.map(partial(_adapt, model, paths, supervised), parts), start=1):
        files |= found.files
        failures += found.failures
        warnings += found.warnings
        observer.advanced("Adapting", done, len(parts))
    return Enrolment(files, (*corpus.failures, *failures), tuple(dict.fromkeys(warnings)))


def _whole(cut: CutUtterance) -> CutUtterance:
    """A transcript cannot be divided among pieces."""
    return CutUtterance(
        cut.utterance, cut.end, (Piece(cut.utterance, cut.utterance.start, cut.end, whole=True),)
    )


def _adapt(model: Model, paths: dict[str, Path], supervised: bool, part: Sequence[Piece]) -> Enrolment:
    loaded = load_part(part, model)
    pieces, failures, warnings = loaded.pieces, loaded.failures, loaded.warnings
    if not pieces:
        return Enrolment({}, tuple(failures), tuple(warnings))
    speaker, supervisor = pieces[0].utterance.speaker, None
    source = f"speaker {speaker}"
    if supervised:
        transcripts, missing = match_transcripts(
            (piece.utterance.words or () for piece in pieces), model.dictionary.lexicon
        )
        supervisor = Transcripts(model, transcripts)
        if missing:
            words = " ".join(word for word, _ in missing.most_common(5))
            warnings.append(
                Problem(source, f"the lexicon lacks {len(missing)} of the words, such as: {words}")
            )
    engine = Engine(model, loaded.speech, supervisor=supervisor)
    for name in model.passes.needed_for(model.passes.final):
        if model.passes[name].system:
            engine.speaker.adapted(name)
    if supervised:
        alignments = engine.speaker.supervision(model.passes.first)
        failures += [
            piece.utterance.problem(UNALIGNED)
            for piece, found in zip(pieces, alignments, strict=True)
            if not found
        ]
    warnings += [pieces[index].utterance.problem(message) for index, message in engine.warnings]
    failures += [pieces[index].utterance.problem(message) for index, message in engine.failures]
    if not any(transform.to_arrays() for transform in engine.speaker.profile.transforms.values()):
        failures.append(Problem(source, "has too little speech to adapt to. Give ten seconds or more."))
        return Enrolment({}, tuple(failures), tuple(warnings))
    engine.speaker.known_gender()
    save_profile(paths[speaker], engine.speaker.profile, model)
    return Enrolment({speaker: paths[speaker]}, tuple(failures), tuple(warnings))


def find_profiles(path: Path, corpus: Corpus) -> tuple[dict[str, Path], list[Problem]]:
    """One file serves every speaker; a folder serves those whose names it has."""
    speakers = sorted({utterance.speaker for utterance in corpus.utterances})
    if path.is_file():
        return dict.fromkeys(speakers, path), []
    if not path.is_dir():
        raise InputError(path, "does not exist. Give a file or a folder that `asr adapt` wrote.")
    paths = {speaker: path / f"{name}{SUFFIX}" for speaker, name in file_names(speakers).items()}
    found = {speaker: file for speaker, file in paths.items() if file.is_file()}
    return found, [
        Problem(str(path), f"has nothing for speaker {name}, who is adapted anew.")
        for name in speakers
        if name not in found
    ]
