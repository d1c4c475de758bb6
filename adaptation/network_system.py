"""A network's HMM set, together with what it expects of its features."""

from dataclasses import dataclass

import numpy as np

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
from decoder.model.hmms import HmmSet
from decoder.model.tdnn import Network
from decoder.model.tree import ContextTree
from frontend import FrontEnd, Moments
from frontend.speech import Cepstra, Filterbanks, Speech

LOG_ENERGY_UNIT = 3.0  # about the deviation of a log filter output
MOST_UNITS = 4.0  # from the mean; only digital silence lies further


@dataclass(frozen=True)
class NetworkInputs:
    """A speaker's normalised, unwarped statics; then, if `adapted`, a Gaussian system's fMLLR features."""

    filters: int = 40  # log mel filters; 0 for the front end's own cepstra
    adapted: bool = True

    def __post_init__(self) -> None:
        require(self.filters == 0 or 8 <= self.filters <= 128, "filters must be 8 to 128, or 0 for cepstra.")

    def front_end(self, own: FrontEnd) -> FrontEnd:
        return own.as_filterbank(self.filters) if self.filters else own

    def normalise(self, statics: FloatArray, moments: Moments) -> FloatArray:
        """Filters keep their variances: scaled up, the empty band of a telephone call would be loud noise."""
        if not self.filters:
            return moments.normalise(statics)
        return floats(
            np.clip(moments.normalise(statics, variance=False) / LOG_ENERGY_UNIT, -MOST_UNITS, MOST_UNITS)
        )


@dataclass(frozen=True)
class NetworkSystem:
    hmms: HmmSet[Network]
    filters: int
    adapted_by: str | None = None  # the Gaussian system whose fMLLR features it reads too

    @property
    def inputs(self) -> NetworkInputs:
        return NetworkInputs(self.filters, self.adapted_by is not None)

    @property
    def context(self) -> int:
        return self.hmms.acoustic.context

    @property
    def stride(self) -> int:
        return self.hmms.acoustic.stride

    @property
    def helper(self) -> str | None:
        return self.adapted_by

    def statics(self, speech: Speech) -> list[FloatArray]:
        return speech.features(Filterbanks(self.filters) if self.filters else Cepstra())

    def features(self, statics: FloatArray, moments: Moments) -> FloatArray:
        """Without the adapted features."""
        return self.inputs.normalise(statics, moments)

    def to_arrays(self) -> Arrays:
        return {
            **nested("network", self.hmms.acoustic.to_arrays()),
            **nested("tree", self.hmms.tree.to_arrays()),
            "self_loop": self.hmms.self_loop,
            "filters": ints([self.filters]),
            "adapted_by": pack_strings(() if self.adapted_by is None else (self.adapted_by,)),
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "NetworkSystem":
        tree, network = (
            ContextTree.from_arrays(part("tree", arrays)),
            Network.from_arrays(part("network", arrays)),
        )
        names = unpack_strings(arrays["adapted_by"])
        inputs = NetworkInputs(int(arrays["filters"].item()))
        return cls(
            HmmSet(tree, floats(arrays["self_loop"]), network), inputs.filters, next(iter(names), None)
        )


AnySystem = System | NetworkSystem


def system_from_arrays(arrays: Arrays) -> AnySystem:
    return (NetworkSystem if part("network", arrays) else System).from_arrays(arrays)
