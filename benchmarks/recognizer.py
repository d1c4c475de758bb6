"""What a command costs, with its workers."""

import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import psutil

POLL_SECONDS = 2.0  # reading proportional set sizes is slow


@dataclass(frozen=True)
class Cost:
    cpu_seconds: float = 0.0  # user and system
    wall_seconds: float = 0.0
    gigabytes: float = 0.0  # the peak of the summed proportional set sizes

    def __add__(self, later: "Cost") -> "Cost":
        peak = max(self.gigabytes, later.gigabytes)
        return Cost(self.cpu_seconds + later.cpu_seconds, self.wall_seconds + later.wall_seconds, peak)


def _over_family(parent: int, amount: Callable[[psutil.Process], float]) -> float:
    total = 0.0
    with suppress(psutil.Error):
        process = psutil.Process(parent)
        for member in [process, *process.children(recursive=True)]:
            with suppress(psutil.Error):
                total += amount(member)
    return total


def cpu_seconds_of(process: int) -> float:
    """With its descendants', living or not."""
    return _over_family(process, lambda member: sum(member.cpu_times()[:4]))


def _gigabytes(process: psutil.Process) -> float:
    memory = process.memory_full_info()
    return float(getattr(memory, "pss", memory.uss)) / 2**30


def run_module(
    line: Sequence[object],
    environment: Mapping[str, str] = os.environ,
    so_far: Callable[[Cost], object] = lambda _: None,
) -> Cost:
    """Runs `python -m` with this line. `so_far` hears the cost as it grows."""
    before, began, peak = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.monotonic(), 0.0
    words = list(map(str, line))
    with subprocess.Popen([sys.executable, "-m", *words], env=environment, stdout=sys.stderr) as process:
        while process.poll() is None:
            peak = max(peak, _over_family(process.pid, _gigabytes))
            so_far(Cost(cpu_seconds_of(process.pid), time.monotonic() - began, peak))
            with suppress(subprocess.TimeoutExpired):
                process.wait(POLL_SECONDS)
    if process.returncode:
        sys.exit(f"{' '.join(words[:2])} failed")
    used = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return Cost(used, time.monotonic() - began, peak)


def measure(*arguments: object) -> tuple[float, float]:
    """The CPU seconds and peak gigabytes of an `asr` command."""
    cost = run_module(["asr", *arguments])
    return cost.cpu_seconds, cost.gigabytes
