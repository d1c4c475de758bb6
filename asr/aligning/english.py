"""The bundled monophones that help to place English boundaries, for any model whose phones are ARPAbet's."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from adaptation.boundaries import Clip
from asr.corpus import Utterance
from asr.files.arrays import load_arrays, reading_arrays, save_arrays
from asr.results import Transcript
from decoder.arrays import (
    Arrays,
    floats,
    ints,
    nested,
    pack_strings,
    part,
    require,
    take_rows,
    unpack_strings,
)
from decoder.model.mixtures import Mixtures
from decoder.model.phones import GARBAGE, SILENCE, STATES_PER_PHONE

FILE = Path(__file__).with_name("english-boundaries.safetensors")
VERSION = 1
RATE = 16000


@dataclass(frozen=True)
class BoundaryModel:
    """Three states of `mixtures` for each of the `phones`, on the features of a `Clip` at 16 kHz."""

    phones: tuple[str, ...]
    mixtures: Mixtures

    @classmethod
    def train(
        cls, aligned: Iterable[tuple[Utterance, Transcript]], phones: tuple[str, ...]
    ) -> "BoundaryModel":
        """From utterances that were `aligned` by a model with these `phones`."""
        from training.boundaries import train_boundary_model

        clips = [_clip(utterance, transcript, phones) for utterance, transcript in aligned]
        return cls(phones, train_boundary_model(clips, len(phones)))

    def save(self, path: Path) -> None:
        """Writes the file at `path`."""
        own: Arrays = {"version": ints([VERSION]), "phones": pack_strings(self.phones)}
        save_arrays(path, {**own, **nested("mixtures", self.mixtures.to_arrays())})

    @classmethod
    def load(cls, path: Path) -> "BoundaryModel":
        """Reads the file at `path`. Raises InputError if it is damaged."""
        arrays = load_arrays(path)
        with reading_arrays(path):
            require(arrays["version"].item() == VERSION, "its format version is not this release's")
            return cls(unpack_strings(arrays["phones"]), Mixtures.from_arrays(part("mixtures", arrays)))

    def in_phones(self, phones: Sequence[str]) -> Mixtures | None:
        """With the states of these `phones`, which may have stress digits. None if it lacks any of them."""
        plain = [phone.rstrip("012") for phone in phones]
        if not set(plain) <= set(self.phones):
            return None
        first = STATES_PER_PHONE * np.array(list(map(self.phones.index, plain)))
        own = self.mixtures
        offsets, kept = take_rows(own.offsets, ints(np.add.outer(first, range(STATES_PER_PHONE)).ravel()))
        return Mixtures(own.gaussians, offsets, own.gaussian[kept], floats(own.log_weight[kept]))


@cache
def english_monophones(phones: tuple[str, ...], rate: int) -> Mixtures | None:
    """For a model with these `phones` that listens at this `rate`, if they suit it."""
    return BoundaryModel.load(FILE).in_phones(phones) if rate == RATE else None


def _clip(utterance: Utterance, transcript: Transcript, names: tuple[str, ...]) -> Clip:
    phones, edges = [SILENCE], [transcript.start]
    for word in transcript.words:
        phones += [*(names.index(own.text) if own.text in names else GARBAGE for own in word.phones), SILENCE]
        edges += [*(own.start for own in word.phones), word.end]
    seconds = np.subtract([*edges, transcript.end], transcript.start)
    return Clip.of(utterance.sound.samples(RATE), RATE, ints(phones), seconds)
