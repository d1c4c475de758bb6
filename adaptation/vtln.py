"""Vocal tract length normalisation: the search for a speaker's warp factor."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from decoder.arrays import require

STRIDES = (4, 2, 1)  # in steps of the grid


@dataclass(frozen=True)
class WarpSettings:
    """The grid is `1 + n * step`, as far as it lies within the limits."""

    lowest: float = 0.8
    highest: float = 1.2
    step: float = 0.02

    def __post_init__(self) -> None:
        require(0 < self.lowest <= 1 <= self.highest, "warp factors must be positive and include 1")
        require(self.step > 0, "the step between warp factors must be above zero")


def best_warp(log_likelihood: Callable[[float], float], settings: WarpSettings | None = None) -> float:
    """Climbs from 1 in ever shorter strides, trying no factor twice. It moves only for a gain.

    That finds the grid's best if the likelihood has one peak, in at most 9 of the default 21 evaluations.

    `log_likelihood` scores a warp factor, and `settings` give the grid.
    """
    grid = settings or WarpSettings()

    def factor(index: int) -> float:
        return round(1 + index * grid.step, 6)

    @cache
    def score(index: int) -> float:
        value = log_likelihood(factor(index)) if grid.lowest <= factor(index) <= grid.highest else math.nan
        return -math.inf if math.isnan(value) else value

    best = 0
    for stride in STRIDES:
        for move in (-stride, stride):
            while score(best + move) > score(best):
                best += move
    return factor(best)
