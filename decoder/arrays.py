"""Array types, checks for arrays that come from a file, and the arithmetic of ragged arrays.

A ragged array is a flat array with `offsets`: row `i` is `flat[offsets[i]:offsets[i + 1]]`.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from decoder.errors import FormatError

FloatArray = NDArray[np.float32]
DoubleArray = NDArray[np.float64]
IntArray = NDArray[np.int32]
BoolArray = NDArray[np.bool_]
Arrays = Mapping[str, NDArray[Any]]  # the stored form of an object


def ints(values: ArrayLike) -> IntArray:
    return np.ascontiguousarray(values, dtype=np.int32)


def floats(values: ArrayLike) -> FloatArray:
    return np.ascontiguousarray(values, dtype=np.float32)


def offsets_of(lengths: ArrayLike) -> IntArray:
    """The offsets of rows with these lengths."""
    counts = np.asarray(lengths)
    offsets = np.zeros(len(counts) + 1, dtype=np.int32)
    offsets[1:] = counts.cumsum()
    return offsets


def rows_of(offsets: IntArray) -> IntArray:
    """The row of each element."""
    return np.arange(len(offsets) - 1, dtype=np.int32).repeat(offsets[1:] - offsets[:-1])


def ranges(starts: ArrayLike, lengths: ArrayLike) -> IntArray:
    """`arange(start, start + length)` for each pair, joined."""
    counts = ints(lengths)
    offsets = offsets_of(counts)
    return ints((ints(starts) - offsets[:-1]).repeat(counts) + np.arange(offsets[-1], dtype=np.int32))


def take_rows(offsets: IntArray, rows: ArrayLike) -> tuple[IntArray, IntArray]:
    """The offsets of the chosen rows, and the indices of their elements."""
    chosen = ints(rows)
    lengths = offsets[chosen + 1] - offsets[chosen]
    return offsets_of(lengths), ranges(offsets[chosen], lengths)


def require(condition: bool | np.bool_, message: str) -> None:
    if not condition:
        raise FormatError(message)


def check_indices(name: str, indices: NDArray[Any], stop: int, start: int = 0) -> None:
    """Kernels do not check bounds, so every index passes here first."""
    require(indices.dtype == np.int32, f"{name} must hold 32-bit integers")
    inside = indices.size == 0 or (indices.min() >= start and indices.max() < stop)
    require(inside, f"{name} holds an index outside {start}..{stop - 1}")


def check_offsets(name: str, offsets: NDArray[Any], total: int, shortest_row: int = 0) -> None:
    require(offsets.dtype == np.int32 and offsets.ndim == 1, f"{name} must be a row of 32-bit integers")
    require(len(offsets) > 0 and offsets[0] == 0 and offsets[-1] == total, f"{name} must run 0..{total}")
    require((np.diff(offsets.astype(np.int64)) >= shortest_row).all(), f"{name} is out of order")


def pack_strings(strings: tuple[str, ...]) -> NDArray[np.uint8]:
    """Strings without line feeds, as bytes that an array file can hold."""
    return np.frombuffer("".join(f"{string}\n" for string in strings).encode(), dtype=np.uint8)


def unpack_strings(packed: NDArray[Any]) -> tuple[str, ...]:
    try:
        return tuple(packed.tobytes().decode().split("\n")[:-1])
    except UnicodeDecodeError as error:
        raise FormatError("a list of names is not UTF-8") from error


def nested(prefix: str, arrays: Arrays) -> dict[str, NDArray[Any]]:
    """`arrays` under a prefix, to be stored as one part of a larger object."""
    return {f"{prefix}.{name}": array for name, array in arrays.items()}


def part(prefix: str, arrays: Arrays) -> dict[str, NDArray[Any]]:
    """The inverse of `nested`; empty where there is no such part."""
    start = f"{prefix}."
    return {name.removeprefix(start): array for name, array in arrays.items() if name.startswith(start)}
