"""Aligning transcripts with their audio, down to phones, and flagging where the two disagree."""

from pathlib import Path

from asr.aligning.batch import Alignments, align_utterances
from asr.aligning.texts import with_words
from asr.corpus import Corpus, read_corpus
from asr.corpus.folders import is_file
from asr.errors import InputError, PathName
from asr.model.folder import Model
from asr.parallel.workers import Workers
from asr.results import Transcript
from training.run import Observer

__all__ = ["Alignments", "align", "align_corpus"]


def align(audio: PathName, text: str, *, model: PathName | None = None) -> Transcript:
    """One audio file of any length, and what is said in it as ordinary text. See the result's `flags`.

    >>> align("talk.wav", "Dr. Lee paid $5 in 1999.").words[0].phones
    """
    if not isinstance(text, str) or (Path(text).suffix[1:].isalnum() and is_file(Path(text))):
        raise InputError("text", "must be the transcript itself. Read its file first.")
    done = align_corpus(with_words(Path(audio), text.split()), model=model, jobs=1)
    if not done.transcripts:
        problem = done.failures[0]
        raise InputError(problem.source, problem.message, problem.line)
    return done.transcripts[0]


def align_corpus(
    corpus: Corpus | PathName,
    *,
    model: PathName | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    observer: Observer | None = None,
) -> Alignments:
    """A corpus in any layout. An utterance that fails is listed, and the rest are aligned."""
    opened = Model.open(model)
    corpus = corpus if isinstance(corpus, Corpus) else read_corpus(corpus)
    with Workers(jobs, scheduler) as workers:
        return align_utterances(opened, corpus, workers, observer or Observer())
