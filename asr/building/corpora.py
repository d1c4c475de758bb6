"""The first phase of training: the user's corpora, checked, and divided into what is trained and tuned on."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from asr.building.material import hold_out, recordings_of
from asr.building.vocabulary import Vocabulary
from asr.corpus import Corpus, join_corpora, read_corpus
from asr.corpus.validation import Report, validate
from asr.errors import InputError, PathName, Problem
from training.data import Recording
from training.run import Observer

Corpora = Corpus | PathName | Iterable[Corpus | PathName]


def read_corpora(corpora: Corpora, encoding: str | None, run_commands: bool, track: int | None) -> Corpus:
    def read(corpus: Corpus | PathName) -> Corpus:
        if isinstance(corpus, Corpus):
            return corpus
        return read_corpus(Path(corpus), encoding=encoding, run_commands=run_commands, track=track)

    given = [corpora] if isinstance(corpora, Corpus | str | PathLike) else corpora
    return join_corpora(list(map(read, given)))


@dataclass(frozen=True)
class Material:
    vocabulary: Vocabulary
    report: Report  # on the training corpus
    spoken: list[Recording]  # all of that corpus that can be used
    kept: list[Recording]  # those of them that are not held out
    held_out: list[Recording]  # the others, or those of a development corpus
    failures: list[Problem]

    @property
    def holds_out_its_own(self) -> bool:
        return len(self.kept) < len(self.spoken)

    def in_vocabulary(self, vocabulary: Vocabulary) -> "Material":
        """With the spellings of one that has grown."""
        report = replace(self.report, missing_words=vocabulary.lacking(self.report.missing_words))
        spoken, kept, held_out = map(vocabulary.respelled, (self.spoken, self.kept, self.held_out))
        return Material(vocabulary, report, spoken, kept, held_out, self.failures)


def gather_material(
    corpus: Corpus, dev: Corpus | None, vocabulary: Vocabulary, observer: Observer
) -> Material:
    """Says what is wrong with the corpora, and refuses those that nothing can be learnt from."""
    report = validate(corpus, vocabulary.lexicon)
    if vocabulary.has_trained_phones:
        about_audio = tuple(problem for problem in report.corpus.warnings if problem.source != "lexicon")
        report = replace(report, corpus=replace(report.corpus, warnings=about_audio))
    spoken, problems = recordings_of(report)
    failures = [*vocabulary.failures, *report.corpus.failures, *problems]
    warnings = list(report.corpus.warnings)
    if dev is None:
        kept, held_out = hold_out(spoken)
    else:
        dev_report = validate(dev, vocabulary.lexicon)
        kept, (held_out, problems) = spoken, recordings_of(dev_report)
        failures += [*dev_report.corpus.failures, *problems]
        warnings += [problem for problem in dev_report.corpus.warnings if problem.source != "lexicon"]
    for problem in failures:
        observer.noted(str(problem))
    for problem in warnings:
        observer.noted(f"warning: {problem}")
    observer.noted(report.summary())
    if not held_out:
        observer.noted("warning: there is nothing to tune on, so scales keep their defaults. Give `dev=`.")
    if not any(recording.weight > 0 for recording in kept):
        raise InputError("the corpus", "has no utterance that can be used. `asr validate` says why.")
    word_count = sum(len(utterance.words or ()) for utterance in report.corpus.utterances)
    if report.missing_words.total() == word_count:
        advice = "Give a lexicon for their language."
        raise InputError(vocabulary.source or "the lexicon", f"has none of the transcripts' words. {advice}")
    return Material(vocabulary, report, spoken, kept, held_out, failures)
