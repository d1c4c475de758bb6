"""The model folder: a manifest, and parts that are named by their contents and read when first needed."""

import hashlib
import json
import re
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from adaptation.network_system import AnySystem, NetworkSystem, system_from_arrays
from adaptation.system import System
from asr.errors import InputError, PathName, naming
from asr.files.arrays import decode_arrays, encode_arrays, reading_arrays
from asr.files.atomic import replacing, write_lines
from asr.files.versions import read_versioned
from asr.model.passes import Passes
from asr.model.pretrained import Pretrained
from asr.settings import check_names, settings_from
from decoder.arrays import Arrays, require
from decoder.lattice import ConfidenceTree, Lattice
from decoder.lattice.word_pieces import joined_pieces
from decoder.lm import Automaton, ClassModel
from decoder.model.dictionary import Dictionary
from frontend import FrontEnd

FORMAT, VERSION = "consensus-model", 2  # version 1 has no encoder and no word pieces
MANIFEST, PARTS = "manifest.json", "parts"
ENCODER_COPY = "encoder"  # a folder in the model's, where a user may put the pretrained files
BUNDLED = Path(__file__).parents[1] / "english"
NAMED = {"english": BUNDLED, "english-whisper": BUNDLED.with_name("english-whisper")}
_PART_FILE = re.compile(r"[0-9a-f]{24}\.safetensors")

Part = TypeVar("Part")


def folder_of(model: PathName | None) -> Path:
    """`model` is a folder, or a bundled model's name; a model's folder of that name wins."""
    if model is None:
        return BUNDLED
    return Path(model) if Path(model, MANIFEST).is_file() else NAMED.get(str(model), Path(model))


def _file_name(contents: bytes) -> str:
    return f"{hashlib.sha256(contents).hexdigest()[:24]}.safetensors"


def save_part(folder: Path, arrays: Arrays) -> Path:
    contents = encode_arrays(arrays)
    return _put(folder / PARTS / _file_name(contents), contents)


def _put(path: Path, contents: bytes) -> Path:
    if not (path.is_file() and path.read_bytes() == contents):
        with replacing(path) as partial:
            partial.write_bytes(contents)
    return path


class _Loaded:
    def __init__(self, path: Path, reader: Callable[[Arrays], Any]) -> None:
        with reading_arrays(path):
            contents = path.read_bytes()
            require(_file_name(contents) == path.name, "its checksum is wrong")
            self.part = reader(decode_arrays(contents))


# Models share the parts that they have in common. One that no model holds is freed, or training's workers
# would keep every system that they have tried.
_LOADED: WeakValueDictionary[tuple[Path, object], _Loaded] = WeakValueDictionary()


