"""Claiming the folders that training writes to: never someone else's, and one run at a time."""

import fcntl
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from asr.atomic import PARTIAL_PREFIX, write_lines, writing_to
from asr.errors import InputError, naming
from asr.model import FORMAT as MODEL_FORMAT
from asr.model import MANIFEST
from asr.model import VERSION as MODEL_VERSION
from asr.versions import read_versioned

FORMAT, VERSION = "consensus-work", 1
MARKER = "consensus-work.json"
LOCK = ".consensus-lock"
WORK = "work"


@contextmanager
def claimed(model: Path, work: Path) -> Iterator[None]:
    with naming(model):
        has_manifest = (model / MANIFEST).exists()
    with naming(work):
        has_marker = (work / MARKER).exists()
    if has_manifest:
        try:
            read_versioned(model / MANIFEST, MODEL_FORMAT, MODEL_VERSION)
        except InputError:
            if not (model / LOCK).exists():
                raise
    with _locked(model, ours=has_manifest), _locked(work, ours=has_marker):
        if has_marker:
            read_versioned(work / MARKER, FORMAT, VERSION)
        for folder in (model, work):  # before any writing, as these may be what fills the disk
            with naming(folder):
                for leftover in folder.rglob(f"{PARTIAL_PREFIX}*"):
                    leftover.unlink(missing_ok=True)
        write_lines(work / MARKER, [json.dumps({"format": FORMAT, "version": VERSION})])
        yield


@contextmanager
def _locked(folder: Path, ours: bool) -> Iterator[None]:
    """The lock file also marks the folder as ours. The system drops the lock when its process ends."""
    with writing_to(folder):
        if (
            folder.exists()
            and not (ours or (folder / LOCK).exists())
            and (folder.is_file() or any(folder.iterdir()))
        ):
            raise InputError(folder, "already holds something else. Name a new or empty folder.")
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
