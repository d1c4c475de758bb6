"""Finding and checking a pretrained Whisper model, which a model's folder names but does not hold."""

import hashlib
import json
import re
from dataclasses import dataclass, field
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import safetensors

from asr.errors import InputError, PathName, naming
from decoder.arrays import FloatArray, floats, require

if TYPE_CHECKING:
    from frontend.whisper.encoder import WhisperEncoder

DEFAULT_ENCODER = "openai/whisper-base"
CONFIG, WEIGHTS = "config.json", "model.safetensors"
LIBRARIES = ("huggingface_hub", "onnx", "onnxruntime", "tokenizers")
LARGEST_JSON = 1 << 24  # bytes

_HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*")


@dataclass(frozen=True)
class Pretrained:
    """Its files are read from the folder `copy` if that exists, and otherwise found by `name`."""

    name: str  # on the Hugging Face hub, or a folder's absolute path
    checksum: str  # the SHA-256 of its weights' file
    copy: Path | None = field(default=None, compare=False)

    @classmethod
    def named(cls, name: PathName) -> "Pretrained":
        """A folder, or else a model of the hub, which is fetched if it is not in the hub's cache."""
        check_libraries(str(name))
        if Path(name).is_dir():
            name = Path(name).resolve()
        elif not _HUB_NAME.fullmatch(str(name)):
            advice = f"Give a folder with {CONFIG} and {WEIGHTS}, or a name such as {DEFAULT_ENCODER}."
            raise InputError(name, f"is not a folder, or a model's name on huggingface.co. {advice}")
        unchecked = cls(str(name), "")
        unchecked.config()
        return cls(str(name), _checksum(unchecked.file(WEIGHTS)))

    def file(self, name: str) -> Path:
        if self.copy is not None and self.copy.is_dir():
            folder = self.copy
        elif Path(self.name).is_absolute() or not _HUB_NAME.fullmatch(self.name):
            folder = Path(self.name)
        else:
            return _from_hub(self.name, name, self._advice(name))
        if not (folder / name).is_file():
            raise InputError(folder, f"has no {name}, which a Whisper model needs. {self._advice(name)}")
        return folder / name

    def _advice(self, name: str) -> str:
        if self.copy is None:
            return f"Give `encoder=` a folder that has Whisper's {CONFIG} and {WEIGHTS}."
        return f"Get {name} and the other files of {self.name}, and put them in {self.copy}."

    def json(self, name: str) -> dict[str, Any]:
        path = self.file(name)
        with naming(path):
            require(path.stat().st_size <= LARGEST_JSON, "is too large to be a model's settings.")
            try:
                values = json.loads(path.read_bytes())
            except (ValueError, RecursionError) as error:
                raise InputError(path, "is not JSON text. Copy it again.") from error
            require(isinstance(values, dict), "is not a model's settings. Copy it again.")
        return dict(values)

    def config(self) -> dict[str, Any]:
        config = self.json(CONFIG)
        if (kind := config.get("model_type")) != "whisper":
            advice = f"Use a Whisper model, such as {DEFAULT_ENCODER}."
            raise InputError(self.name, f"has the architecture {kind}, which is not supported. {advice}")
        for size in ("d_model", "encoder_layers", "encoder_attention_heads"):
            if type(config.get(size)) is not int or config[size] < 1:
                raise InputError(self.file(CONFIG), f"has no valid {size}. Copy it again.")
        return config

    def weights(self, half: str, prefix: str = "") -> dict[str, FloatArray]:
        """Of the "encoder" or the "decoder", by their names within it: those that begin with `prefix`."""
        check_libraries(self.name)
        path = self.file(WEIGHTS)
        if _checksum(path) != self.checksum:
            raise InputError(
                path, f"is not the file that the model was trained with. {self._advice(WEIGHTS)}"
            )
        try:
            with safetensors.safe_open(path, "numpy") as file:
                names = {name.removeprefix("model."): name for name in list(file.keys())}
                return {
                    short.removeprefix(f"{half}."): floats(file.get_tensor(name))
                    for short, name in names.items()
                    if short.startswith(f"{half}.{prefix}")
                }
        except (safetensors.SafetensorError, TypeError) as error:
            advice = "Save the weights as one safetensors file of 16-bit or 32-bit floats."
            raise InputError(path, f"cannot be read ({error}). {advice}") from error

    def encoder(self, layers: tuple[int, ...]) -> "WhisperEncoder":
        return _encoder(self, layers)


def check_libraries(source: str) -> None:
    if missing := [name for name in LIBRARIES if find_spec(name) is None]:
        remedy = "Run `pip install '.[whisper]'` in the source folder to add the extra whisper."
        raise InputError(source, f"needs {', '.join(missing)}, which is not installed. {remedy}")


def _from_hub(model: str, name: str, advice: str) -> Path:
    """The hub's cache comes first, so a model that has been fetched once needs no network."""
    check_libraries(model)
    from huggingface_hub import hf_hub_download, try_to_load_from_cache

    if isinstance(cached := try_to_load_from_cache(model, name), str):
        return Path(cached)
    try:
        return Path(hf_hub_download(model, name))
    except Exception as error:  # the hub's client raises its own errors, its HTTP library's and the system's
        reason = str(error).strip().partition("\n")[0][:200]
        message = f"its {name} could not be fetched from huggingface.co ({reason})."
        raise InputError(
            model, f"{message} Check the name, the network and the disk. Or: {advice}"
        ) from error


def _checksum(path: Path) -> str:
    with naming(path):
        status = path.stat()
        return _digest(path, status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=8)
def _digest(path: Path, *_version: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@lru_cache(maxsize=1)
def _encoder(source: Pretrained, layers: tuple[int, ...]) -> "WhisperEncoder":
    config, weights = source.config(), source.weights("encoder")
    from frontend.whisper.encoder import WhisperEncoder

    depth = config["encoder_layers"]
    if max(map(abs, layers)) > depth:
        raise InputError(source.name, f"has {depth} layers. Choose among those in inputs.encoder.layers.")
    try:
        counted_up = [layer if layer > 0 else depth + 1 + layer for layer in layers]
        encoder = WhisperEncoder(weights, config["encoder_attention_heads"], counted_up)
        require(bool(np.isfinite(encoder.encode(np.zeros(1, np.float32))).all()), "its states are not finite")
    except Exception as error:  # ONNX Runtime's errors have no common class
        reason = f"it lacks {error}" if isinstance(error, KeyError) else str(error)[:200]
        advice = "Give the files of a Whisper model in the layout of Hugging Face's transformers."
        raise InputError(source.name, f"is not Whisper's encoder ({reason}). {advice}") from error
    return encoder
