"""Workers of a Dask scheduler, which share our files.

Dask carries only the items and their results. Functions and partial sums lie in a folder that lasts as long
as the command: Dask keeps data on the workers, so a death there would undo every chunk of a partial sum.
"""

import io
import os
import pickle
import re
import shutil
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import chdir, contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, Protocol, cast

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before a worker limits the threads)
from threadpoolctl import ThreadpoolController

from asr.errors import ArgumentError, InputError, naming
from asr.parallel.tasks import KEEP_DYING, Task, attempt

ARGUMENT = "scheduler"
FOLDER_PREFIX = ".consensus-cluster-"
PATIENCE = 60.0  # seconds without any worker, unless Dask's `no-workers-timeout` is set
POLL_SECONDS = 1.0  # between counts of the workers

_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[0-9a-fA-F:.]+\]):(?P<port>[0-9]{1,5})")

try:
    import dask
    import distributed
except ImportError as error:
    raise ArgumentError(ARGUMENT, "needs Dask. Install it: pip install 'consensus-asr[cluster]'") from error


class HasFiles(Protocol):
    def with_files_moved(self, move: Callable[[Path], Path]) -> object: ...


class _Packer(pickle.Pickler):
    """Notes a file of each folder that it meets, and moves a model's temporary parts within reach."""

    def __init__(self, stream: io.BytesIO, shared: Path) -> None:
        super().__init__(stream, pickle.HIGHEST_PROTOCOL)
        self._shared = shared
        self.files: dict[Path, str] = {}

    def reducer_override(self, value: object) -> Any:
        if hasattr(type(value), "with_files_moved"):
            return (
                cast(HasFiles, value)
                .with_files_moved(self._within_reach)
                .__reduce_ex__(pickle.HIGHEST_PROTOCOL)
            )
        if isinstance(value, Path) and value.parent not in self.files and os.access(value, os.R_OK):
            self.files[value.parent] = str(value)
        return NotImplemented

    def _within_reach(self, part: Path) -> Path:
        """Each machine has its own temporary folder. A part is named by its contents."""
        if not part.resolve().is_relative_to(Path(tempfile.gettempdir()).resolve()):
            return part
        if not (self._shared / part.name).exists():
            with naming(part):
                shutil.copyfile(part, self._shared / part.name)
        return self._shared / part.name


def _pack(value: object, shared: Path) -> bytes:
    packer = _Packer(stream := io.BytesIO(), shared)
    packer.dump(value)
    return pickle.dumps(list(packer.files.values())) + stream.getvalue()


def _require_visible(path: str | Path) -> None:
    if not os.access(path, os.R_OK):
        worker = distributed.get_worker().address
        advice = "The current folder, the inputs and the outputs must have the same paths on every machine."
        raise InputError(path, f"the worker {worker} cannot see this. {advice}")


def _unpack(packed: bytes) -> Any:
    stream = io.BytesIO(packed)
    for path in pickle.load(stream):
        _require_visible(path)
    return pickle.load(stream)


@lru_cache(maxsize=1)
def _function(path: Path) -> tuple[Any, ThreadpoolController]:
    """With the BLAS libraries that are loaded once its modules are."""
    return _unpack(path.read_bytes()), ThreadpoolController()


def _call(function: Path, arguments: bytes) -> object:
    worker = distributed.get_worker()
    if worker.state.nthreads > 1:  # the current folder, and a loaded model's search, are the whole process's
        advice = "Start one for each core: dask worker --nworkers CORES --nthreads 1"
        raise ArgumentError(ARGUMENT, f"the worker {worker.address} has several threads. {advice}")
    _require_visible(function.parent)
    with chdir(function.parent.parent):
        call, libraries = _function(function)
        with libraries.limit(limits=1):
            return call(*_unpack(arguments))


@dataclass(frozen=True)
class _Parcel:
    """Unpickling it makes the call. To the scheduler it is bytes, so that needs nothing of ours."""

    function: Path
    arguments: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return attempt, (partial(_call, self.function, self.arguments),)


def partial_sum(function: Callable[..., Any], file: str, addends: tuple[str, ...], *item: object) -> None:
    """Writes an item's result, or the sum of two files, to a file. It can be cut short and run again."""
    path = Path(file)
    with naming(path.parent):
        if not path.exists():
            value = _read(addends[0]) + _read(addends[1]) if addends else function(*item)
            unfinished = path.with_name(uuid.uuid4().hex)
            unfinished.write_bytes(pickle.dumps(value, pickle.HIGHEST_PROTOCOL))
            unfinished.replace(path)
        for addend in addends:
            Path(addend).unlink(missing_ok=True)


