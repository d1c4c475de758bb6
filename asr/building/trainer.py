"""Training a model from corpora: the function behind `asr train`."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before `Workers` limits the threads)

from adaptation.network_system import NetworkSystem
from asr.building.corpora import Corpora, gather_material, read_corpora
from asr.building.folders import WORK, claimed
from asr.building.language import LanguageSources
from asr.building.phases import Phases, Witness
from asr.building.pipeline import Pipeline
from asr.building.plan import Config, Plan, check_pytorch, read_plan
from asr.building.reporting import leave_report
from asr.building.vocabulary import (
    first_vocabulary,
    vocabulary_of_model,
)
from asr.errors import ArgumentError, PathName, Problem
from asr.files.arrays import FolderStore
from asr.model.folder import Model
from asr.model.pretrained import DEFAULT_ENCODER, Pretrained
from asr.parallel.workers import Workers
from asr.reports.training import Findings
from training.run import Observer, Run

DEFAULT_PRESET = "gmm"


@dataclass(frozen=True)
class Training:
    """What `train` made, and what it could not use."""

    model: Path
    failures: tuple[Problem, ...]  # inputs that could not be read or used
    left_out: tuple[Problem, ...]  # utterances that a stage could not use, such as those that do not align
    missing_words: Mapping[str, int]  # absorbed by the garbage model
    record: Mapping[str, Any]  # as in the manifest: each system's size and each pass's held-out WER
    guessed_words: Mapping[str, list[str]]  # the pronunciations given to words that the lexicon lacks
    report: Path | None  # the HTML page; None if it could not be made


def train(
    corpora: Corpora,
    output: PathName,
    *,
    lexicon: PathName | None = None,
    letters: bool = False,
    guess_pronunciations: bool = True,
    lm: PathName | None = None,
    lm_text: PathName | Iterable[PathName] = (),
    dev: Corpora | None = None,
    preset: str = DEFAULT_PRESET,
    config: Config | None = None,
    work: PathName | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    device: str = "cpu",
    encoding: str | None = None,
    run_commands: bool = False,
    observer: Observer | None = None,
    encoder: PathName | None = None,
    from_model: PathName | None = None,
    track: int | None = None,
) -> Training:
    """Trains a model into the folder `output`. Run again, it redoes only what has changed.

    Args:
        corpora: One or more corpora, as paths in any layout or as `Corpus` objects.
        output: The model's folder: a new or empty one, or that of an earlier run.
        lexicon: Pronunciations. By default the corpus's own; without any, letters are the phones.
        letters: Use letters as phones, even if the corpus has a lexicon.
        guess_pronunciations: Guess the transcripts' words that the lexicon lacks (G2P).
        lm: An ARPA language model.
        lm_text: Texts to estimate language models from. By default, the transcripts alone.
        dev: Other speakers to tune on. By default a tenth of the corpora is held out.
        preset: What to train: "base", "gmm", "full", "pretrained", "hub5" or "kingsbury".
        config: Changes to the preset, as a TOML file or a mapping.
        work: Where stages are kept. By default `work` in the model's folder.
        jobs: Worker processes. By default, one for each core.
        scheduler: The address of a Dask scheduler whose workers are used instead.
        device: Where PyTorch trains a network.
        encoding: Of text files that are not Unicode.
        run_commands: Allow the shell commands of a Kaldi `wav.scp` to run.
        observer: Hears of progress and warnings.
        encoder: The Whisper model of the preset "pretrained": a name on huggingface.co, or a folder.
        from_model: A model to go on from, by its folder or name, in place of a preset.
        track: The sound track of files that have several, counted from 1. By default, the one that plays.

    Raises:
        InputError: If nothing can be trained. Single bad utterances are listed in the result instead.

    >>> train("corpus", "model", lexicon="lexicon.txt", preset="base").failures
    """
    texts = (lm_text,) if isinstance(lm_text, str | PathLike) else tuple(lm_text)
    if lm is not None and texts:
        raise ArgumentError(
            "lm_text", "cannot go with `lm=`. Give one of them, or mix models with `asr lm mix`."
        )
    if letters and lexicon is not None:
        raise ArgumentError("letters", "cannot go with `lexicon=`. Give one of them.")
    start = None if from_model is None else _open_start(from_model, output, preset, letters, device)
    plan, witness = (
        read_plan(preset, config, encoding, device, start is not None),
        Witness(observer or Observer()),
    )
    pretrained = _find_encoder(plan, start, encoder)
    sources = LanguageSources(lm, texts, encoding, plan.language_models)

    corpus = read_corpora(corpora, encoding, run_commands, track)
    development = None if dev is None else read_corpora(dev, encoding, run_commands, track)
    if start is not None:
        vocabulary = vocabulary_of_model(start, lexicon, encoding)
    else:
        vocabulary = first_vocabulary(
            None if letters else lexicon or corpus.lexicon, corpus, sources, witness
        )
    material = gather_material(corpus, development, vocabulary, witness)

    folder = Path(output)
    stages = folder / WORK if work is None else Path(work)
    with claimed(folder, stages), Workers(jobs, scheduler) as workers:
        run = Run(workers, FolderStore(stages.resolve()), witness)
        phases = Phases(run, witness, stages.resolve(), plan, sources, material)
        if pretrained is not None:
            phases.check_room_for_states(pretrained)
        pipeline: Pipeline
        if start is None:
            if guess_pronunciations:
                phases.guess_pronunciations()
            pipeline = phases.train_from_nothing(pretrained)
        else:
            pipeline = phases.go_on_from(start, guess_pronunciations)
        return _save(folder, pipeline, phases)


def _open_start(name: PathName, output: PathName, preset: str, letters: bool, device: str) -> Model:
    if preset != DEFAULT_PRESET or letters:
        raise ArgumentError(
            "from_model", "keeps the model's systems and phones. Leave out `preset=` and `letters=`."
        )
    if Path(name).resolve() == Path(output).resolve():
        raise ArgumentError("output", "is the model to go on from, which would be lost. Name another folder.")
    start = Model.open(name)
    if any(isinstance(start.system(system), NetworkSystem) for system in start.system_names):
        check_pytorch(device)
    return start


def _find_encoder(plan: Plan, start: Model | None, name: PathName | None) -> Pretrained | None:
    """It is fetched and tried now, before any long work."""
    wanted = [network.inputs.encoder for network in plan.networks if network.inputs.encoder]
    if name is not None and (start is not None or not wanted):
        raise ArgumentError("encoder", "is for a new model on an encoder. Give `preset=pretrained` with it.")
    if start is not None:
        if start.encoder is not None:
            start.encoder.weights("encoder", "layer_norm")
        return start.encoder
    if not wanted:
        return None
    pretrained = Pretrained.named(name or DEFAULT_ENCODER)
    pretrained.encoder(wanted[0].layers)
    return pretrained


def _save(folder: Path, pipeline: Pipeline, phases: Phases) -> Training:
    material, record = phases.material, phases.record(pipeline)
    model = replace(pipeline.model, training=record)
    model.save(folder)
    failures = (*material.failures, *(Problem(name, reason) for name, reason in phases.unread.items()))
    reasons = phases.witness.reasons
    left_out = tuple(Problem(name, reason) for name, reason in reasons.items() if name not in phases.unread)
    findings = Findings(
        left_out=(*failures, *left_out),
        warnings=(*material.report.corpus.warnings, *phases.warnings),
        uses=Counter(word for recording in material.spoken for word in recording.words),
    )
    page = leave_report(folder, model, pipeline, findings)
    guessed = material.vocabulary.guessed
    return Training(folder, failures, left_out, record["missing_words"], record, guessed, page)
