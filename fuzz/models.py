"""The bytes say how to damage one of the models in tests/stored, which is then described and searched with.

Changed bytes would get no further than a checksum or the JSON parser, so the damage is to arrays and values.
The first two bytes choose a model and a part; each `EDIT` after them is one change.
"""

import json
import struct
import warnings
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout, suppress
from functools import cache
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asr import Recognizer
from asr.cli import info
from asr.errors import InputError
from asr.files.arrays import load_arrays
from asr.formats import render
from asr.model.folder import MANIFEST, PARTS, Model, save_part
from asr.text.g2p import PART as LETTER_TO_SOUND
from asr.text.g2p import with_guesses
from frontend import read_audio

STORED = sorted((Path(__file__).parents[1] / "tests" / "stored").glob("*/model"))
EDIT = struct.Struct("<HBHB")  # which array or value, how to change it, where in it, which number to use
MOST_EDITS = 4
_RATE, _SECONDS = 16000, 1.3

NUMBERS = (0, 1, -1, 2, 3, 10, 255, 65536, 2**31 - 1, -(2**31), 1e-38, 1e30, -3e38, np.inf, -np.inf, np.nan)
VALUES: tuple[Any, ...] = (
    *NUMBERS,
    10**400,
    None,
    True,
    False,
    "",
    "P1",
    "base",
    "\ud800",
    [],
    ["P1"],
    [[]],
    {},
    {"": 0},
)

_Array = NDArray[Any]


def _with_element(array: _Array, place: int, number: Any) -> _Array:
    changed = array.copy()
    changed.flat[place % array.size] = np.array(number).astype(array.dtype)
    return changed


CHANGES: tuple[Callable[[_Array, int, float], _Array | None], ...] = (
    _with_element,
    lambda array, place, _: _with_element(array, place, array.flat[place % array.size] + 1),
    lambda array, place, _: _with_element(array, place, array.flat[(place + 1) % array.size]),
    lambda array, _, number: np.full(array.shape, number).astype(array.dtype),
    lambda array, place, _: array.astype(("f2", "f4", "f8", "i4", "i8", "u1", "u8", "?")[place % 8]),
    lambda array, place, _: np.delete(array, place // 2 % array.shape[-(place % 2)], axis=-(place % 2)),
    lambda array, place, _: np.concatenate([array, array], axis=-(place % 2)),
    lambda array, place, _: array[..., :0] if place % 2 else array[:0],
    lambda array, place, _: (array.T, array.ravel(), array[None], array[..., None], array[::-1])[place % 5],
    lambda *_: None,
)


def seeds() -> Iterator[bytes]:
    """For each model, with each kind of change."""
    for model in range(len(STORED)):
        yield bytes([model, 0])
        for change in range(len(CHANGES)):
            yield bytes([model, 3 * change]) + EDIT.pack(37 * change, change, change, change)


def parts(data: bytes, folder: Path) -> None:
    stored, described, edits = _begin(data)
    name = list(described["parts"])[sum(data[1:2]) % len(described["parts"])]
    arrays = dict(load_arrays(stored / PARTS / described["parts"][name]))
    names = sorted(arrays)
    for which, change, place, number in edits:
        key = names[which % len(names)]
        if key in arrays and arrays[key].size:
            with np.errstate(all="ignore"):
                changed = CHANGES[change % len(CHANGES)](
                    arrays.pop(key), place, NUMBERS[number % len(NUMBERS)]
                )
            arrays |= {} if changed is None else {key: changed}
    copy = _copy_of(stored, folder)
    damaged = save_part(copy, arrays)
    described["parts"][name] = damaged.name
    try:
        _use(copy, described, _first_to_use(name, described))
    finally:
        if not (stored / PARTS / damaged.name).exists():
            damaged.unlink()


def manifest(data: bytes, folder: Path) -> None:
    stored, described, edits = _begin(data)
    changed_pass = "first"
    for which, change, place, number in edits:
        slots = list(_slots(described, ()))
        table, path = slots[which % len(slots)]
        if change % 4 == 3:
            del table[path[-1]]
        elif change % 4 == 2:
            other_table, other_path = slots[place % len(slots)]
            table[path[-1]] = json.loads(json.dumps(other_table[other_path[-1]]))
        else:
            table[path[-1]] = json.loads(json.dumps(VALUES[number % len(VALUES)]))
        changed_pass = path[1] if path[0] == "passes" and len(path) > 1 else changed_pass
    _use(_copy_of(stored, folder), described, changed_pass)


def _begin(data: bytes) -> tuple[Path, Any, list[tuple[int, ...]]]:
    stored = STORED[sum(data[:1]) % len(STORED)]
    count = min(len(data[2:]) // EDIT.size, MOST_EDITS)
    edits = list(EDIT.iter_unpack(data[2 : 2 + count * EDIT.size]))
    return stored, json.loads((stored / MANIFEST).read_bytes()), edits


def _slots(table: dict[str, Any], path: tuple[str, ...]) -> Iterator[tuple[dict[str, Any], tuple[str, ...]]]:
    """Each value's table, and the names that lead to it."""
    for name, value in table.items():
        yield table, (*path, name)
        if isinstance(value, dict):
            yield from _slots(value, (*path, name))


@cache
def _copy_of(stored: Path, folder: Path) -> Path:
    copy = folder / stored.parent.name
    Model.open(stored).save(copy)
    return copy


def _first_to_use(part: str, described: Any) -> str:
    """Later passes would only take time."""
    for name, step in described["passes"].items():
        rescoring = step["language"] == "full" and part in ("language.full", "language.classes")
        if rescoring or part in (f"system.{step['system']}", f"confidence.{name}"):
            return str(name)
    return "all" if part.startswith("system.") else "first"


@cache
def _speech() -> _Array:
    return read_audio(STORED[0].with_name("speech.flac"), _RATE, end=_SECONDS).samples


def _use(model: Path, described: Any, last_pass: str) -> None:
    (model / MANIFEST).write_text(json.dumps(described))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # numbers may be absurd without being wrong, and overflow
        with suppress(InputError), redirect_stdout(StringIO()):
            info.command(model)
        if LETTER_TO_SOUND in (opened := Model.open(model)).parts:
            with suppress(InputError):
                with_guesses(opened, ["windows", "fine"])
        list(render([Recognizer.load(model).transcribe(_speech(), _RATE, passes=last_pass)], "json"))
