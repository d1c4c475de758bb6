"""Writing a file so that a crash or a full disk never leaves half of one."""

import errno
import gzip
import lzma
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from itertools import islice
from pathlib import Path

from asr.errors import InputError, naming

PARTIAL_PREFIX = ".partial-"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """`naming`, with the remedy for a full disk."""
    with naming(path):
        try:
            yield
        except OSError as error:
            if error.errno not in _NO_ROOM:
                raise
            remedy = "Make room on its disk, and run the same command again."
            raise InputError(path, f"could not be written ({error.strerror}). {remedy}") from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a path to write to, with the same suffix; it takes `path`'s place if the block ends well."""
    with writing_to(path):
        if path.exists() and not path.is_file() and not path.is_dir():  # a pipe or a device
            yield path
            return
        final = path.resolve()
        final.parent.mkdir(parents=True, exist_ok=True)
        partial = final.with_name(f"{PARTIAL_PREFIX}{uuid.uuid4().hex}{final.suffix}")
        try:
            yield partial
            with partial.open("rb") as written:
                os.fsync(written.fileno())
            partial.replace(final)
        finally:
            partial.unlink(missing_ok=True)


def check_writable(folder: Path) -> None:
    """Finds out before long work, not after it."""
    with naming(folder):
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(existing, "is not a folder that can be written to. Name another place.")


def check_not_inputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    if existing := {os.path.realpath(path): path for path in outputs if path and os.path.isfile(path)}:  # noqa: PTH113
        for read in filter(None, inputs):
            if path := existing.get(os.path.realpath(read)):
                raise InputError(path, "is one of the inputs, and would be overwritten. Name another output.")


def write_lines(path: Path, lines: Iterable[str]) -> None:
    """Writes UTF-8 lines, given without their ends; compressed if the name ends in `.gz` or `.xz`."""
    with replacing(path) as partial, partial.open("wb") as raw:
        if path.suffix.lower() == ".gz":
            with gzip.GzipFile("", "wb", compresslevel=4, fileobj=raw, mtime=0) as packed:
                _write_in_batches(packed, lines)
        elif path.suffix.lower() == ".xz":
            with lzma.LZMAFile(raw, "wb") as compressed:
                _write_in_batches(compressed, lines)
        else:
            _write_in_batches(raw, lines)


def _write_in_batches(stream: BufferedIOBase, lines: Iterable[str]) -> None:
    remaining = iter(lines)
    while batch := list(islice(remaining, 4096)):
        stream.write(("\n".join(batch) + "\n").encode())
