"""Every harness by name, with the inputs that it starts from."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

from asr.errors import InputError
from fuzz import corpora, models, parsers, texts

HARNESSES: dict[str, Callable[[bytes, Path], None]] = {
    "arpa": parsers.arpa,
    "slf": parsers.slf,
    "htk": parsers.htk,
    "stm": parsers.stm,
    "ctm": parsers.ctm,
    "glm": parsers.glm,
    "jsgf": parsers.jsgf,
    "audio": parsers.audio,
    "labels": parsers.labels,
    "csv": parsers.csv,
    "jsonl": partial(corpora.listed, "m.jsonl"),
    "lhotse": partial(corpora.listed, "cuts.jsonl"),
    "table": partial(corpora.listed, "metadata.csv"),
    "textgrid": partial(corpora.transcript, "a.TextGrid"),
    "eaf": partial(corpora.transcript, "a.eaf"),
    "vtt": partial(corpora.transcript, "a.vtt"),
    "srt": partial(corpora.transcript, "a.srt"),
    "lab": partial(corpora.transcript, "a.lab"),
    "english": texts.english,
    "script": texts.script,
    "manifest": models.manifest,
    "parts": models.parts,
}


def seeds_of(name: str) -> list[bytes]:
    if name in ("manifest", "parts"):
        return list(models.seeds())
    return [path.read_bytes() for path in sorted((parsers.SEEDS / name).iterdir())]


def accepts(name: str, data: bytes, folder: Path) -> bool:
    """False for our own error. Any other, and any warning from a library, is a finding and is raised."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        try:
            HARNESSES[name](data, folder)
        except InputError:
            return False
    return True
