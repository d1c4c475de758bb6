"""Claiming the folders that training writes to: never someone else's, and one run at a time."""

import fcntl
import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from asr.errors import InputError, naming
from asr.files.atomic import PARTIAL_PREFIX, write_lines, writing_to
from asr.files.versions import check_version, read_versioned
from asr.model.folder import FORMAT as MODEL_FORMAT
from asr.model.folder import MANIFEST
from asr.model.folder import VERSION as MODEL_VERSION

FORMAT, VERSION = "consensus-work", 1
MARKER = "consensus-work.json"
LOCK = ".consensus-lock"
WORK = "work"


@contextmanager
def claimed(model: Path, work: Path) -> Iterator[None]:
    has_manifest, has_marker = _has_mark(model, MANIFEST), _has_mark(work, MARKER)
    if has_manifest:
        try:
            manifest = read_versioned(model / MANIFEST, MODEL_FORMAT, sys.maxsize)
        except InputError:  # a damaged model of ours may be trained again, but not a newer one
            if not (model / LOCK).exists():
                raise
        else:
            with naming(model / MANIFEST):
                check_version(manifest, MODEL_FORMAT, MODEL_VERSION)
    with _locked(model), _locked(work):
        if has_marker:
            read_versioned(work / MARKER, FORMAT, VERSION)
        for folder in (model, work):  # before any writing, as these may be what fills the disk
            with naming(folder):
                for leftover in folder.rglob(f"{PARTIAL_PREFIX}*"):
                    leftover.unlink(missing_ok=True)
        write_lines(work / MARKER, [json.dumps({"format": FORMAT, "version": VERSION})])
        yield


def _has_mark(folder: Path, mark: str) -> bool:
    """Whether it has this file. Refuses a folder with neither that nor the lock file, unless it is empty."""
    with naming(folder):
        if (folder / mark).exists():
            return True
        if folder.exists() and not (folder / LOCK).exists() and (folder.is_file() or any(folder.iterdir())):
            raise InputError(folder, "already holds something else. Name a new or empty folder.")
    return False


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system drops the lock when its process ends."""
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(folder / LOCK, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        try:
            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError) as error:
            raise InputError(
                folder, "another run is training here. Wait for it, or name another folder."
            ) from error
        except OSError as error:
            raise InputError(
                folder, f"cannot be locked ({error.strerror}). Name a folder on another file system."
            ) from error
        yield
    finally:
        os.close(descriptor)
