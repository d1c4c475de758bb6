"""Arrays on disk: the files of a model, and the store in which training keeps its stages."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import safetensors
import safetensors.numpy

from asr.errors import InputError, naming
from asr.files.atomic import replacing
from decoder.arrays import Arrays


def encode_arrays(arrays: Arrays) -> bytes:
    return safetensors.numpy.save({name: np.ascontiguousarray(array) for name, array in arrays.items()})


def decode_arrays(contents: bytes) -> Arrays:
    return safetensors.numpy.load(contents)


@contextmanager
def reading_arrays(path: Path) -> Iterator[None]:
    """Whatever goes wrong in reading arrays or making an object of them, the file is damaged."""
    with naming(path):
        try:
            yield
        except InputError:
            raise
        except (safetensors.SafetensorError, ArithmeticError, LookupError, TypeError, ValueError) as error:
            what = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise InputError(
                path, f"is damaged ({what}). Copy it again, or delete it and make it anew."
            ) from error


def save_arrays(path: Path, arrays: Arrays) -> None:
    with replacing(path) as partial:
        partial.write_bytes(encode_arrays(arrays))


def load_arrays(path: Path) -> Arrays:
    with reading_arrays(path):
        return decode_arrays(path.read_bytes())


@dataclass(frozen=True)
class FolderStore:
    """One file for each key."""

    folder: Path

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.safetensors"

    def save(self, key: str, arrays: Arrays) -> None:
        save_arrays(self._path(key), arrays)

    def load(self, key: str) -> Arrays:
        return load_arrays(self._path(key))

    def __contains__(self, key: str) -> bool:
        return self._path(key).exists()
