"""Messages and progress bars on standard error."""

import re
import sys
import time
from typing import TYPE_CHECKING, Self

from training.run import Observer

if TYPE_CHECKING:
    import rich.progress

QUIET_SECONDS = 30.0  # between lines of progress where there is no terminal

_CONTROLS = {code: f"\\x{code:02x}" for code in [*range(32), *range(127, 160)] if chr(code) not in "\t\n"}
_ARGUMENT = re.compile(r"`([a-z_]+)=(?:True|([\w./-]*))`")
_on_command_line = False


def show_arguments_as_options() -> None:
    """From now on, `say` writes `preset=gmm` as --preset gmm."""
    global _on_command_line
    _on_command_line = True


def as_option(name: str, value: str | None = None) -> str:
    option = (
        "--from" if name == "from_model" else "--" + name.replace("_", "-")
    )  # Python keeps "from" for itself
    return f"{option} {value}" if value else option


def say(message: object) -> None:
    """A line on standard error. It may quote a user's text, so control characters are spelled out."""
    line = str(message)
    if _on_command_line:
        line = _ARGUMENT.sub(lambda argument: as_option(*argument.groups()), line)
    print(line.translate(_CONTROLS), file=sys.stderr, flush=True)


class Progress(Observer):
    """Shows a bar on a terminal, and a line now and then in a log. Use it in a `with` block."""

    def __init__(self) -> None:
        self._bars: rich.progress.Progress | None = None
        self._tasks: dict[str, rich.progress.TaskID] = {}
        self._last_line = time.monotonic()

    def __enter__(self) -> Self:
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

            columns = (
                TextColumn("{task.description}", markup=False),
                BarColumn(),
                MofNCompleteColumn(),
                TimeElapsedColumn(),
            )
            # No refreshing thread: workers are forked, and must not inherit a held lock.
            self._bars = Progress(
                *columns,
                console=Console(stderr=True),
                transient=True,
                auto_refresh=False,
                redirect_stdout=False,
            )
            self._bars.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bars is not None:
            self._bars.stop()
            self._bars = None

    def advanced(self, task: str, done: int, total: int) -> None:
        if self._bars is None:
            if time.monotonic() - self._last_line > QUIET_SECONDS:
                self.noted(f"{task}: {done} of {total}")
            return
        if task not in self._tasks:
            self._tasks[task] = self._bars.add_task(task, total=total)
        self._bars.update(self._tasks[task], completed=done, total=total)
        if done >= total:
            self._bars.remove_task(self._tasks.pop(task))
        self._bars.refresh()

    def noted(self, message: str) -> None:
        say(message)
        self._last_line = time.monotonic()

    def left_out(self, utterance: str, reason: str) -> None:
        self.noted(f"{utterance} is left out: {reason}")
