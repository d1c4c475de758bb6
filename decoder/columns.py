"""Checks on the parallel arrays that language models and lattices are made of."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from decoder.arrays import Arrays, require

LARGEST_LOG_SCORE = 1e4  # far above any real weight, far below where float32 sums overflow


def stored(arrays: Arrays, *names: str) -> dict[str, NDArray[Any]]:
    """The named arrays of a stored object."""
    for name in names:
        require(name in arrays, f"the array {name} is missing")
    return {name: np.ascontiguousarray(arrays[name]) for name in names}


def check_column(name: str, column: NDArray[Any], length: int) -> None:
    require(column.shape == (length,) and column.flags.c_contiguous, f"{name} must be a row of {length}")


def check_log_scores(name: str, scores: NDArray[Any], length: int) -> None:
    """Minus infinity means never; NaN and plus infinity are refused."""
    check_column(name, scores, length)
    require(scores.dtype == np.float32, f"{name} must hold 32-bit floats")
    require(scores.max(initial=0) < LARGEST_LOG_SCORE, f"{name} holds a value that is no log probability")
