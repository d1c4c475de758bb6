"""Dividing speech into the parts that are normalised and adapted together."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")


def even_parts(sizes: Sequence[float], largest: float) -> list[slice]:
    """Divides items, in order, into the fewest even parts of about `largest` at most."""
    ends = np.cumsum(sizes)
    count = max(1, math.ceil(ends[-1] / largest))
    cuts = np.searchsorted(ends - np.divide(sizes, 2), ends[-1] * np.arange(1, count) / count)
    return [slice(*bounds) for bounds in pairwise(sorted({0, *cuts.tolist(), len(ends)}))]


def parts_by_speaker(
    items: Iterable[Item], speaker: Callable[[Item], str], size: Callable[[Item], float], largest: float
) -> list[list[Item]]:
    """Each speaker's items in `even_parts`. Speakers and items keep the order that they come in."""
    by_speaker = defaultdict(list)
    for item in items:
        by_speaker[speaker(item)].append(item)
    return [
        spoken[part]
        for spoken in by_speaker.values()
        for part in even_parts(list(map(size, spoken)), largest)
    ]


def largest_first(parts: Iterable[list[Item]], size: Callable[[Item], float]) -> list[list[Item]]:
    """The order in which workers finish together."""
    return sorted(parts, key=lambda part: -sum(map(size, part)))
