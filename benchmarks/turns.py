"""Timing short jobs against each other."""

import math
import time
from collections.abc import Callable, Mapping

from threadpoolctl import threadpool_limits

ROUNDS = 15


def least_seconds(jobs: Mapping[str, Callable[[], object]]) -> dict[str, float]:
    """The least CPU time of each job. The jobs take turns, so that a busy machine slows them alike."""
    least = dict.fromkeys(jobs, math.inf)
    with threadpool_limits(1):
        for _ in range(ROUNDS):
            for name, job in jobs.items():
                start = time.process_time()
                job()
                least[name] = min(least[name], time.process_time() - start)
    return least
