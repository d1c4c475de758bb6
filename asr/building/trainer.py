"""Training a model from corpora: the function behind `asr train`."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before `Workers` limits the threads)

from asr.building.corpora import Corpora, Material, gather_material, read_corpora
from asr.building.folders import WORK, claimed
from asr.building.language import LanguageSources, build_language
from asr.building.material import front_end_for
from asr.building.pipeline import Pipeline
from asr.building.plan import Config, Plan, read_plan
from asr.building.reporting import leave_report
from asr.building.tuning import Tuner
from asr.building.vocabulary import Vocabulary, guess_missing, read_vocabulary, spell_vocabulary
from asr.corpus import Corpus
from asr.errors import ArgumentError, PathName, Problem
from asr.files.arrays import FolderStore
from asr.model.folder import Model, save_part
from asr.parallel.workers import Workers
from asr.reports.training import Findings
from asr.text.g2p import PART as LETTER_TO_SOUND
from asr.text.matching import check_vocabulary
from decoder.model.dictionary import Dictionary
from decoder.model.phones import phone_set
from training.features import extract_features
from training.run import Observer, Run

MISSING_WORDS_SHOWN = 10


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


class _Listener(Observer):
    """Passes everything on, and remembers what was left out."""

    def __init__(self, observer: Observer) -> None:
        self.observer = observer
        self.reasons: dict[str, str] = {}

    def advanced(self, task: str, done: int, total: int) -> None:
        self.observer.advanced(task, done, total)

    def noted(self, message: str) -> None:
        self.observer.noted(message)

    def left_out(self, utterance: str, reason: str) -> None:
        if utterance not in self.reasons:
            self.reasons[utterance] = reason
            self.observer.left_out(utterance, reason)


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
    preset: str = "gmm",
    config: Config | None = None,
    work: PathName | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    device: str = "cpu",
    encoding: str | None = None,
    run_commands: bool = False,
    observer: Observer | None = None,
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
        preset: What to train: "base", "gmm", "full", "hub5" or "kingsbury".
        config: Changes to the preset, as a TOML file or a mapping.
        work: Where stages are kept. By default `work` in the model's folder.
        jobs: Worker processes. By default, one for each core.
        scheduler: The address of a Dask scheduler whose workers are used instead.
        device: Where PyTorch trains a network.
        encoding: Of text files that are not Unicode.
        run_commands: Allow the shell commands of a Kaldi `wav.scp` to run.
        observer: Hears of progress and warnings.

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
    plan, listener = read_plan(preset, config, encoding, device), _Listener(observer or Observer())
    sources = LanguageSources(lm, texts, encoding, plan.language_models)

    corpus = read_corpora(corpora, encoding, run_commands)
    development = None if dev is None else read_corpora(dev, encoding, run_commands)
    vocabulary = _first_vocabulary(None if letters else lexicon or corpus.lexicon, corpus, sources, listener)
    material = gather_material(corpus, development, vocabulary, listener)

    folder = Path(output)
    stages = folder / WORK if work is None else Path(work)
    with claimed(folder, stages), Workers(jobs, scheduler) as workers:
        build = _Build(Run(workers, FolderStore(stages.resolve()), listener), listener, stages.resolve())
        if guess_pronunciations and vocabulary.source is not None:
            missing = material.report.missing_words
            material = material.in_vocabulary(guess_missing(build.run, vocabulary, missing))
        model = build.language_models(plan, material, sources)
        pipeline = build.acoustic_models(plan, material, model)
        if material.holds_out_its_own:
            build.learn_from_held_out(pipeline, material, sources)
        return build.save(folder, pipeline, material)


def _first_vocabulary(
    lexicon: PathName | None, corpus: Corpus, sources: LanguageSources, observer: Observer
) -> Vocabulary:
    if lexicon is not None:
        return read_vocabulary(lexicon, sources.encoding)
    vocabulary = spell_vocabulary(corpus, sources)
    observer.noted(f"With no lexicon, letters are the phones: {' '.join(vocabulary.lexicon.phones)}")
    return vocabulary


@dataclass
class _Build:
    """The phases that need workers and a work folder, and what they find on the way."""

    run: Run
    listener: _Listener
    work: Path
    warnings: list[Problem] = field(default_factory=list)
    unread: dict[str, str] = field(default_factory=dict)  # the reason for each utterance without features

    def language_models(self, plan: Plan, material: Material, sources: LanguageSources) -> Model:
        """A model that has nothing else yet."""
        for problem in material.report.missing_word_warnings()[:MISSING_WORDS_SHOWN]:
            self.listener.noted(f"warning: {problem}")
        lexicon = material.vocabulary.lexicon
        language = build_language(self.run, sources, lexicon.words, material.kept, material.held_out)
        parts = {name: save_part(self.work, arrays) for name, arrays in language.parts.items()}
        front_end = plan.front_end or front_end_for(material.report.rates)
        model = Model(front_end, plan.passes, parts, language.class_weight)
        source = str(sources.arpa or material.vocabulary.source or "the corpus")
        self.warnings += [*language.warnings, *check_vocabulary(lexicon, model.language_model, source)]
        for problem in self.warnings:
            self.listener.noted(f"warning: {problem}")
        return model

    def acoustic_models(self, plan: Plan, material: Material, model: Model) -> Pipeline:
        data = extract_features(self.run, material.kept, model.front_end)
        tuner = Tuner(self.run, material.held_out, model.front_end) if material.held_out else None
        self.unread = dict(self.listener.reasons)
        # Training knows the spoken words alone, so other words can join the lexicon without undoing it.
        lexicon = material.vocabulary.lexicon
        used = lexicon.restricted({word for recording in material.spoken for word in recording.words})
        dictionary = Dictionary.of(used, phone_set(lexicon.phones))
        pipeline = Pipeline(self.run, plan, data, lexicon, dictionary, model, tuner, self.work)
        pipeline.build()
        if material.vocabulary.letter_to_sound:
            pipeline.add_part(LETTER_TO_SOUND, material.vocabulary.letter_to_sound)
        return pipeline

    def learn_from_held_out(self, pipeline: Pipeline, material: Material, sources: LanguageSources) -> None:
        pipeline.add_held_out(extract_features(self.run, material.held_out, pipeline.model.front_end))
        if sources.arpa is None and not sources.texts:
            language = build_language(self.run, sources, pipeline.lexicon.words, material.spoken, ())
            for name, arrays in language.parts.items():
                pipeline.add_part(name, arrays)

    def save(self, folder: Path, pipeline: Pipeline, material: Material) -> Training:
        record = _record(material, pipeline)
        model = replace(pipeline.model, training=record)
        model.save(folder)
        failures = (*material.failures, *(Problem(name, reason) for name, reason in self.unread.items()))
        reasons = self.listener.reasons
        left_out = tuple(Problem(name, reason) for name, reason in reasons.items() if name not in self.unread)
        findings = Findings(
            left_out=(*failures, *left_out),
            warnings=(*material.report.corpus.warnings, *self.warnings),
            uses=Counter(word for recording in material.spoken for word in recording.words),
        )
        page = leave_report(folder, model, pipeline, findings)
        guessed = material.vocabulary.guessed
        return Training(folder, failures, left_out, record["missing_words"], record, guessed, page)


def _record(material: Material, pipeline: Pipeline) -> dict[str, Any]:
    """For the manifest."""
    spoken, vocabulary = material.spoken, material.vocabulary
    return {
        "utterances": len(spoken),
        "speakers": len({recording.speaker for recording in spoken}),
        "hours": round(sum(recording.seconds for recording in spoken) / 3600, 3),
        "held_out_words": sum(len(recording.words) for recording in material.held_out),
        **pipeline.record(),
        "missing_words": dict(material.report.missing_words.most_common()),
        "guessed_words": vocabulary.guessed,
        "guessing_phone_error": vocabulary.phone_error,
        "letters_as_phones": vocabulary.source is None,
    }
