"""Training a model from corpora: the function behind `asr train`."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before `Workers` limits the threads)

from asr.building.folders import WORK, claimed
from asr.building.language import LanguageSources, build_language
from asr.building.material import front_end_for, hold_out, recordings_of
from asr.building.pipeline import Pipeline
from asr.building.plan import Config, read_plan
from asr.building.reporting import leave_report
from asr.building.tuning import Tuner
from asr.building.vocabulary import Vocabulary, guess_missing, spell_vocabulary
from asr.corpus import Corpus, join_corpora, read_corpus
from asr.errors import InputError, Problem
from asr.guessing import PART as LETTER_TO_SOUND
from asr.lexicons import check_vocabulary, load_lexicon
from asr.model import Model, save_part
from asr.reports.training import Findings
from asr.store import FolderStore
from asr.validation import validate
from asr.workers import Workers
from decoder.model.dictionary import Dictionary
from decoder.model.phones import phone_set
from training.features import extract_features
from training.run import Observer, Run

PathName = str | PathLike[str]
Corpora = Corpus | PathName | Iterable[Corpus | PathName]

MISSING_WORDS_SHOWN = 10


@dataclass(frozen=True)
class Training:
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


def _read(corpora: Corpora, encoding: str | None, run_commands: bool) -> Corpus:
    given = [corpora] if isinstance(corpora, Corpus | str | PathLike) else corpora
    return join_corpora(
        [
            item
            if isinstance(item, Corpus)
            else read_corpus(Path(item), encoding=encoding, run_commands=run_commands)
            for item in given
        ]
    )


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

    The arguments are the options of `asr train`; `config` may also be a mapping.
    """
    texts = (lm_text,) if isinstance(lm_text, str | PathLike) else tuple(lm_text)
    if lm is not None and texts:
        raise InputError(
            "--lm-text", "cannot go with --lm. Give one of them, or mix models with `asr lm mix`."
        )
    if letters and lexicon is not None:
        raise InputError("--letters", "cannot go with --lexicon. Give one of them.")
    plan, listener = read_plan(preset, config, encoding, device), _Listener(observer or Observer())
    corpus = _read(corpora, encoding, run_commands)
    sources = LanguageSources(lm, texts, encoding, plan.language_models)
    lexicon = None if letters else lexicon or corpus.lexicon
    failures: list[Problem] = []
    if lexicon is None:
        vocabulary = spell_vocabulary(corpus, sources)
        listener.noted(f"With no lexicon, letters are the phones: {' '.join(vocabulary.lexicon.phones)}")
    else:
        words, failures = load_lexicon(lexicon, encoding)
        vocabulary = Vocabulary(words)

    report = validate(corpus, vocabulary.lexicon)
    spoken, problems = recordings_of(report)
    failures += [*report.corpus.failures, *problems]
    if dev is None:
        kept, held_out = hold_out(spoken)
    else:
        checked = validate(_read(dev, encoding, run_commands), vocabulary.lexicon)
        kept, (held_out, problems) = spoken, recordings_of(checked)
        failures += [*checked.corpus.failures, *problems]
    for problem in failures:
        listener.noted(str(problem))
    for problem in report.corpus.warnings:
        listener.noted(f"warning: {problem}")
    listener.noted(report.summary())
    if not held_out:
        listener.noted("warning: there is nothing to tune on, so scales keep their defaults. Give --dev.")
    if not any(recording.weight > 0 for recording in kept):
        raise InputError("the corpus", "has no utterance that can be used. `asr validate` says why.")
    if report.missing_words.total() == sum(
        len(utterance.words or ()) for utterance in report.corpus.utterances
    ):
        raise InputError(
            lexicon or "the lexicon", "has none of the transcripts' words. Give a lexicon for their language."
        )

    folder, front_end = Path(output), plan.front_end or front_end_for(report.rates)
    work = folder / WORK if work is None else Path(work)
    with claimed(folder, work), Workers(jobs, scheduler) as workers:
        run = Run(workers, FolderStore(work.resolve()), listener)
        if guess_pronunciations and lexicon is not None:
            vocabulary = guess_missing(run, vocabulary.lexicon, report.missing_words)
            spoken, kept, held_out = map(vocabulary.respelled, (spoken, kept, held_out))
        words = vocabulary.lexicon
        report = replace(report, missing_words=vocabulary.lacking(report.missing_words))
        for problem in report.missing_word_warnings()[:MISSING_WORDS_SHOWN]:
            listener.noted(f"warning: {problem}")

        language = build_language(run, sources, words.words, kept, held_out)
        model = Model(front_end, plan.passes, {}, language.class_weight)
        model = model.with_parts(
            {name: save_part(work.resolve(), arrays) for name, arrays in language.parts.items()}
        )
        source = str(lm or lexicon or "the corpus")
        doubts = [*language.warnings, *check_vocabulary(words, model.language_model, source)]
        for problem in doubts:
            listener.noted(f"warning: {problem}")
        del language

        data = extract_features(run, kept, front_end)
        tuner = Tuner(run, held_out, front_end) if held_out else None
        failures += [Problem(utterance, reason) for utterance, reason in listener.reasons.items()]
        unread = set(listener.reasons)
        # Training knows the spoken words alone, so other words can join the lexicon without undoing it.
        used = words.restricted({word for recording in spoken for word in recording.words})
        dictionary = Dictionary.of(used, phone_set(words.phones))
        pipeline = Pipeline(run, plan, data, words, dictionary, model, tuner, work.resolve())
        pipeline.build()
        if vocabulary.letter_to_sound:
            pipeline.add_part(LETTER_TO_SOUND, vocabulary.letter_to_sound)
        if dev is None and held_out:
            pipeline.add_held_out(extract_features(run, held_out, front_end))
            if lm is None and not texts:
                for name, arrays in build_language(run, sources, words.words, spoken, ()).parts.items():
                    pipeline.add_part(name, arrays)

        missing = dict(report.missing_words.most_common())
        record = {
            "utterances": len(spoken),
            "speakers": len({recording.speaker for recording in spoken}),
            "hours": round(sum(recording.seconds for recording in spoken) / 3600, 3),
            "held_out_words": sum(len(recording.words) for recording in held_out),
            **pipeline.record(),
            "missing_words": missing,
            "guessed_words": vocabulary.guessed,
            "guessing_phone_error": vocabulary.phone_error,
            "letters_as_phones": lexicon is None,
        }
        model = replace(pipeline.model, training=record)
        model.save(folder)
        left_out = tuple(Problem(name, why) for name, why in listener.reasons.items() if name not in unread)
        findings = Findings(
            left_out=(*failures, *left_out),
            warnings=(*report.corpus.warnings, *doubts),
            uses=Counter(word for recording in spoken for word in recording.words),
        )
        page = leave_report(folder, model, pipeline, findings)
    return Training(folder, tuple(failures), left_out, missing, record, vocabulary.guessed, page)
