"""`asr align`: the times of a transcript's words and phones."""

from pathlib import Path
from typing import Annotated

import typer

from asr.aligning import align_corpus
from asr.aligning.texts import with_text_file
from asr.cli.destinations import files_for, write_to
from asr.cli.options import Destination, Encoding, Jobs, ModelFolder, RunCommands, Scheduler
from asr.cli.terminal import finish
from asr.corpus import is_corpus, read_corpus
from asr.corpus.folders import is_audio
from asr.errors import InputError
from asr.formats import FORMATS, format_for
from asr.progress import Progress, say


def command(
    source: Annotated[Path, typer.Argument(metavar="CORPUS|AUDIO", help="A corpus, or one audio file.")],
    text: Annotated[
        Path | None, typer.Argument(metavar="[TEXT]", help="The audio file's transcript, as ordinary text.")
    ] = None,
    model: ModelFolder = None,
    output: Destination = None,
    format: Annotated[
        str | None,
        typer.Option(metavar="|".join(FORMATS), help="Default: by the output's extension, or textgrid."),
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    encoding: Encoding = None,
    run_commands: RunCommands = False,
) -> None:
    """Time the words and phones of transcripts, and flag passages that are missing, added or wrong."""
    if text is None:
        if is_audio(source):
            raise InputError(source, "needs its transcript. Write: asr align AUDIO TEXT -o FILE")
        corpus = read_corpus(source, encoding=encoding, run_commands=run_commands)
        if output and not format_for(output) and not Path(output).is_file():
            output += "/"  # even if the corpus has one recording
    elif is_corpus(source):
        raise InputError(source, "is a corpus, which has its own transcripts. Give it alone.")
    else:
        corpus = with_text_file(source, text, encoding)
    format = format or (output and format_for(output)) or "textgrid"
    files = files_for(corpus, format, output, [text])

    with Progress() as progress:
        done = align_corpus(corpus, model=model, jobs=jobs, scheduler=scheduler, observer=progress)
    for problem in done.warnings:
        say(f"warning: {problem}")
    unwritten = write_to(files, done.transcripts, format)
    finish([*done.failures, *unwritten], anything_done=bool(done.transcripts))
