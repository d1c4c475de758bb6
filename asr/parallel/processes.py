"""Worker processes on this machine. Unlike the standard library's pool, it outlives the loss of one."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from multiprocessing.connection import Connection, wait
from typing import Any

from threadpoolctl import threadpool_limits

from asr.errors import ArgumentError
from asr.parallel.tasks import KEEP_DYING, MOST_LOSSES, Task, attempt

GRACE_SECONDS = 2.0  # for a busy worker to remove its partial files

_unpickled = lru_cache(maxsize=1)(pickle.loads)


def _call(function: bytes, arguments: bytes) -> object:
    return _unpickled(function)(*pickle.loads(arguments))


def _serve(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    threadpool_limits(1)
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    function = b""
    with suppress(EOFError, OSError):
        while True:
            function = connection.recv_bytes() or function
            connection.send_bytes(attempt(partial(_call, function, connection.recv_bytes())))


def _leave_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel])
        os._exit(1)


class _Worker:
    def __init__(self) -> None:
        # Forked workers start at once, and a user's script needs no `if __name__ == "__main__"`.
        context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        self.connection, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self._process.start()
        theirs.close()  # so that its death ends the pipe
        self._function = b""

    def send(self, task: Task) -> None:
        arguments = pickle.dumps(task.arguments, pickle.HIGHEST_PROTOCOL)
        with suppress(OSError):  # reading from it will show that it is dead
            self.connection.send_bytes(b"" if task.function is self._function else task.function)
            self.connection.send_bytes(arguments)
        self._function = task.function

    def stop(self, grace_seconds: float = 0.0) -> None:
        self._process.terminate()
        self._process.join(grace_seconds)
        self._process.kill()
        self._process.join()
        self.connection.close()


class Processes:
    """A `Pool` whose workers start when there is work for them."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._idle: list[_Worker] = []
        self._running: dict[_Worker, tuple[Task, int]] = {}  # with the workers that it has lost

    @property
    def busy(self) -> int:
        return len(self._running)

    def share(self, function: Callable[..., object]) -> bytes:
        return pickle.dumps(function, pickle.HIGHEST_PROTOCOL)

    def withdraw(self, function: bytes) -> None:
        """A worker drops it when the next one comes."""

    def start(self, task: Task, losses: int = 0) -> None:
        if not self._idle:
            self._idle.append(_Worker())
        self._idle[-1].send(task)
        self._running[self._idle.pop()] = task, losses

    def wait(self) -> None:
        ready = wait([worker.connection for worker in self._running])
        for worker in [worker for worker in self._running if worker.connection in ready]:
            task, losses = self._running[worker]
            with suppress(EOFError, OSError):
                task.outcome = worker.connection.recv_bytes()
            del self._running[worker]
            if task.outcome is not None:
                self._idle.append(worker)
                continue
            worker.stop()
            if losses == MOST_LOSSES:
                raise ArgumentError("jobs", KEEP_DYING)
            self.start(task, losses + 1)

    def close(self) -> None:
        for worker in [*self._idle, *self._running]:
            worker.stop(GRACE_SECONDS * (worker in self._running))
        self._idle, self._running = [], {}
