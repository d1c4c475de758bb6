"""Each command's help is whole on a terminal of 80 columns, and shows a command line that it accepts."""

import re
import shlex

import pytest
import typer
from typer.testing import CliRunner

from asr.cli import COMMANDS, _application

APP = _application(COMMANDS)
ROOT = typer.main.get_command(APP)
TEXT_COLUMNS = 78  # what the help fills of 80


def commands_under(path, command):
    yield path, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands_under(f"{path} {name}", inner)


ALL = dict(commands_under("asr", ROOT))


def help_of(path):
    done = CliRunner().invoke(APP, [*path.split()[1:], "--help"], terminal_width=TEXT_COLUMNS)
    assert done.exit_code == 0, done.output
    return done.output


@pytest.mark.parametrize("path", [path for path, command in ALL.items() if hasattr(command, "commands")])
def test_the_list_of_commands_cuts_no_line_short(path):
    rows = [line.split(maxsplit=1) for line in help_of(path).partition("Commands:\n")[2].splitlines()]
    assert dict(rows) == {name: inner.help.splitlines()[0] for name, inner in ALL[path].commands.items()}


@pytest.mark.parametrize("path", ALL)
def test_the_help_has_examples_that_the_command_accepts(path):
    examples = re.findall(rf"^ +(?:Example: )?({path} .*)", help_of(path), re.MULTILINE)
    assert examples
    for example in examples:
        assert example in ALL[path].help.replace("Example: ", "").replace("  ", "").splitlines()  # unwrapped
        command, words = ROOT, shlex.split(example)[1:]
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        command.make_context(path, words)


def test_every_option_is_described():
    options = [(path, each) for path, command in ALL.items() for each in command.params]
    assert [f"{path} {each.name}" for path, each in options if not each.help] == []
