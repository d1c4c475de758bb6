"""Arrays on disk: the files of a model, and the store in which training keeps its stages."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import safetensors
import safetensors.numpy

from asr.atomic import replacing
from asr.errors import InputError, naming
from decoder.arrays import Arrays


def save_arrays(path: Path, arrays: Arrays) -> None:
    contents = safetensors.numpy.save({name: np.ascontiguousarray(array) for name, array in arrays.items()})
    with replacing(path) as partial:
        partial.write_bytes(contents)


def load_arrays(path: Path) -> Arrays:
    with naming(path):
        try:
            return safetensors.numpy.load(path.read_bytes())
        except (safetensors.SafetensorError, KeyError, ValueError) as error:
            raise InputError(
                path, f"is damaged ({error}). Copy it again, or delete it and make it anew."
            ) from error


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

    def discard(self, key: str) -> None:
        self._path(key).unlink(missing_ok=True)

    def __contains__(self, key: str) -> bool:
        return self._path(key).exists()
