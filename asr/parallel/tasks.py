"""One call on a worker, and what a pool of workers must do with it."""

import pickle
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

MOST_LOSSES = 3  # of workers, by one task
KEEP_DYING = "workers keep being killed, most likely for lack of memory. Use fewer."


class WorkerTraceback(Exception):
    """Where in a worker an error was raised."""


@dataclass(eq=False)
class Task:
    function: Any  # as the pool's `share` gave it
    arguments: tuple[object, ...]
    after: tuple["Task", ...] = ()  # it starts when these are done
    outcome: bytes | None = None  # from `attempt`, once it is done

    def result(self) -> Any:
        assert self.outcome is not None
        value, where = pickle.loads(self.outcome)
        if where is not None:
            raise value from WorkerTraceback(where)
        return value


def attempt(call: Callable[[], object]) -> bytes:
    """Its result or its error, ready to travel."""
    try:
        return pickle.dumps((call(), None), pickle.HIGHEST_PROTOCOL)
    except Exception as error:
        where = traceback.format_exc()
        try:
            return pickle.dumps((pickle.loads(pickle.dumps(error)), where))
        except Exception:  # not every error can be rebuilt from its arguments
            return pickle.dumps((RuntimeError(repr(error)), where))


class Pool(Protocol):
    """Runs one task at a time on each worker, and runs it again if that worker dies."""

    @property
    def size(self) -> int: ...

    @property
    def busy(self) -> int: ...

    def share(self, function: Callable[..., object]) -> Any:
        """A function often carries a model: it is pickled once, and reaches each worker once."""

    def withdraw(self, function: Any) -> None: ...

    def start(self, task: Task) -> None: ...

    def wait(self) -> None:
        """Gives the tasks that have ended their outcomes. It may return before any has."""

    def close(self) -> None: ...
