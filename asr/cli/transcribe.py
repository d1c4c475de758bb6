"""`asr transcribe`: from audio to words, in any output format."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from asr.cli.destinations import files_for, write_to
from asr.cli.options import (
    Channels,
    Destination,
    Encoding,
    Jobs,
    Mirror,
    ModelFolder,
    RunCommands,
    Scheduler,
    Track,
)
from asr.cli.terminal import finish
from asr.corpus import read_inputs
from asr.errors import InputError, Problem
from asr.files.atomic import check_writable
from asr.files.audio import STANDARD_INPUT, standard_input_file
from asr.files.keeping import is_our_output
from asr.formats import FORMATS, format_for
from asr.model.folder import BUNDLED, folder_of
from asr.progress import Progress, say
from asr.recognition.recognizer import Recognizer
from asr.results import Transcript

DASH = Path("-")
LOW_CONFIDENCE, FEWEST_WORDS = 0.75, 20  # the mean over a run of at least so many words
SUGGESTION = "Many of these words are unsure. For fewer errors, try -m english-whisper (extra whisper)."


def command(
    inputs: Annotated[
        list[Path],
        typer.Argument(
            metavar="INPUT...", help="Audio files, folders of them, corpora, or - for standard input."
        ),
    ],
    model: ModelFolder = None,
    output: Destination = None,
    format: Annotated[
        str | None,
        typer.Option(metavar="|".join(FORMATS), help="Default: by the output's extension, or text."),
    ] = None,
    mirror: Mirror = False,
    passes: Annotated[
        str,
        typer.Option(metavar="first|all|NAME", help="One unadapted search, every pass, or up to this one."),
    ] = "all",
    words: Annotated[Path | None, typer.Option(help="Names and terms to add and favour, one a line.")] = None,
    lm_text: Annotated[
        Path | None, typer.Option(help="Text like the speech, to mix into the language models.")
    ] = None,
    grammar: Annotated[
        Path | None, typer.Option(help="A JSGF grammar: only its sentences are recognised.")
    ] = None,
    lm: Annotated[Path | None, typer.Option(help="An ARPA model in place of the model's own.")] = None,
    lexicon: Annotated[Path | None, typer.Option(help="A lexicon in place of the model's own.")] = None,
    lattices: Annotated[Path | None, typer.Option(help="A folder for each utterance's SLF lattice.")] = None,
    phone_marks: Annotated[
        bool, typer.Option("--phone-marks", help="Put each word's phones and states in the lattices.")
    ] = False,
    transforms: Annotated[
        Path | None, typer.Option(help="A speaker's file, or the folder, from `asr adapt`.")
    ] = None,
    channels: Channels = None,
    track: Track = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    encoding: Encoding = None,
    run_commands: RunCommands = False,
) -> None:
    """Transcribe audio, adapting to each speaker.

    Example: asr transcribe videos --format srt --mirror -o subtitles
    """
    format = format or (output and format_for(output)) or "text"
    if scheduler is not None and DASH in inputs:
        raise InputError(STANDARD_INPUT, "is out of a cluster's reach. Save the audio to a shared folder.")
    recognizer = Recognizer.load(
        model, lm=lm, lexicon=lexicon, words=words, lm_text=lm_text, grammar=grammar, encoding=encoding
    )
    for problem in recognizer.warnings:
        say(f"warning: {problem}")
    with standard_input_file() if DASH in inputs else nullcontext(DASH) as piped:
        paths = [piped if path == DASH else path for path in inputs]
        corpus = read_inputs(
            paths, encoding=encoding, run_commands=run_commands, channels=channels, track=track
        )
        # What an earlier run left beside the audio has been read as its transcript, but may be replaced.
        corpus = replace(corpus, lists=tuple(path for path in corpus.lists if not is_our_output(path)))
        files = files_for(
            corpus, format, output, [words, lm_text, grammar, lm, lexicon], paths if mirror else None
        )
        if lattices is not None:
            check_writable(lattices)
        with Progress() as progress:
            batch = recognizer.transcribe_all(
                corpus,
                passes=passes,
                transforms=transforms,
                lattices=lattices,
                phone_marks=phone_marks,
                jobs=jobs,
                scheduler=scheduler,
                observer=progress,
            )
        for problem in batch.warnings:
            say(f"warning: {_named(problem, piped)}")
        if folder_of(model) == BUNDLED and grammar is None and _is_unsure(batch.transcripts):
            say(SUGGESTION)
        # A page needs the audio, and that of standard input is gone after this block.
        unwritten = write_to(files, batch.transcripts, format, corpus)
    failures = [_named(problem, piped) for problem in batch.failures]
    finish([*failures, *unwritten], anything_done=bool(batch.transcripts))


def _is_unsure(transcripts: Sequence[Transcript]) -> bool:
    confidences = [
        word.confidence for each in transcripts for word in each.words if word.confidence is not None
    ]
    return len(confidences) >= FEWEST_WORDS and sum(confidences) < LOW_CONFIDENCE * len(confidences)


def _named(problem: Problem, piped: Path) -> Problem:
    return replace(problem, source=STANDARD_INPUT) if problem.source == str(piped) else problem
