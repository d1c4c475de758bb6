"""`asr align`: the times of a transcript's words and phones."""

from pathlib import Path
from typing import Annotated

import typer

from asr.aligning import align_corpus, with_text_file
from asr.cli.destinations import files_for, write_to
from asr.cli.options import Destination, Encoding, Jobs, Mirror, ModelFolder, RunCommands, Scheduler, Track
from asr.cli.terminal import finish
from asr.corpus import is_corpus, read_corpus
from asr.corpus.annotations import TierUtterance
from asr.corpus.folders import is_audio
from asr.errors import InputError
from asr.formats import FORMATS, format_for, render
from asr.progress import Progress, say


def command(
    source: Annotated[Path, typer.Argument(metavar="CORPUS|AUDIO", help="A corpus, or one audio file.")],
    text: Annotated[
        Path | None,
        typer.Argument(metavar="[TEXT]", help="Its transcript: text, labels, SRT, WebVTT, TextGrid or ELAN."),
    ] = None,
    model: ModelFolder = None,
    output: Destination = None,
    format: Annotated[
        str | None,
        typer.Option(metavar="|".join(FORMATS), help="Default: by the output's extension, or textgrid."),
    ] = None,
    mirror: Mirror = False,
    tier: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Align this tier; may be repeated. Default: each speaker's tier."),
    ] = None,
    keep_tiers: Annotated[
        bool, typer.Option("--keep-tiers", help="Add the new tiers to those of your TextGrid or ELAN file.")
    ] = False,
    channels: Annotated[
        str | None,
        typer.Option(
            metavar="mix|apart",
            help="Mix the channels, or give each tier its own. Default: mix all but SPHERE calls.",
        ),
    ] = None,
    track: Track = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    encoding: Encoding = None,
    run_commands: RunCommands = False,
) -> None:
    """Time the words and phones of transcripts.

    Passages that are missing from a transcript, added to it or wrong are flagged.

    Example: asr align talk.wav talk.txt -o talk.TextGrid
    """
    if text is None:
        if is_audio(source):
            raise InputError(source, "needs its transcript. Write: asr align AUDIO TEXT -o FILE")
        corpus = read_corpus(source, encoding=encoding, run_commands=run_commands, track=track)
        if output and not format_for(output) and not Path(output).is_file():
            output += "/"  # even if the corpus has one recording
    elif is_corpus(source):
        raise InputError(source, "is a corpus, which has its own transcripts. Give it alone.")
    else:
        corpus = with_text_file(source, text, encoding, track=track)
    format = format or (output and format_for(output)) or "textgrid"
    render([], format, corpus=corpus, keep_tiers=keep_tiers)  # refuses what cannot be done, before the work
    files = files_for(corpus, format, output, [], [source] if mirror else None)
    if keep_tiers and (plain := [own for own in corpus.utterances if not isinstance(own, TierUtterance)]):
        others = f" The same holds for {len(plain) - 1} more." if len(plain) > 1 else ""
        say(f"warning: {plain[0].problem('its transcript has no tiers to keep.')}{others}")

    with Progress() as progress:
        done = align_corpus(
            corpus,
            model=model,
            jobs=jobs,
            scheduler=scheduler,
            observer=progress,
            tier=tier,
            channels=channels,
        )
    for problem in done.warnings:
        say(f"warning: {problem}")
    unwritten = write_to(files, done.transcripts, format, corpus, tier=tier, keep_tiers=keep_tiers)
    finish([*done.failures, *unwritten], anything_done=bool(done.transcripts))
