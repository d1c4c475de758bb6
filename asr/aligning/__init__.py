"""Aligning transcripts with their audio, down to phones, and flagging where the two disagree."""

from collections.abc import Sequence
from pathlib import Path

from asr.aligning.batch import Alignments, align_utterances
from asr.aligning.texts import tied, untied, with_text, with_text_file
from asr.corpus import Corpus, read_corpus
from asr.corpus.annotations import tier_names, with_tiers
from asr.corpus.folders import is_file
from asr.corpus.tier_channels import with_tier_channels
from asr.errors import InputError, PathName
from asr.model.folder import Model
from asr.parallel.workers import Workers
from asr.results import Transcript
from training.run import Observer

__all__ = ["Alignments", "align", "align_corpus", "with_text_file"]


def align(audio: PathName, text: str, *, model: PathName | None = None) -> Transcript:
    """The times of a transcript's words and phones. See the result's `flags`. Raises InputError.

    Args:
        audio: One file of any length.
        text: What is said in it, as ordinary text.
        model: A model's folder or name. By default, the bundled English.

    >>> align("talk.wav", "Dr. Lee paid $5 in 1999.").words[0].phones
    """
    if not isinstance(text, str) or (Path(text).suffix[1:].isalnum() and is_file(Path(text))):
        raise InputError("text", "must be the transcript itself. Read its file first.")
    done = align_corpus(with_text(Path(audio), text), model=model, jobs=1)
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
    tier: str | Sequence[str] | None = None,
    channels: str | None = None,
) -> Alignments:
    """Aligns every utterance. One that fails is listed, and the rest are aligned.

    Args:
        corpus: In any layout; or from `with_text_file`, for one recording and its transcript's file.
        model: A model's folder or name. By default, the bundled English.
        jobs: The number of worker processes. By default, one for each core.
        scheduler: The address of a Dask cluster to work on.
        observer: Is told of the progress.
        tier: The names of the TextGrid or ELAN tiers to align, in which `*` stands for any text. By default,
            all that are speakers.
        channels: "apart" gives each speaker's tier its own channel, and "mix" mixes them. By default only
            SPHERE calls are kept apart.

    >>> align_corpus(with_text_file("talk.wav", "talk.TextGrid"), channels="apart").transcripts
    """
    opened = Model.open(model)
    corpus = corpus if isinstance(corpus, Corpus) else read_corpus(corpus)
    corpus = with_tier_channels(with_tiers(corpus, tier_names(tier)), channels)
    with Workers(jobs, scheduler) as workers:
        return untied(align_utterances(opened, tied(corpus), workers, observer or Observer()))
