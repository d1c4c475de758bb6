"""A pretrained encoder's states as a kind of feature."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Protocol

import numpy as np

from frontend.arrays import FloatArray
from frontend.audio import resample
from frontend.speech import Speech

RATE = 16000
STEP = 320  # samples between two states
FRAME_SECONDS = 0.01  # of the front ends that go with an encoder
FRAMES_A_STEP = 2
LONGEST_WINDOW = 30.0  # seconds
OVERLAP = 50  # steps that a window hears on each side of those that it gives, where it cuts into speech


class Encoder(Protocol):
    def encode(self, samples: FloatArray) -> FloatArray:
        """[steps, values] of one window. Step `i` has its centre at sample `i * STEP`."""


class EncoderSource(Hashable, Protocol):
    """Stands for an encoder's weights, and is small enough to send to workers."""

    @property
    def checksum(self) -> str: ...

    def encoder(self, layers: tuple[int, ...]) -> Encoder: ...


@dataclass(frozen=True)
class EncoderSettings:
    layers: tuple[int, ...] = (-1,)  # side by side; they count from 1, or back from -1 for the last
    window_seconds: float = LONGEST_WINDOW  # a longer utterance is encoded in parts
    padding_seconds: float = 0.1  # of silence after each utterance

    def __post_init__(self) -> None:
        if not self.layers or 0 in self.layers:
            raise ValueError("layers count from 1, or back from -1.")
        if not (5 <= self.window_seconds <= LONGEST_WINDOW and 0.04 <= self.padding_seconds <= 5):
            raise ValueError(
                f"window_seconds must be 5 to {LONGEST_WINDOW:g}, and padding_seconds 0.04 to 5."
            )


@dataclass(frozen=True)
class EncoderStates:
    """A row for each step of 20 ms, the padding's included. Each utterance is encoded on its own."""

    settings: EncoderSettings
    source: EncoderSource = field(repr=False)

    def compute(self, speech: Speech) -> list[FloatArray]:
        return [
            self._encoded(resample(samples, speech.front_end.rate, RATE)) for samples in speech.utterances
        ]

    def _encoded(self, samples: FloatArray) -> FloatArray:
        encoder = self.source.encoder(self.settings.layers)
        longest = round(self.settings.window_seconds * RATE / STEP)
        spoken = -(-len(samples) // STEP)
        steps = spoken + round(self.settings.padding_seconds * RATE / STEP)
        if spoken <= longest:
            return encoder.encode(np.pad(samples, (0, min(steps, longest) * STEP - len(samples))))
        padded, windows = np.pad(samples, (0, steps * STEP - len(samples))), []
        count = -(-(steps - 2 * OVERLAP) // (longest - 2 * OVERLAP))
        cuts = np.linspace(OVERLAP, steps - OVERLAP, count + 1)[1:-1].astype(int).tolist()
        for start, end in pairwise([0, *cuts, steps]):
            first = max(start - OVERLAP, 0)
            states = encoder.encode(padded[first * STEP : (end + OVERLAP) * STEP])
            windows.append(states[start - first : end - first])
        return np.concatenate(windows)


def as_frames(states: FloatArray, frame_count: int) -> FloatArray:
    """Each step's values dealt out over its two frames, which a network of that stride joins again.

    A frame's window begins at its time, while a step is centred on its own, so the first step is passed over.
    """
    return states[1:].reshape(-1, states.shape[1] // FRAMES_A_STEP)[:frame_count]
