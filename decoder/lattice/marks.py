"""The phones of a lattice's arcs, with their models, lengths and scores."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from decoder.arrays import (
    Arrays,
    FloatArray,
    IntArray,
    check_indices,
    check_offsets,
    ints,
    offsets_of,
    pack_strings,
    require,
    take_rows,
    unpack_strings,
)
from decoder.columns import check_column, check_log_scores, stored

STATES_A_MARK = 3
_COLUMNS = ("phone", "states", "frames", "acoustic")
_LARGEST = np.iinfo(np.int32).max


@dataclass(frozen=True, eq=False)
class PhoneMarks:
    """A ragged array with one row of marks for each arc."""

    phones: tuple[str, ...]
    offsets: IntArray  # [arcs + 1]
    phone: IntArray  # [marks], into `phones`
    states: IntArray  # [marks, 3], tied states, padded with -1
    frames: IntArray  # [marks]
    acoustic: FloatArray  # [marks]

    def __post_init__(self) -> None:
        count = self.phone.size
        check_offsets("the marks' offsets", self.offsets, count)
        check_column("phone", self.phone, count)
        check_column("frames", self.frames, count)
        check_log_scores("the marks' acoustic", self.acoustic, count)
        require(self.states.shape == (count, STATES_A_MARK), f"each mark needs {STATES_A_MARK} states")
        check_indices("phone", self.phone, len(self.phones))
        check_indices("states", self.states, _LARGEST, start=-1)
        check_indices("frames", self.frames, _LARGEST)

    def take(self, arcs: ArrayLike) -> Self:
        """The marks of these arcs, in this order."""
        offsets, marks = take_rows(self.offsets, arcs)
        columns = {name: getattr(self, name).take(marks, axis=0) for name in _COLUMNS}
        return type(self)(self.phones, offsets, **columns)

    @classmethod
    def joined(cls, parts: Sequence["PhoneMarks"]) -> Self:
        """The rows of each of the `parts` in turn."""
        phones, renumbered = joined_names([part.phones for part in parts])
        return cls(
            phones=phones,
            offsets=offsets_of(np.concatenate([np.diff(part.offsets) for part in parts])),
            phone=np.concatenate([new[part.phone] for new, part in zip(renumbered, parts, strict=True)]),
            states=np.concatenate([part.states for part in parts]),
            frames=np.concatenate([part.frames for part in parts]),
            acoustic=np.concatenate([part.acoustic for part in parts]),
        )

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """As named arrays, for storing."""
        columns = {name: getattr(self, name) for name in ("offsets", *_COLUMNS)}
        return {"phones": pack_strings(self.phones), **columns}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """From the `arrays` that `to_arrays` gave."""
        columns = stored(arrays, "phones", "offsets", *_COLUMNS)
        return cls(unpack_strings(columns.pop("phones")), **columns)


def joined_names(tables: Sequence[Sequence[str]]) -> tuple[tuple[str, ...], list[IntArray]]:
    """One table with each name once, and where each table's names are in it."""
    index: dict[str, int] = {}
    renumbered = [ints([index.setdefault(name, len(index)) for name in table]) for table in tables]
    return tuple(index), renumbered