@dataclass(frozen=True)
class Model:
    front_end: FrontEnd
    passes: Passes
    parts: Mapping[str, Path]
    class_weight: float = 0.0
    training: Mapping[str, Any] = field(default_factory=dict)  # how it came about, for people
    narrowband_too: bool = False  # a wideband model that was also trained on the telephone band
    encoder: Pretrained | None = None
    word_pieces: bool = False  # the language models' units are pieces, which are joined into words
    favoured_words: frozenset[str] = frozenset()  # a user's terms, folded; they are not stored

    def part(self, name: str, reader: Callable[[Arrays], Part]) -> Part:
        if name not in self.parts:
            raise InputError(
                MANIFEST, f"names {name}, which the model does not have. Correct it, or train again."
            )
        key = self.parts[name], reader
        self._held[name] = _LOADED[key] = _LOADED.get(key) or _Loaded(*key)
        part: Part = self._held[name].part
        return part

    @cached_property
    def _held(self) -> dict[str, _Loaded]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        """A worker reads the parts that it needs."""
        return {name: value for name, value in vars(self).items() if name != "_held"}

    @property
    def dictionary(self) -> Dictionary:
        return self.part("dictionary", Dictionary.from_arrays)

    @property
    def language_model(self) -> Automaton:
        return self.part("language.first", Automaton.from_arrays)

    @property
    def rescoring_models(self) -> tuple[Automaton, ClassModel | None] | None:
        if "language.full" not in self.parts:
            return None
        has_classes = "language.classes" in self.parts
        classes = self.part("language.classes", ClassModel.from_arrays) if has_classes else None
        return self.part("language.full", Automaton.from_arrays), classes

    @property
    def system_names(self) -> list[str]:
        return [name.removeprefix("system.") for name in self.parts if name.startswith("system.")]

    def system(self, name: str) -> AnySystem:
        system = self.part(f"system.{name}", system_from_arrays)
        if isinstance(system, NetworkSystem) and system.encoder:
            if self.encoder is None:
                raise InputError(MANIFEST, f"names no encoder, which the system {name} needs. Train again.")
            return replace(system, encoder_source=self.encoder)
        return system

    @property
    def first_system(self) -> AnySystem:
        """That of the first pass."""
        return self.system(self.passes[self.passes.first].system or "")

    def gaussians(self, name: str) -> System:
        """A system that adapts or warps for another."""
        system = self.system(name)
        if not isinstance(system, System):
            raise InputError(MANIFEST, f"needs Gaussians in the system {name}. Correct it, or train again.")
        return system

    def in_words(self, lattice: Lattice, pass_name: str) -> Lattice:
        """A pass's lattice with any word pieces joined."""
        step = self.passes[pass_name]
        return joined_pieces(lattice, step.scales, step.beams.lattice_beam) if self.word_pieces else lattice

    def confidence(self, pass_name: str) -> ConfidenceTree | None:
        name = f"confidence.{pass_name}"
        return self.part(name, ConfidenceTree.from_arrays) if name in self.parts else None

    def with_parts(self, parts: Mapping[str, Path | None]) -> "Model":
        """None removes a part."""
        return replace(self, parts={name: path for name, path in {**self.parts, **parts}.items() if path})

    def with_files_moved(self, move: Callable[[Path], Path]) -> "Model":
        """Lets a cluster bring temporary parts within its workers' reach."""
        return replace(self, parts={name: move(path) for name, path in self.parts.items()})

    def save(self, folder: Path) -> None:
        """The manifest is replaced last, so the folder holds a whole model, old or new, at every moment."""
        with naming(folder):
            kept = {_put(folder / PARTS / path.name, path.read_bytes()) for path in self.parts.values()}
            manifest = {
                "format": FORMAT,
                "version": VERSION,
                "front_end": asdict(self.front_end),
                "first": self.passes.first,
                "final": self.passes.final,
                "passes": {name: asdict(step) for name, step in self.passes.by_name.items()},
                "class_weight": self.class_weight,
                "narrowband_too": self.narrowband_too,
                "word_pieces": self.word_pieces,
                "encoder": self.encoder and {"name": self.encoder.name, "checksum": self.encoder.checksum},
                "parts": {name: path.name for name, path in self.parts.items()},
                "training": self.training,
            }
            write_lines(folder / MANIFEST, [json.dumps(manifest, indent=1, ensure_ascii=False)])
            for path in set((folder / PARTS).iterdir()) - kept:
                if _PART_FILE.fullmatch(path.name):
                    path.unlink()

    @classmethod
    def open(cls, model: PathName | None) -> "Model":
        """As `folder_of` finds it."""
        folder = folder_of(model)
        path = folder / MANIFEST
        if not path.is_file():
            advice = f"Make one with `asr train`, or use one of: {', '.join(NAMED)}."
            raise InputError(folder, f"is not a model: it has no {MANIFEST}. {advice}")
        manifest = read_versioned(path, FORMAT, VERSION)
        with naming(path):
            names = manifest.get("parts")
            require(isinstance(names, dict), "parts must be a table.")
            parts = {}
            for name, file in manifest["parts"].items():
                require(
                    isinstance(file, str) and bool(_PART_FILE.fullmatch(file)), f"parts.{name} is damaged."
                )
                parts[name] = folder.resolve() / PARTS / file
                if folder in NAMED.values() and not parts[name].is_file():
                    parts[name] = BUNDLED.resolve() / PARTS / file  # bundled models share their language
                require(parts[name].is_file(), f"{PARTS}/{file} is missing. Copy the whole folder again.")
            for name in ("dictionary", "language.first"):
                require(name in parts, f"parts has no {name}. Copy the whole folder again.")
            class_weight = settings_from(float, manifest.get("class_weight"), "class_weight")
            require(0 <= class_weight <= 1, "class_weight must be from 0 to 1.")
            front_end = settings_from(FrontEnd, manifest.get("front_end"), "front_end")
            passes = Passes.from_plain(manifest)
            passes.check_systems([name.removeprefix("system.") for name in parts])
            training = manifest.get("training", {})
            require(isinstance(training, dict), "training must be a table.")
            narrowband_too = settings_from(bool, manifest.get("narrowband_too", False), "narrowband_too")
            word_pieces = settings_from(bool, manifest.get("word_pieces", False), "word_pieces")
            encoder = _encoder_of(manifest.get("encoder"), folder)
            return cls(front_end, passes, parts, class_weight, training, narrowband_too, encoder, word_pieces)


def _encoder_of(table: object, folder: Path) -> Pretrained | None:
    if table is None:
        return None
    values = check_names(table, ["name", "checksum"], "encoder")
    name, checksum = (settings_from(str, values.get(key), f"encoder.{key}") for key in ("name", "checksum"))
    return Pretrained(name, checksum, folder.resolve() / ENCODER_COPY)
