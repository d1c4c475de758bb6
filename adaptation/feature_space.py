"""From a speaker's static coefficients to the vectors that a model reads."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from decoder.arrays import Arrays, FloatArray, ints, nested, part, require
from decoder.model.transformed import FeatureTransform
from frontend import FrontEnd, Moments, add_derivatives, splice

WIDEST_CONTEXT = 50
PRIOR_FRAMES = 1000.0


def moments_of(statics: Iterable[FloatArray]) -> Moments:
    return reduce(add, map(Moments.of, statics))


def drawn_towards(own: Moments, known: Moments, front_end: FrontEnd) -> Moments:
    """Steadies a short recording's moments with its speaker's. Its level stays its own."""
    require(own.sums.shape == known.sums.shape, "the speaker's moments are for another front end.")
    share = np.full(len(own.sums), PRIOR_FRAMES / (PRIOR_FRAMES + own.count))
    variance = own.variance + share * (known.variance - own.variance)
    share[{"fbank": slice(None), "psf": slice(0, 1)}.get(front_end.kind, slice(-1, None))] = 0
    mean = own.mean + share * (known.mean - own.mean)
    return Moments(1.0, mean, variance + mean**2)


def normalised(statics: Sequence[FloatArray]) -> list[FloatArray]:
    """One speaker's utterances, with mean zero and variance one over them all."""
    if not statics:
        return []
    moments = moments_of(statics)
    return [moments.normalise(frames) for frames in statics]


@dataclass(frozen=True)
class FeatureSpace:
    """Statics with two derivatives, or, given a `context`, that many frames spliced on each side; then the
    projection, if there is one."""

    context: int = 0
    projection: FeatureTransform | None = None

    def __post_init__(self) -> None:
        require(
            0 <= self.context <= WIDEST_CONTEXT,
            f"the frames spliced on each side must be 0 to {WIDEST_CONTEXT}.",
        )

    def features(self, statics: FloatArray) -> FloatArray:
        stacked = splice(statics, self.context) if self.context else add_derivatives(statics)
        return stacked if self.projection is None else self.projection.apply(stacked)

    def to_arrays(self) -> Arrays:
        projection = {} if self.projection is None else self.projection.to_arrays()
        return {"context": ints([self.context]), **nested("projection", projection)}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "FeatureSpace":
        projection = part("projection", arrays)
        return cls(
            int(arrays["context"].item()), FeatureTransform.from_arrays(projection) if projection else None
        )
