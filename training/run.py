"""What every training stage works with: an executor, a store, and someone to tell."""

import hashlib
import json
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from operator import add
from typing import Any, Protocol, TypeVar

import numpy as np

from decoder.arrays import Arrays

Item = TypeVar("Item")
Result = TypeVar("Result")

REVISION = 1  # part of every key: raise it when a stage computes something new from the same inputs


class Store(Protocol):
    """Named groups of arrays that every worker can reach. A group is saved whole or not at all."""

    def save(self, key: str, arrays: Arrays) -> None: ...

    def load(self, key: str) -> Arrays: ...

    def __contains__(self, key: str) -> bool: ...


class Observer:
    """Hears how a run is going. This one ignores it all."""

    def advanced(self, task: str, done: int, total: int) -> None:
        """So many steps of a long `task` are `done`, of a `total`."""

    def noted(self, message: str) -> None:
        """A `message` that is worth a line in a log."""

    def left_out(self, utterance: str, reason: str) -> None:
        """The `utterance` with this id is not used, in this stage at least, for a `reason`."""


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def key_of(name: str, *inputs: object) -> str:
    """Names a result by what it is made from: other keys, settings, plain values and arrays.

    A setting that is newer than its class is declared by `later_setting`, and counts only where it is not at
    its default. So the stages of older work folders keep their keys.
    """

    def plain(value: Any) -> object:
        if isinstance(value, np.ndarray):
            return [value.shape, hashlib.sha256(np.ascontiguousarray(value).data).hexdigest()]
        return {
            field.name: getattr(value, field.name)
            for field in fields(value)
            if not (field.metadata.get("keyed_when_set") and getattr(value, field.name) == field.default)
        }

    text = json.dumps([REVISION, *inputs], default=plain, sort_keys=True)
    return f"{name}-{hashlib.sha256(text.encode()).hexdigest()[:20]}"


def pack_json(value: object) -> Arrays:
    return {"json": np.frombuffer(json.dumps(value).encode(), dtype=np.uint8)}


def unpack_json(arrays: Arrays) -> Any:
    return json.loads(arrays["json"].tobytes())


def sum_in_tree(values: Iterable[Result], plus: Callable[[Result, Result], Result] = add) -> Result:
    """Adds neighbours in pairs, then the pairs, and so on. It holds one partial sum for each level."""
    sums: list[Result] = []
    for count, value in enumerate(values, start=1):
        sums.append(value)
        while count % 2 == 0:
            sums[-2:] = [plus(*sums[-2:])]
            count //= 2
    while len(sums) > 1:
        sums[-2:] = [plus(*sums[-2:])]
    return sums[0]


class SummingExecutor(Executor, ABC):
    @abstractmethod
    def total(
        self, function: Callable[[Item], Result], items: Sequence[Item], advanced: Callable[[int], None]
    ) -> Result:
        """`sum_in_tree` of the results, wherever it is done. `advanced` hears how many items are done."""


@dataclass(frozen=True)
class Run:
    executor: SummingExecutor
    store: Store
    observer: Observer

    def map(
        self, function: Callable[[Item], Result], items: Sequence[Item], task: str = ""
    ) -> Iterator[Result]:
        """Results in the items' order. With a `task`, its progress is shown."""
        for done, result in enumerate(self.executor.map(function, items), start=1):
            if task:
                self.observer.advanced(task, done, len(items))
            yield result

    def total(self, function: Callable[[Item], Result], items: Sequence[Item], task: str = "") -> Result:
        """The sum of the results, in a fixed order: the same for any workers."""

        def advanced(done: int) -> None:
            if task:
                self.observer.advanced(task, done, len(items))

        return self.executor.total(function, items, advanced)

    def stage(self, key: str, compute: Callable[[], Arrays]) -> Arrays:
        """The stored result if there is one. It is always read back, so a resumed run goes the same way."""
        if key not in self.store:
            self.store.save(key, compute())
        return self.store.load(key)
