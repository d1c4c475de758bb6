"""Options that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

ModelFolder = Annotated[
    Path | None,
    typer.Option(
        "--model",
        "-m",
        help="A model's folder, or a name: english (bundled, the default) or english-whisper.",
    ),
]
Jobs = Annotated[
    int | None, typer.Option("--jobs", "-j", min=1, help="Worker processes. Default: one for each core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Work on the Dask cluster with this scheduler.")
]
Encoding = Annotated[
    str | None, typer.Option(help="The code page of text files that are not Unicode, such as cp1252.")
]
RunCommands = Annotated[
    bool, typer.Option("--run-commands", help="Run the shell commands in a Kaldi wav.scp.")
]
Channels = Annotated[
    str | None,
    typer.Option(
        metavar="mix|apart",
        help="Mix a file's channels, or take each as a speaker. Default: mix all but SPHERE calls.",
    ),
]
Inputs = Annotated[
    list[Path], typer.Argument(metavar="INPUT...", help="Audio files, folders of them, or corpora.")
]
Destination = Annotated[
    str | None,
    typer.Option(
        "--output", "-o", help="A file; or a folder, for a file for each recording. Default: standard output."
    ),
]
Mirror = Annotated[
    bool, typer.Option("--mirror", help="Give the files in the output folder the input's folders and names.")
]
Track = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="The sound track of a video, from 1. Default: the one that a player plays."
    ),
]
