"""The `asr` command. Each sub-command is a module with a `command` function or an `app` group."""

import gc
import importlib
import io
import signal
import sys
from typing import Annotated

import typer

import asr
from asr.cli.terminal import NOTHING_DONE
from asr.errors import ArgumentError, InputError
from asr.progress import as_option, say, show_arguments_as_options

COMMANDS = (
    "train",
    "transcribe",
    "align",
    "adapt",
    "score",
    "validate",
    "pronounce",
    "info",
    "features",
    "lm",
    "lattice",
    "combine",
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"asr {asr.__version__}")
        raise typer.Exit


def _application(names: tuple[str, ...]) -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
    )

    @app.callback()
    def consensus(
        version: Annotated[
            bool, typer.Option("--version", callback=_print_version, help="Print the version and exit.")
        ] = False,
    ) -> None:
        """Train a speech recogniser, transcribe and align audio, and score the results.

        Example: asr transcribe talk.mp3
        """

    for name in names:
        module = importlib.import_module(f"asr.cli.{name}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name)
        else:
            app.command(name)(module.command)
    return app


def main() -> None:
    gc.set_threshold(100_000)  # imports and word lists make many objects, and no garbage
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    show_arguments_as_options()
    # Importing the chosen command alone keeps start-up short.
    chosen = tuple(name for name in COMMANDS if sys.argv[1:2] == [name])
    try:
        _application(chosen if chosen or sys.argv[1:] == ["--version"] else COMMANDS)(prog_name="asr")
    except ArgumentError as error:
        say(f"{as_option(error.problem.source)}: {error.problem.message}")
        sys.exit(NOTHING_DONE)
    except InputError as error:
        say(error)
        sys.exit(NOTHING_DONE)
    except KeyboardInterrupt:  # while importing; later, typer does the same
        sys.exit(128 + signal.SIGINT)
