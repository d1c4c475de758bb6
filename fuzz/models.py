"""The bytes say how to damage one of the models in tests/stored, which is then described and searched with.

Changed bytes would get no further than a checksum or the JSON parser, so the damage is to arrays and values.
The first two bytes choose a model and a part; each `EDIT` after them is one change. An encoder's weights
count as a last part, and its configuration is changed in place of the manifest if the second byte is 255.
"""

import json
import random
import shutil
import struct
import warnings
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout, suppress
from dataclasses import replace
from functools import cache
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asr import Recognizer
from asr.cli.info import _describe
from asr.cli.terminal import emit
from asr.errors import InputError
from asr.files.arrays import encode_arrays, load_arrays
from asr.formats import render
from asr.model.folder import ENCODER_COPY, MANIFEST, Model, save_part
from asr.model.pretrained import CONFIG, WEIGHTS, Pretrained
from asr.text.g2p import PART as LETTER_TO_SOUND
from asr.text.g2p import with_guesses
from frontend import read_audio

STORED = sorted((Path(__file__).parents[1] / "tests" / "stored").glob("*/model"))
EDIT = struct.Struct("<HBHB")  # which array or value, how to change it, where in it, which number to use
MOST_EDITS = 4
CONFIGURATION = 255
_RATE, _SECONDS = 16000, 0.8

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
_Edits = list[tuple[int, ...]]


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


def drawn(draw: random.Random) -> bytes:
    """An input with few edits, since the first that is refused hides the others."""
    part = CONFIGURATION if draw.random() < 0.05 else draw.randrange(256)
    edits = draw.choice([1, 1, 1, 1, 2, 2, 3])
    return bytes([draw.randrange(len(STORED)), part]) + draw.randbytes(edits * EDIT.size)


def parts(data: bytes, folder: Path) -> None:
    stored, edits = _begin(data)
    model = _whole(stored)
    files = {**model.parts, **({ENCODER_COPY: model.encoder.file(WEIGHTS)} if model.encoder else {})}
    name = list(files)[sum(data[1:2]) % len(files)]
    arrays = _with_changed_arrays(dict(load_arrays(files[name])), edits)
    if name == ENCODER_COPY:
        encoder = _copy_of(stored / ENCODER_COPY, folder)
        (encoder / WEIGHTS).write_bytes(encode_arrays(arrays))
        _use(replace(model, encoder=Pretrained.named(encoder)), "first")
        return
    damaged = save_part(folder, arrays)
    try:
        _use(model.with_parts({name: damaged}), _first_to_use(name, model))
    finally:
        damaged.unlink()


def manifest(data: bytes, folder: Path) -> None:
    stored, edits = _begin(data)
    model = _whole(stored)
    if model.encoder and sum(data[1:2]) == CONFIGURATION:
        encoder = _copy_of(stored / ENCODER_COPY, folder / CONFIG)
        _change_values(model.encoder.file(CONFIG), edits, encoder / CONFIG)
        # Encoders are kept in memory by name and checksum, so each input gets a name of its own.
        _use(replace(model, encoder=Pretrained(data.hex(), model.encoder.checksum, encoder)), "first")
        return
    copy = _copy_of(stored, folder)
    changed = _change_values(stored / MANIFEST, edits, copy / MANIFEST)
    passes = [path[1] for path in changed if path[0] == "passes" and len(path) > 1]
    _use(Model.open(copy), passes[-1] if passes else "first")


def _begin(data: bytes) -> tuple[Path, _Edits]:
    count = min(len(data[2:]) // EDIT.size, MOST_EDITS)
    return STORED[sum(data[:1]) % len(STORED)], list(EDIT.iter_unpack(data[2 : 2 + count * EDIT.size]))


def _with_changed_arrays(arrays: dict[str, _Array], edits: _Edits) -> dict[str, _Array]:
    names = sorted(arrays)
    for which, change, place, number in edits:
        key = names[which % len(names)]
        if key in arrays and arrays[key].size:
            with np.errstate(all="ignore"):
                changed = CHANGES[change % len(CHANGES)](
                    arrays.pop(key), place, NUMBERS[number % len(NUMBERS)]
                )
            arrays |= {} if changed is None else {key: changed}
    return arrays


def _change_values(source: Path, edits: _Edits, target: Path) -> list[tuple[str, ...]]:
    """Writes the JSON of `source` to `target` with the `edits`. Returns where they were made."""
    described, changed = json.loads(source.read_bytes()), []
    for which, change, place, number in edits:
        if not (slots := list(_slots(described, ()))):
            break
        table, path = slots[which % len(slots)]
        if change % 4 == 3:
            del table[path[-1]]
        elif change % 4 == 2:
            other_table, other_path = slots[place % len(slots)]
            table[path[-1]] = json.loads(json.dumps(other_table[other_path[-1]]))
        else:
            table[path[-1]] = json.loads(json.dumps(VALUES[number % len(VALUES)]))
        changed.append(path)
    target.write_text(json.dumps(described))
    return changed


def _slots(table: dict[str, Any], path: tuple[str, ...]) -> Iterator[tuple[dict[str, Any], tuple[str, ...]]]:
    """Each value's table, and the names that lead to it. No code reads the record of a system's training."""
    for name, value in table.items():
        yield table, (*path, name)
        if isinstance(value, dict) and (*path, name) != ("training", "systems"):
            yield from _slots(value, (*path, name))


@cache
def _whole(stored: Path) -> Model:
    """While it lives, its damaged copies share the parts that it has read."""
    model = Model.open(stored)
    list(_describe(model))
    return model


@cache
def _copy_of(stored: Path, folder: Path) -> Path:
    return shutil.copytree(stored, folder / f"{stored.parent.name}-{stored.name}")


def _first_to_use(part: str, model: Model) -> str:
    """Later passes would only take time."""
    for name, step in model.passes.by_name.items():
        rescoring = step.language == "full" and part in ("language.full", "language.classes")
        if rescoring or part in (f"system.{step.system}", f"confidence.{name}"):
            return name
    return "all" if part.startswith("system.") else "first"


@cache
def _speech() -> _Array:
    return read_audio(STORED[0].with_name("speech.flac"), _RATE, end=_SECONDS).samples


def _use(model: Model, last_pass: str) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # numbers may be absurd without being wrong, and overflow
        with suppress(InputError), redirect_stdout(StringIO()):
            emit(list(_describe(model)))
        if LETTER_TO_SOUND in model.parts:
            with suppress(InputError):
                with_guesses(model, ["windows", "fine"])
        list(render([Recognizer(model).transcribe(_speech(), _RATE, passes=last_pass)], "json"))