def _read(file: str) -> Any:
    return pickle.loads(Path(file).read_bytes())


def take_sum(file: str) -> Any:
    with naming(file):
        value = _read(file)
        Path(file).unlink()
    return value


class Cluster:
    """A `Pool`. Workers may come and go; `most` of them are used."""

    def __init__(self, address: str, most: int | None) -> None:
        found = _ADDRESS.fullmatch(address)
        if not found or not 0 < int(found["port"]) < 1 << 16:
            raise ArgumentError(ARGUMENT, f'"{address}" is not an address. Write it as tcp://HOST:8786.')
        self._address, self._most = address, most
        self._running: dict[Any, Task] = {}  # by future
        self._ended: SimpleQueue[Any] = SimpleQueue()
        self._workers, self._counted, self._last_seen = 0, -POLL_SECONDS, time.monotonic()
        patience = dask.config.get("distributed.scheduler.no-workers-timeout", None) or PATIENCE
        self._patience = dask.utils.parse_timedelta(patience)
        try:
            self._client: Any = distributed.Client(address, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, TypeError, RuntimeError) as error:  # the last two are for TLS without certificates
            advice = "Give the address that `dask scheduler` prints."
            raise ArgumentError(ARGUMENT, f"no scheduler answers at {address} ({error}). {advice}") from error
        try:
            # Only its owner can write there, so what is unpickled from it is ours.
            self._folder = Path(tempfile.mkdtemp(prefix=FOLDER_PREFIX, dir=Path.cwd()))
        except OSError as error:
            self._client.close()  # type: ignore[no-untyped-call]
            advice = "Run the command in a folder that you and the workers can write to."
            raise InputError("the current folder", f"{error.strerror}. {advice}") from error

    @property
    def size(self) -> int:
        if time.monotonic() - self._counted >= POLL_SECONDS:
            with self._talking():
                self._workers = len(self._client.nthreads())
            self._counted = time.monotonic()
        return max(1, min(self._workers, self._most or self._workers))

    @property
    def busy(self) -> int:
        return len(self._running)

    def new_file(self) -> str:
        return str(self._folder / uuid.uuid4().hex)

    def share(self, function: Callable[..., object]) -> Path:
        path = Path(self.new_file())
        with naming(self._folder):
            path.write_bytes(_pack(function, self._folder))
        return path

    def withdraw(self, function: Path) -> None:
        function.unlink(missing_ok=True)

    def start(self, task: Task) -> None:
        parcel = pickle.dumps(_Parcel(task.function, _pack(task.arguments, self._folder)))
        if not self._running:
            self._last_seen = time.monotonic()
        with self._talking():
            future = self._client.submit(pickle.loads, parcel, key=f"consensus-{uuid.uuid4().hex}")
        self._running[future] = task
        future.add_done_callback(self._ended.put)

    def wait(self) -> None:
        with suppress(Empty):
            future = self._ended.get(timeout=POLL_SECONDS)
            with self._talking():
                try:
                    self._running[future].outcome = future.result(PATIENCE)
                    del self._running[future]
                except TimeoutError:  # its worker died with the result, and no other has made it again
                    future.add_done_callback(self._ended.put)
        if self._workers:
            self._last_seen = time.monotonic()
        elif time.monotonic() - self._last_seen > self._patience:
            raise self._no_workers()

    def _no_workers(self) -> InputError:
        advice = f"Start some: dask worker {self._address} --nthreads 1"
        return ArgumentError(
            ARGUMENT, f"{self._address} has had no worker for {self._patience:g} s. {advice}"
        )

    @contextmanager
    def _talking(self) -> Iterator[None]:
        """A task's own errors travel in its outcome, so these are the cluster's."""
        try:
            if self._client.status != "running":
                raise ConnectionError
            yield
        except distributed.KilledWorker as error:
            raise ArgumentError(ARGUMENT, KEEP_DYING) from error
        except distributed.scheduler.NoWorkerError as error:
            raise self._no_workers() from error
        except (ImportError, AttributeError) as error:
            advice = "Install the same version of consensus-asr for every worker."
            raise ArgumentError(ARGUMENT, f"a worker cannot run our code ({error}). {advice}") from error
        except (OSError, CancelledError, distributed.client.ClosedClientError) as error:
            advice = "Start it, and run the command again: training goes on where it stopped."
            raise ArgumentError(ARGUMENT, f"the scheduler at {self._address} is gone. {advice}") from error

    def close(self) -> None:
        self._running.clear()
        try:
            self._client.close()
        finally:
            shutil.rmtree(self._folder, ignore_errors=True)
