"""Finding files in a user's folders."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from asr.errors import Problem
from asr.files.text import unpacked_name
from decoder.spelling import WordIndex
from frontend import AUDIO_SUFFIXES
from frontend.headers import HEAD_BYTES, looks_like_media

_LOSSLESS = (".wav", ".flac", ".sph")
_HEADERLESS = (".raw", ".pcm", ".ul", ".ulaw", ".al", ".alaw", ".vox", ".g729")
_TEXTS = (".txt", ".lab", ".textgrid", ".json", ".srt", ".vtt")  # too common to look into


def is_audio(path: Path) -> bool:
    """Whether `path` is named like audio or video."""
    return path.suffix.lower() in AUDIO_SUFFIXES


def is_unrecognised_media(path: Path) -> bool:
    """Whether the file at `path` seems to be audio or video, although `is_audio` does not know its suffix."""
    suffix = path.suffix.lower()
    if suffix in AUDIO_SUFFIXES or suffix in _TEXTS or not is_file(path):
        return False
    try:
        with path.open("rb") as file:
            return suffix in _HEADERLESS or looks_like_media(file.read(HEAD_BYTES))
    except OSError:
        return False


def lossless_first(paths: Iterable[Path]) -> list[Path]:
    """The `paths`, with WAV, FLAC and SPHERE files in front."""
    return sorted(paths, key=lambda path: path.suffix.lower() not in _LOSSLESS)


def is_file(path: Path) -> bool:
    """Unlike `Path.is_file`, never raises: the path may be any text from a user's list."""
    return os.path.isfile(path)  # noqa: PTH113


def files_in(folder: Path) -> list[Path]:
    """The folder's own visible files, sorted; none if it cannot be listed."""
    try:
        with os.scandir(folder) as entries:
            names = [entry.name for entry in entries if not entry.is_dir()]
    except (OSError, ValueError):
        return []
    return [folder / name for name in sorted(names) if not name.startswith(".")]


def files_under(folder: Path, problems: list[Problem]) -> Iterator[Path]:
    """Visible files at any depth, sorted. Links are followed, but a folder is visited once."""

    def report(error: OSError) -> None:
        problems.append(Problem(str(error.filename), f"{error.strerror}."))

    visited = set()
    for parent, folders, names in os.walk(folder, onerror=report, followlinks=True):
        real = Path(parent).resolve()
        if real in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith(".") and name != "__MACOSX")
        yield from (Path(parent, name) for name in sorted(names) if not name.startswith("."))


class Stems:
    """Files by stem, exact or else in another case or accent form. Of two with one stem, the first wins."""

    def __init__(self, paths: Iterable[Path]) -> None:
        by_stem: dict[str, Path] = {}
        for path in paths:
            by_stem.setdefault(unpacked_name(path).stem, path)
        self._paths = list(by_stem.values())
        self._index = WordIndex(list(by_stem))

    @classmethod
    def of_audio(cls, paths: Iterable[Path]) -> "Stems":
        """Of the audio among `paths`."""
        return cls(lossless_first(filter(is_audio, paths)))

    def find(self, stem: str) -> Path | None:
        """The file with this `stem`."""
        index = self._index.find(stem)
        return None if index < 0 else self._paths[index]


class AudioFinder:
    """Finds the audio that a list names, listing each folder at most once."""

    def __init__(self) -> None:
        self._folders: dict[Path, Stems] = {}

    def find(self, name: str, roots: Iterable[Path]) -> Path | None:
        """`name` under the first root that has it; failing that, with another audio suffix or none."""
        portable = name.replace("\\", "/")
        if portable.startswith("~/"):
            portable = f"{Path.home()}{portable[1:]}"
        paths = [root / spelling for root in roots for spelling in dict.fromkeys((name, portable))]
        for path in paths:
            if is_file(path):
                return path
        for path in paths:
            if path.parent not in self._folders:
                self._folders[path.parent] = Stems.of_audio(files_in(path.parent))
            if found := self._folders[path.parent].find(path.stem if is_audio(path) else path.name):
                return found
        return None
