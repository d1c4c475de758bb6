"""`asr train`: from corpora to a model folder."""

from pathlib import Path
from typing import Annotated

import typer

from asr.building.plan import PRESETS
from asr.building.trainer import train
from asr.cli.options import Encoding, Jobs, RunCommands, Scheduler, Track
from asr.cli.terminal import SOME_FAILED
from asr.model.pretrained import DEFAULT_ENCODER
from asr.progress import Progress, say


def command(
    corpora: Annotated[list[Path], typer.Argument(metavar="CORPUS...", help="Corpora in any layout.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The model's folder.")],
    lexicon: Annotated[
        Path | None, typer.Option(help="Pronunciations. Default: the corpus's own; without any, letters.")
    ] = None,
    letters: Annotated[
        bool, typer.Option("--letters", help="Use letters as phones, even if the corpus has a lexicon.")
    ] = False,
    guess_pronunciations: Annotated[
        bool, typer.Option(help="Guess the transcripts' words that the lexicon lacks.")
    ] = True,
    lm: Annotated[Path | None, typer.Option(help="An ARPA language model.")] = None,
    lm_text: Annotated[
        list[Path] | None,
        typer.Option(help="Text to estimate language models from; repeatable. Default: the transcripts."),
    ] = None,
    dev: Annotated[
        Path | None, typer.Option(help="A corpus of other speakers to tune on. Default: a tenth of CORPUS.")
    ] = None,
    preset: Annotated[str, typer.Option(metavar="|".join(PRESETS), help="What to train.")] = "gmm",
    encoder: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|FOLDER",
            help=f"The Whisper model of --preset pretrained. Default: {DEFAULT_ENCODER}.",
        ),
    ] = None,
    from_model: Annotated[
        Path | None,
        typer.Option("--from", metavar="MODEL", help="A model to go on from (fine-tune), by folder or name."),
    ] = None,
    config: Annotated[Path | None, typer.Option(help="A TOML file of changes to the preset.")] = None,
    work: Annotated[
        Path | None, typer.Option(help="Where stages are kept. Default: work/ in the model's folder.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    device: Annotated[str, typer.Option(help="Where PyTorch trains a network, such as cuda.")] = "cpu",
    track: Track = None,
    encoding: Encoding = None,
    run_commands: RunCommands = False,
) -> None:
    """Train a recogniser on recordings and transcripts.

    The same command resumes a run, and redoes only what has changed.

    \b
    Examples:
      asr train corpus/ --lexicon lexicon.txt -o model
      asr train corpus/ --preset pretrained -o model
      asr train corpus/ --from english -o model
    """
    with Progress() as progress:
        training = train(
            corpora,
            output,
            lexicon=lexicon,
            letters=letters,
            guess_pronunciations=guess_pronunciations,
            lm=lm,
            lm_text=lm_text or (),
            dev=dev,
            preset=preset,
            config=config,
            work=work,
            jobs=jobs,
            scheduler=scheduler,
            device=device,
            encoding=encoding,
            run_commands=run_commands,
            observer=progress,
            encoder=encoder,
            track=track,
            from_model=from_model,
        )
    unused = len(training.failures) + len(training.left_out)
    if training.report:
        say(f"The report is {training.report}.")
    left_out = f" Inputs left out, as listed above: {unused}." if unused else ""
    say(f"The model is in {output}.{left_out}")
    if training.failures:
        raise typer.Exit(SOME_FAILED)
