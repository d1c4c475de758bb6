"""Where work runs: in this process, in others on this machine, or on a cluster."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from threadpoolctl import threadpool_limits

from asr.errors import ArgumentError
from asr.parallel.processes import Processes
from asr.parallel.tasks import Pool, Task
from training.run import SummingExecutor, available_cores, sum_in_tree

if TYPE_CHECKING:
    from asr.parallel.cluster import Cluster

Item = TypeVar("Item")
Result = TypeVar("Result")

AHEAD = 3  # items for each worker that may be begun while an earlier one is awaited


def _counted(values: Iterable[Result], advanced: Callable[[int], None]) -> Iterator[Result]:
    for done, value in enumerate(values, start=1):
        advanced(done)
        yield value


class Workers(SummingExecutor):
    """`map` keeps the items' order, and holds only a few results at a time. Use it in a `with` block.

    BLAS has one thread everywhere, so results do not depend on the workers. With the address of a Dask
    `scheduler`, its workers are used: all of them, or `jobs`.
    """

    def __init__(self, jobs: int | None = None, scheduler: str | None = None) -> None:
        if jobs is not None and jobs < 1:
            raise ArgumentError("jobs", "must be at least 1.")
        self.jobs = jobs or available_cores()
        self._cluster: Cluster | None = None
        if scheduler is not None:
            from asr.parallel import cluster

            self._cluster = cluster.Cluster(scheduler, jobs)
        self._pool: Pool = self._cluster or Processes(self.jobs)
        self._waiting: list[Task] = []
        self._limits = threadpool_limits(1)

    @property
    def are_local(self) -> bool:
        return self._cluster is None

    def map(self, fn: Callable[..., Result], *iterables: Iterable[Any], **_: Any) -> Iterator[Result]:
        items = list(zip(*iterables, strict=True))
        if not items or (self._cluster is None and min(self.jobs, len(items)) == 1):
            yield from (fn(*item) for item in items)
            return
        with self._shared(fn) as function:
            yield from (task.result() for task in self._in_order(Task(function, item) for item in items))

    def total(
        self, function: Callable[[Item], Result], items: Sequence[Item], advanced: Callable[[int], None]
    ) -> Result:
        if (cluster := self._cluster) is None:
            return sum_in_tree(_counted(self.map(function, items), advanced))
        from asr.parallel.cluster import partial_sum, take_sum

        def file_of(task: Task) -> str:
            if task.outcome is not None:
                task.result()  # raises its error
            return str(task.arguments[0])

        def plus(*addends: Task) -> Task:
            task = Task(shared, (cluster.new_file(), tuple(map(file_of, addends))), after=addends)
            self._waiting.insert(0, task)  # sums go first, so that few files wait
            return task

        with self._shared(partial(partial_sum, function)) as shared:
            leaves = self._in_order(Task(shared, (cluster.new_file(), (), item)) for item in items)
            whole: Result = take_sum(file_of(self._finished(sum_in_tree(_counted(leaves, advanced), plus))))
            return whole

    @contextmanager
    def _shared(self, function: Callable[..., object]) -> Iterator[object]:
        shared = self._pool.share(function)
        try:
            yield shared
        finally:
            self._waiting = [task for task in self._waiting if task.function is not shared]
            self._pool.withdraw(shared)

    def _in_order(self, tasks: Iterable[Task]) -> Iterator[Task]:
        begun: deque[Task] = deque()
        for task in tasks:
            begun.append(task)
            self._waiting.append(task)
            while len(begun) >= AHEAD * self._pool.size:
                yield self._finished(begun.popleft())
        while begun:
            yield self._finished(begun.popleft())

    def _finished(self, task: Task) -> Task:
        self._start_waiting()
        while task.outcome is None:
            self._pool.wait()
            self._start_waiting()
        return task

    def _start_waiting(self) -> None:
        ready = [task for task in self._waiting if all(other.outcome is not None for other in task.after)]
        for task in ready[: max(self._pool.size - self._pool.busy, 0)]:
            for other in task.after:
                other.result()  # raises its error
            self._waiting.remove(task)
            self._pool.start(task)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Work that nobody has asked for yet is dropped."""
        self._pool.close()
        self._limits.restore_original_limits()
