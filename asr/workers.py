"""Where work runs: in this process, or in a pool of workers that survives the loss of one."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import lru_cache, partial
from multiprocessing.connection import wait
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from asr.errors import InputError

Result = TypeVar("Result")

MOST_RESTARTS = 3  # of the pool, for one item


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    threadpool_limits(1)
    threading.Thread(target=_leave_with_parent, daemon=True).start()


def _leave_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel])
        os._exit(1)


_unpickled = lru_cache(maxsize=1)(pickle.loads)


def _call(function: bytes, *arguments: object) -> Any:
    return _unpickled(function)(*arguments)


class Workers(Executor):
    """`map` keeps the items' order, and holds only a few results at a time. Use it in a `with` block.

    BLAS has one thread everywhere, so results do not depend on the number of workers.
    """

    def __init__(self, jobs: int | None = None, scheduler: str | None = None) -> None:
        if jobs is not None and jobs < 1:
            raise InputError("--jobs", "must be at least 1.")
        self.scheduler = scheduler
        self.jobs = jobs or available_cores()
        self._pool: ProcessPoolExecutor | None = None
        self._limits = threadpool_limits(1)

    def map(self, fn: Callable[..., Result], *iterables: Iterable[Any], **_: Any) -> Iterator[Result]:
        items = deque(zip(*iterables, strict=True))
        if self.jobs == 1 or len(items) == 1:
            yield from (fn(*item) for item in items)
            return
        # The function often carries a model: it is pickled once here, and unpickled once in each worker.
        call = partial(_call, pickle.dumps(fn, pickle.HIGHEST_PROTOCOL))
        running: deque[Future[Result]] = deque()
        restarts = 0
        while items:
            try:
                while len(running) < min(len(items), 3 * self.jobs):
                    running.append(self._started().submit(call, *items[len(running)]))
                result = running.popleft().result()
            except BrokenProcessPool as error:
                self._stop()
                running.clear()
                restarts += 1
                if restarts > MOST_RESTARTS:
                    message = "workers keep being killed, most likely for lack of memory. Use fewer."
                    raise InputError("--jobs", message) from error
                continue
            items.popleft()
            restarts = 0
            yield result

    def _started(self) -> ProcessPoolExecutor:
        if self._pool is None:
            # Forked workers start at once, and a user's script needs no `if __name__ == "__main__"`.
            context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
            self._pool = ProcessPoolExecutor(self.jobs, context, _start_worker)
        return self._pool

    def _stop(self, wait: bool = True) -> None:
        if self._pool is not None:
            self._pool.shutdown(wait, cancel_futures=True)
            self._pool = None

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self.shutdown(wait=kind is None)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._stop(wait)
        self._limits.restore_original_limits()
