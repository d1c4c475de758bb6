"""SLF files by name."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from asr.errors import InputError, Problem, naming
from asr.files.atomic import PARTIAL_PREFIX, write_lines
from asr.files.text import read_lines, text_suffix, unpacked_name
from decoder.lattice import Lattice, Scales, read_slf, write_slf
from decoder.lattice.slf import Origin, read_origin

SUFFIXES = (".slf", ".lat")


def load_lattice(path: Path, encoding: str | None = None, **given: float) -> tuple[Lattice, Scales]:
    """The lattice, compressed or not, with scales that are fit for posteriors.

    Scales that are `given` replace the file's, and are in its style unless the acoustic one is among them.
    """
    with naming(path):
        lattice, scales = read_slf(read_lines(path, encoding))
    if "acoustic" in given:
        return lattice, replace(_for_posteriors(scales), **given)
    return lattice, _for_posteriors(replace(scales, **given))


def _for_posteriors(scales: Scales) -> Scales:
    if scales.acoustic != 1 or scales.language <= 1:
        return scales
    # HTK scales the language model up. Scaling the rest down instead ranks paths alike, and flattens them.
    down = 1 / scales.language
    return Scales(down, 1.0, down * scales.pronunciation, down * scales.word_penalty)


def load_origin(path: Path, encoding: str | None = None) -> Origin:
    """Where the speech of the lattice in `path` lies. `encoding` is a code page."""
    with naming(path):
        return read_origin(read_lines(path, encoding))


def save_lattice(
    path: Path, lattice: Lattice, scales: Scales, utterance: str = "", origin: Origin = Origin()
) -> None:
    """Writes `lattice` with its `scales`, `utterance` and `origin`, gzipped if `path` ends in `.gz`."""
    write_lines(path, write_slf(lattice, scales, utterance, origin))


def lattice_id(path: Path) -> str:
    """The file's name without its suffixes: `a.1` for `a.1.slf.gz`."""
    unpacked = unpacked_name(path)
    return unpacked.stem if unpacked.suffix.lower() in SUFFIXES else unpacked.name


def find_lattices(inputs: Sequence[Path]) -> tuple[dict[str, Path], list[Problem]]:
    """The files given and the lattices under the folders given, by id; and what could not be taken."""
    found: dict[str, Path] = {}
    problems = []
    for given in inputs:
        try:
            for path in _under(given):
                if (taken := found.setdefault(lattice_id(path), path)) != path:
                    problems.append(Problem(str(path), f"{taken} has the same id. Rename one of them."))
        except InputError as error:
            problems.append(error.problem)
    return found, problems


def _under(given: Path) -> Iterator[Path]:
    with naming(given):
        if not given.is_dir():
            given.stat()
            yield given
            return
        paths = sorted(
            path
            for path in given.rglob("*")
            if text_suffix(path) in SUFFIXES
            and not path.name.startswith((PARTIAL_PREFIX, "._"))
            and not path.is_dir()
        )
    if not paths:
        raise InputError(given, f"holds no lattices. Their names must end in {' or '.join(SUFFIXES)}.")
    yield from paths
