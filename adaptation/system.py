"""An HMM set together with what it expects of its features."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from adaptation.feature_space import FeatureSpace, normalised
from adaptation.likelihood import aligned_log_likelihood
from adaptation.vtln import best_warp
from decoder.arrays import Arrays, FloatArray, floats, nested, pack_strings, part, require, unpack_strings
from decoder.model.acoustic import Occupancies
from decoder.model.gaussians import DiagonalGaussians
from decoder.model.hmms import GaussianHmms, hmms_from_arrays, hmms_to_arrays
from decoder.model.mixtures import Mixtures
from frontend import FrontEnd, Moments
from frontend.speech import Cepstra, Speech

GENDERS = ("f", "m")
WARP_SECONDS = 90.0  # of a speaker's audio are enough to choose a warp factor
DERIVATIVES_CONTEXT = 4
FEWEST_WARP_FRAMES = 100  # of speech; with fewer there is no warp


@dataclass(frozen=True)
class System:
    hmms: GaussianHmms
    space: FeatureSpace = FeatureSpace()
    warp_judge: str | None = None  # the system that chooses its speakers' warp factors, if it is warped
    genders: Mapping[str, Mixtures] = field(default_factory=dict)  # with means and weights of their own

    @property
    def context(self) -> int:
        """Frames on each side on which a frame's scores depend."""
        return self.space.context or DERIVATIVES_CONTEXT

    @property
    def stride(self) -> int:
        """A block of frames scores as it does within its utterance if it starts at a multiple of this."""
        return 1

    @property
    def helper(self) -> str | None:
        """The system that must have heard a speaker before this one can."""
        return self.warp_judge

    def statics(self, speech: Speech) -> list[FloatArray]:
        """Unwarped."""
        return speech.features(Cepstra())

    def features(self, statics: FloatArray, moments: Moments) -> FloatArray:
        return self.space.features(moments.normalise(statics))

    def for_gender(self, gender: str | None) -> GaussianHmms:
        return self.hmms.with_acoustic(self.genders.get(gender or "", self.hmms.acoustic))

    def reads_like(self, other: "System") -> bool:
        """Whether both take the same features."""
        own, theirs = self.space.to_arrays(), other.space.to_arrays()
        same_space = own.keys() == theirs.keys() and all(
            np.array_equal(own[name], theirs[name]) for name in own
        )
        return same_space and self.warp_judge == other.warp_judge

    def choose_warp(self, front_end: FrontEnd, data: Sequence[tuple[FloatArray, Occupancies]]) -> float:
        """The likeliest warp factor for one speaker's aligned spectra.

        The features are normalised again for each factor, which stands in for the Jacobian.
        """
        speech = [occupancies.select(~self.hmms.is_silence[occupancies.state]) for _, occupancies in data]
        if sum(len(occupancies.frame) for occupancies in speech) < FEWEST_WARP_FRAMES:
            return 1.0

        def log_likelihood(warp_factor: float) -> float:
            statics = normalised([front_end.from_spectra(spectra, warp_factor) for spectra, _ in data])
            aligned = list(zip(map(self.space.features, statics), speech, strict=True))
            return aligned_log_likelihood(self.hmms.acoustic, aligned)

        return best_warp(log_likelihood)

    def to_arrays(self) -> Arrays:
        arrays = {**nested("hmms", hmms_to_arrays(self.hmms)), **nested("space", self.space.to_arrays())}
        arrays["warp_judge"] = pack_strings(() if self.warp_judge is None else (self.warp_judge,))
        for gender, mixtures in self.genders.items():
            arrays |= nested(gender, {"means": mixtures.gaussians.means, "log_weight": mixtures.log_weight})
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "System":
        hmms, space = hmms_from_arrays(part("hmms", arrays)), FeatureSpace.from_arrays(part("space", arrays))
        mixtures, genders = hmms.acoustic, {}
        for gender in GENDERS:
            if own := part(gender, arrays):
                gaussians = DiagonalGaussians(floats(own["means"]), mixtures.gaussians.variances)
                genders[gender] = replace(mixtures, gaussians=gaussians, log_weight=floats(own["log_weight"]))
        judges = unpack_strings(arrays["warp_judge"])
        require(len(judges) <= 1, "a system has several judges of its warp factors")
        return cls(hmms, space, judges[0] if judges else None, genders)
