"""`asr validate`: every problem of a corpus and its lexicon, in one run."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import rich.progress
import typer
from rich.console import Console

from asr.cli.options import Encoding, RunCommands, Track
from asr.cli.terminal import emit, finish
from asr.corpus import Corpus, Utterance, join_corpora, read_corpus
from asr.corpus.validation import validate
from asr.errors import InputError
from asr.files.lexicons import load_lexicon
from asr.progress import say


def command(
    corpora: Annotated[list[Path], typer.Argument(metavar="CORPUS...", help="A corpus in any layout.")],
    lexicon: Annotated[
        Path | None, typer.Option(help="Pronunciations. Default: the corpus's own, if it has any.")
    ] = None,
    letters: Annotated[bool, typer.Option("--letters", help="Ignore the corpus's own lexicon.")] = False,
    encoding: Encoding = None,
    run_commands: RunCommands = False,
    headers_only: Annotated[
        bool, typer.Option("--headers-only", help="Do not decode the audio, as before training.")
    ] = False,
    track: Track = None,
) -> None:
    """List every problem of a corpus and its lexicon.

    Example: asr validate corpus/ --lexicon words.dic
    """
    corpus = join_corpora([_read(path, encoding, run_commands, track) for path in corpora])
    pronunciations = None
    if path := lexicon or (None if letters else corpus.lexicon):
        try:
            pronunciations, faults = load_lexicon(path, encoding)
        except InputError as error:
            faults = [error.problem]
        corpus = replace(corpus, failures=(*corpus.failures, *faults))
    report = validate(corpus, pronunciations, decode=not headers_only, progress=_with_bar)
    for note in (*report.missing_word_warnings(), *report.corpus.warnings):
        say(f"warning: {note}")
    try:
        finish(report.corpus.failures, anything_done=bool(report.corpus.utterances))
    finally:  # the summary comes last, where a long list does not push it off the screen
        emit([report.summary()])


def _read(path: Path, encoding: str | None, run_commands: bool, track: int | None) -> Corpus:
    try:
        return read_corpus(path, encoding=encoding, run_commands=run_commands, track=track)
    except InputError as error:
        return Corpus((), (error.problem,))


def _with_bar(utterances: Sequence[Utterance]) -> Iterable[Utterance]:
    console = Console(stderr=True)
    return rich.progress.track(
        utterances, "Checking", console=console, transient=True, disable=not sys.stderr.isatty()
    )
