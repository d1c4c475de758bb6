"""`asr adapt`: saves speakers' transforms for `asr transcribe --transforms`."""

from pathlib import Path
from typing import Annotated

import typer

from asr.cli.options import Channels, Encoding, Inputs, Jobs, ModelFolder, RunCommands, Scheduler, Track
from asr.cli.terminal import emit, finish
from asr.corpus import read_inputs
from asr.progress import Progress, say
from asr.recognition.recognizer import Recognizer


def command(
    inputs: Inputs,
    output: Annotated[Path, typer.Option("--output", "-o", help="A folder for each speaker's file.")],
    model: ModelFolder = None,
    supervised: Annotated[
        bool,
        typer.Option("--supervised", help="Follow the corpus's transcripts, not the recogniser's words."),
    ] = False,
    channels: Channels = None,
    track: Track = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    encoding: Encoding = None,
    run_commands: RunCommands = False,
) -> None:
    """Save each speaker's transforms, to use again.

    A speaker's file holds the warp factor, gender, normalisation and transforms.

    Example: asr adapt corpus -o speakers
    """
    recognizer = Recognizer.load(model)
    corpus = read_inputs(inputs, encoding=encoding, run_commands=run_commands, channels=channels, track=track)
    with Progress() as progress:
        enrolment = recognizer.adapt(
            corpus, output, supervised=supervised, jobs=jobs, scheduler=scheduler, observer=progress
        )
    for problem in enrolment.warnings:
        say(f"warning: {problem}")
    emit(f"{speaker} {path}" for speaker, path in sorted(enrolment.files.items()))
    finish(enrolment.failures, anything_done=bool(enrolment.files))
