"""Writing an output without losing the user's file that had its name.

Each output's checksum is noted, so that a later run can tell it from a file that a person has made or
corrected. The note is an extended attribute. Where the system has none, it is a hidden file.
"""

import hashlib
import os
import shutil
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from asr.files.atomic import replacing, write_lines

_ATTRIBUTE = "user.consensus.output"
_VERSION = "1"


def write_keeping(path: Path, lines: Iterable[str], *, among_recordings: bool) -> Path | None:
    """`write_lines`. Returns the copy of what was at `path`, if that was a person's work and is now replaced.

    It is if it is our output and has been changed, or if it is not ours and lies `among_recordings`.
    """
    if path.exists() and not path.is_file():  # a pipe or a device; or a folder, which is an error
        write_lines(path, lines)
        return None
    copy = None
    with replacing(path) as new:
        write_lines(new, lines)
        if _is_a_persons(path, among_recordings) and not _are_equal(path, new):
            copy = _copy_of(path)
        note = _note_for(new)
    _save_note(path, note, among_recordings)
    return copy


def is_our_output(path: Path) -> bool:
    """Whether the file at `path` is as `write_keeping` left it."""
    try:
        return (note := _saved_note(path)) is not None and note == _note_for(path)
    except OSError:
        return False


def _is_a_persons(path: Path, among_recordings: bool) -> bool:
    if not path.is_file() or not path.stat().st_size:
        return False
    return among_recordings if _saved_note(path) is None else not is_our_output(path)


def _copy_of(path: Path) -> Path:
    """`a.txt.bak`, then `a.txt.2.bak` and so on, which no reader of corpora takes up."""
    copy, number = path.with_name(f"{path.name}.bak"), 1
    while os.path.lexists(copy):
        if copy.is_file() and not copy.samefile(path) and _are_equal(path, copy):
            return copy
        number += 1
        copy = path.with_name(f"{path.name}.{number}.bak")
    with replacing(copy) as partial:
        shutil.copyfile(path, partial)
        with suppress(OSError):
            shutil.copystat(path, partial)
    return copy


def _are_equal(one: Path, other: Path) -> bool:
    return _note_for(one) == _note_for(other)


def _note_for(path: Path) -> bytes:
    with path.open("rb") as file:
        return f"{_VERSION} {hashlib.file_digest(file, 'sha256').hexdigest()}".encode()


def _note_file(path: Path) -> Path:
    return path.with_name(f".{path.name}.sha256")


def _saved_note(path: Path) -> bytes | None:
    if sys.platform == "linux":
        with suppress(OSError):
            return os.getxattr(path, _ATTRIBUTE)
    with suppress(OSError):
        return _note_file(path).read_bytes()
    return None


def _save_note(path: Path, note: bytes, among_recordings: bool) -> None:
    """Without a note nothing is lost: the next run keeps one copy too many."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.setxattr(path, _ATTRIBUTE, note)
            return
    if among_recordings:
        with suppress(OSError):
            _note_file(path).write_bytes(note)
