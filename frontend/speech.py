"""What acoustic systems listen to: a speaker's samples, and each kind of feature of them, computed once."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from frontend.arrays import FloatArray
from frontend.features import FrontEnd


class FeatureKind(Hashable, Protocol):
    def compute(self, speech: "Speech") -> list[FloatArray]:
        """An array for each utterance."""


class Speech:
    """Utterances of one speaker, as samples at the front end's rate. The front end sets their frames."""

    def __init__(self, front_end: FrontEnd, utterances: Sequence[FloatArray]) -> None:
        self.front_end, self.utterances = front_end, utterances
        self.known_features: dict[FeatureKind, list[FloatArray]] = {}

    def __len__(self) -> int:
        return len(self.utterances)

    @cached_property
    def frame_counts(self) -> list[int]:
        return [self.front_end.frame_count(len(samples)) for samples in self.utterances]

    @cached_property
    def spectra(self) -> list[FloatArray]:
        return list(map(self.front_end.spectra, self.utterances))

    def features(self, kind: FeatureKind) -> list[FloatArray]:
        if kind not in self.known_features:
            self.known_features[kind] = kind.compute(self)
        return self.known_features[kind]


@dataclass(frozen=True)
class Cepstra:
    """The front end's own static features."""

    warp_factor: float = 1.0

    def compute(self, speech: Speech) -> list[FloatArray]:
        return [speech.front_end.from_spectra(spectra, self.warp_factor) for spectra in speech.spectra]


@dataclass(frozen=True)
class Filterbanks:
    """Log mel filters over the front end's band."""

    filters: int

    def compute(self, speech: Speech) -> list[FloatArray]:
        front_end = speech.front_end.as_filterbank(self.filters)
        return [front_end.from_spectra(spectra[:, : front_end.spectrum_size]) for spectra in speech.spectra]
