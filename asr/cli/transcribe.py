"""`asr transcribe`: from audio to words, in any output format."""

from collections import defaultdict
from pathlib import Path
from typing import Annotated

import typer

from asr.atomic import check_writable
from asr.cli.options import Encoding, Inputs, Jobs, ModelFolder, RunCommands, Scheduler
from asr.cli.terminal import emit, finish
from asr.corpus import Corpus, file_names, read_inputs
from asr.errors import InputError
from asr.formats import FORMATS, format_for, render
from asr.progress import Progress, say
from asr.recognizer import Recognizer


def command(
    inputs: Inputs,
    model: ModelFolder = None,
    output: Annotated[
        str | None,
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
    scheduler: Scheduler = None,
    encoding: Encoding = None,
    run_commands: RunCommands = False,
) -> None:
    """Transcribe audio, adapting to each speaker if the model can."""
    format = format or (output and format_for(output)) or "text"
    recognizer = Recognizer.load(model, lm=lm, lexicon=lexicon, encoding=encoding)
    for problem in recognizer.problems:
        say(f"warning: {problem}")
    corpus = read_inputs(inputs, encoding=encoding, run_commands=run_commands)
    render([], format)  # an unknown format is refused before the work
    files = _files_for(corpus, format, output)
    for folder in {*(path.parent for path in files.values() if not path.exists()), *filter(None, [lattices])}:
        check_writable(folder)

    with Progress() as progress:
        batch = recognizer.transcribe_all(
            corpus,
            passes=passes,
            transforms=transforms,
            lattices=lattices,
            jobs=jobs,
            scheduler=scheduler,
            observer=progress,
        )
    for problem in batch.warnings:
        say(f"warning: {problem}")
    by_file = defaultdict(list)
    for transcript in batch.transcripts:
        by_file[files.get(transcript.recording)].append(transcript)
    for path, transcripts in by_file.items():
        emit(render(transcripts, format), path)
    finish(batch.failures, anything_done=bool(batch.transcripts))


def _files_for(corpus: Corpus, format: str, output: str | None) -> dict[str, Path]:
    """Where each recording's words go; nowhere is standard output."""
    recordings = list(dict.fromkeys(utterance.recording for utterance in corpus.utterances))
    several = FORMATS[format].one_recording and len(recordings) > 1
    if several and (output is None or Path(output).is_file() or format_for(output)):
        raise InputError(
            "--output", f"a {format} file holds one recording. Name a folder, for one file each."
        )
    if output is None:
        return {}
    files = dict.fromkeys(recordings, Path(output))
    if several or output.endswith("/") or Path(output).is_dir():
        files = {
            key: Path(output, name + FORMATS[format].suffix) for key, name in file_names(recordings).items()
        }
    if existing := {path.resolve() for path in set(files.values()) if path.exists()}:
        inputs = {
            path for utterance in corpus.utterances for path in (utterance.audio, Path(utterance.source))
        }
        for path in existing & {path.resolve() for path in inputs}:
            raise InputError(path, "is one of the inputs, and would be overwritten. Name another output.")
    return files
