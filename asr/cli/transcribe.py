"""`asr transcribe`: from audio to words, in any output format."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from asr.cli.options import Encoding, Inputs, Jobs, ModelFolder, RunCommands
from asr.cli.terminal import emit, finish
from asr.corpus import file_names, read_inputs
from asr.errors import InputError
from asr.formats import FORMATS, format_for, render
from asr.progress import Progress, say
from asr.recognizer import Recognizer
from asr.results import Transcript


def command(
    inputs: Inputs,
    model: ModelFolder,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="A file; or a folder, for a file for each recording. Default: standard output.",
        ),
    ] = None,
    format: Annotated[
        str | None,
        typer.Option(metavar="|".join(FORMATS), help="Default: by the output's extension, or text."),
    ] = None,
    passes: Annotated[
        str,
        typer.Option(metavar="first|all|NAME", help="One unadapted search, every pass, or up to this one."),
    ] = "all",
    lm: Annotated[Path | None, typer.Option(help="An ARPA model in place of the model's own.")] = None,
    lexicon: Annotated[Path | None, typer.Option(help="A lexicon in place of the model's own.")] = None,
    lattices: Annotated[Path | None, typer.Option(help="A folder for each utterance's SLF lattice.")] = None,
    transforms: Annotated[
        Path | None, typer.Option(help="A speaker's file, or the folder, from `asr adapt`.")
    ] = None,
    jobs: Jobs = None,
    encoding: Encoding = None,
    run_commands: RunCommands = False,
) -> None:
    """Transcribe audio, adapting to each speaker if the model can."""
    format = format or (output and format_for(output)) or "text"
    recognizer = Recognizer.load(model, lm=lm, lexicon=lexicon, encoding=encoding)
    for problem in recognizer.problems:
        say(f"warning: {problem}")
    corpus = read_inputs(inputs, encoding=encoding, run_commands=run_commands)
    render([], format)  # an unknown format is refused before the work, as is the next
    several = (
        FORMATS[format].one_recording and len({utterance.recording for utterance in corpus.utterances}) > 1
    )
    if several and (output is None or output.is_file() or format_for(output)):
        raise InputError(
            "--output", f"a {format} file holds one recording. Name a folder, for one file each."
        )

    with Progress() as progress:
        batch = recognizer.transcribe_all(
            corpus, passes=passes, transforms=transforms, lattices=lattices, jobs=jobs, observer=progress
        )
    for problem in batch.warnings:
        say(f"warning: {problem}")
    if output is not None and (several or output.is_dir()):
        _write_each(batch.transcripts, format, output)
    elif batch.transcripts:
        emit(render(batch.transcripts, format), output)
    finish(batch.failures, anything_done=bool(batch.transcripts))


def _write_each(transcripts: Sequence[Transcript], format: str, folder: Path) -> None:
    by_recording = defaultdict(list)
    for transcript in transcripts:
        by_recording[transcript.recording].append(transcript)
    for recording, name in file_names(list(by_recording)).items():
        emit(render(by_recording[recording], format), folder / f"{name}{FORMATS[format].suffix}")
