"""A network's HMM set, together with what it expects of its features."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from adaptation.feature_space import moments_of
from adaptation.later_setting import later_setting
from adaptation.system import System
from decoder.arrays import (
    Arrays,
    FloatArray,
    floats,
    ints,
    nested,
    pack_strings,
    part,
    require,
    unpack_strings,
)
from decoder.errors import FormatError
from decoder.model.hmms import HmmSet
from decoder.model.tdnn import Network
from decoder.model.tree import ContextTree
from frontend import FrontEnd, Moments
from frontend.encoder_states import (
    FRAME_SECONDS,
    FRAMES_A_STEP,
    EncoderSettings,
    EncoderSource,
    EncoderStates,
    as_frames,
)
from frontend.speech import Cepstra, Filterbanks, Speech

LOG_ENERGY_UNIT = 3.0  # about the deviation of a log filter output
MOST_UNITS = 4.0  # from the mean; only digital silence lies further


@dataclass(frozen=True)
class NetworkInputs:
    """A speaker's normalised, unwarped statics; then, if `adapted`, a Gaussian system's fMLLR features."""

    filters: int = 40  # log mel filters; 0 for the front end's own cepstra
    adapted: bool = True
    encoder: EncoderSettings | None = later_setting(None)  # a pretrained one's states, in place of filters

    def __post_init__(self) -> None:
        require(self.filters == 0 or 8 <= self.filters <= 128, "filters must be 8 to 128, or 0 for cepstra.")
        require(not (self.encoder and self.adapted), "an encoder is the only input. Set adapted = false.")

    def statics(self, speech: Speech, source: EncoderSource | None = None) -> list[FloatArray]:
        if self.encoder is None:
            return speech.features(Filterbanks(self.filters) if self.filters else Cepstra())
        if source is None:
            raise FormatError("a network reads a pretrained encoder, but none is named.")
        require(speech.front_end.frame_seconds == FRAME_SECONDS, "an encoder needs frames of 10 ms.")
        states = speech.features(EncoderStates(self.encoder, source))
        return list(map(as_frames, states, speech.frame_counts))

    def front_end(self, own: FrontEnd) -> FrontEnd:
        return own.as_filterbank(self.filters) if self.filters else own

    def normalise(self, statics: FloatArray, moments: Moments) -> FloatArray:
        """Filters keep their variances: scaled up, the empty band of a telephone call would be loud noise."""
        if not self.filters:
            return moments.normalise(statics)
        return floats(
            np.clip(moments.normalise(statics, variance=False) / LOG_ENERGY_UNIT, -MOST_UNITS, MOST_UNITS)
        )


@dataclass(frozen=True, eq=False)
class Standardiser:
    """Gives each value of an encoder's states mean zero and variance one, over the training data.

    It is the same for every speaker, so a short clip is heard as a long one is.
    """

    mean: FloatArray  # [frames of a step, dimension]
    scale: FloatArray

    def __post_init__(self) -> None:
        fits = self.mean.ndim == 2 and len(self.mean) == FRAMES_A_STEP and self.mean.shape == self.scale.shape
        require(fits and np.isfinite([self.mean, self.scale]).all(), "the encoder's moments are damaged")

    @classmethod
    def of(cls, steps: Moments) -> "Standardiser":
        mean, scale = (values.reshape(FRAMES_A_STEP, -1) for values in (steps.mean, steps.variance**-0.5))
        return cls(floats(mean), floats(scale))

    def apply(self, frames: NDArray[np.floating]) -> FloatArray:
        require(frames.shape[1] == self.mean.shape[1], "the network is for another encoder's states")
        standard = frames.astype(np.float32)
        for first, (mean, scale) in enumerate(zip(self.mean, self.scale, strict=True)):
            standard[first::FRAMES_A_STEP] -= mean
            standard[first::FRAMES_A_STEP] *= scale
        return standard

    def to_arrays(self) -> Arrays:
        return {"mean": self.mean, "scale": self.scale}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Standardiser":
        return cls(floats(arrays["mean"]), floats(arrays["scale"]))


@dataclass(frozen=True)
class NetworkSystem:
    hmms: HmmSet[Network]
    filters: int
    adapted_by: str | None = None  # the Gaussian system whose fMLLR features it reads too
    encoder: EncoderSettings | None = None
    standardiser: Standardiser | None = None  # of the encoder's states
    encoder_source: EncoderSource | None = None  # not stored: the model's manifest names it

    @property
    def inputs(self) -> NetworkInputs:
        return NetworkInputs(self.filters, self.adapted_by is not None, self.encoder)

    @property
    def context(self) -> int | None:
        """None if a frame's scores depend on the whole utterance."""
        return None if self.encoder else self.hmms.acoustic.context

    @property
    def stride(self) -> int:
        return self.hmms.acoustic.stride

    @property
    def helper(self) -> str | None:
        return self.adapted_by

    def statics(self, speech: Speech) -> list[FloatArray]:
        return self.inputs.statics(speech, self.encoder_source)

    def features(self, statics: FloatArray, moments: Moments) -> FloatArray:
        """Without the adapted features. `moments` are the speaker's."""
        return self.inputs.normalise(statics, moments)

    def own_inputs(self, speech: Speech) -> list[FloatArray]:
        """The `features` of all of a speaker's utterances."""
        statics = self.statics(speech)
        if self.standardiser:
            return list(map(self.standardiser.apply, statics))
        moments = moments_of(statics)
        return [self.features(frames, moments) for frames in statics]

    def to_arrays(self) -> Arrays:
        arrays = {
            **nested("network", self.hmms.acoustic.to_arrays()),
            **nested("tree", self.hmms.tree.to_arrays()),
            "self_loop": self.hmms.self_loop,
            "filters": ints([self.filters]),
            "adapted_by": pack_strings(() if self.adapted_by is None else (self.adapted_by,)),
        }
        if self.encoder and self.standardiser:
            seconds = np.array([self.encoder.window_seconds, self.encoder.padding_seconds])
            settings = {"layers": ints(self.encoder.layers), "seconds": seconds}
            arrays |= nested("encoder", {**settings, **self.standardiser.to_arrays()})
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "NetworkSystem":
        tree = ContextTree.from_arrays(part("tree", arrays))
        hmms = HmmSet(tree, floats(arrays["self_loop"]), Network.from_arrays(part("network", arrays)))
        filters = NetworkInputs(int(arrays["filters"].item())).filters
        system = cls(hmms, filters, next(iter(unpack_strings(arrays["adapted_by"])), None))
        if not (stored := part("encoder", arrays)):
            return system
        settings = EncoderSettings(tuple(ints(stored["layers"]).tolist()), *stored["seconds"].tolist())
        return replace(system, encoder=settings, standardiser=Standardiser.from_arrays(stored))


AnySystem = System | NetworkSystem


def system_from_arrays(arrays: Arrays) -> AnySystem:
    return (NetworkSystem if part("network", arrays) else System).from_arrays(arrays)
