"""Gaussian mixtures for tied states. A component points to a Gaussian, so states can share them."""

import os
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from decoder.arrays import (
    Arrays,
    BoolArray,
    DoubleArray,
    FloatArray,
    IntArray,
    check_indices,
    check_offsets,
    floats,
    nested,
    part,
    require,
    rows_of,
)
from decoder.model import _mixtures
from decoder.model.acoustic import BLOCK, Occupancies
from decoder.model.full_gaussians import FullGaussians
from decoder.model.gaussians import DiagonalGaussians, Gaussians

INSTRUCTION_SETS = ("portable", "avx2", "avx512")
SMALLEST_SHARE = 1e-4  # of its state's occupancy; a component with less is left out of the statistics


def instruction_set() -> int:
    """The best of `INSTRUCTION_SETS` that the processor has and `ASR_INSTRUCTIONS` allows."""
    allowed = os.environ.get("ASR_INSTRUCTIONS", "")
    best = _mixtures.best_instruction_set()
    return min(best, INSTRUCTION_SETS.index(allowed)) if allowed in INSTRUCTION_SETS else best


@dataclass(frozen=True)
class ComponentOccupancies:
    """Occupancies shared out among the components of their states."""

    frame: IntArray
    component: IntArray
    weight: FloatArray
    log_likelihood: float  # of the states, weighted by their occupancies


@dataclass(frozen=True)
class Mixtures:
    """A Gaussian mixture (GMM) for each tied state. States may share `gaussians`.

    `offsets` divides the components among the states. Each has a `gaussian` and a `log_weight`.
    """

    gaussians: Gaussians
    offsets: IntArray  # [states + 1], into the components
    gaussian: IntArray  # [components]
    log_weight: FloatArray  # [components]
    finest_block: ClassVar[int] = 8  # frames

    def __post_init__(self) -> None:
        check_offsets("the mixture offsets", self.offsets, len(self.gaussian), shortest_row=1)
        check_indices("the mixture components", self.gaussian, self.gaussian_count)
        require(self.log_weight.shape == self.gaussian.shape, "components and weights differ in number")
        require(np.isfinite(self.log_weight).all(), "a mixture weight is zero or not finite")

    @classmethod
    def unshared(
        cls, gaussians: Gaussians, offsets: IntArray, weights: DoubleArray | FloatArray
    ) -> "Mixtures":
        """Component `i` is row `i` of `gaussians` and of `weights`. `offsets` divides them among states."""
        return cls(gaussians, offsets, np.arange(len(weights), dtype=np.int32), floats(np.log(weights)))

    @property
    def state_count(self) -> int:
        """The number of tied states."""
        return len(self.offsets) - 1

    @property
    def gaussian_count(self) -> int:
        """The number of Gaussians. A shared one counts once."""
        return len(self.gaussians.means)

    @property
    def dimension(self) -> int:
        """Values in a frame."""
        return int(self.gaussians.means.shape[1])

    @property
    def moment_count(self) -> int:
        """How many numbers its `Statistics.moments` hold."""
        size = self.dimension
        squares = size * (size + 1) // 2 if isinstance(self.gaussians, FullGaussians) else size
        return self.gaussian_count * (size + squares + 1)

    @cached_property
    def state(self) -> IntArray:
        """Each component's state."""
        return rows_of(self.offsets)

    def with_gaussians(self, gaussians: Gaussians) -> "Mixtures":
        """The same components and weights, with other `gaussians`."""
        return replace(self, gaussians=gaussians)

    def expand(self, features: FloatArray) -> FloatArray:
        """The `features` in the form on which a Gaussian's log density is linear."""
        fits = features.ndim == 2 and features.shape[1] == self.dimension
        require(
            fits, f"the model takes {self.dimension} values a frame, not features of shape {features.shape}"
        )
        return self.gaussians.expand(floats(features))

    def log_likelihoods(self, features: FloatArray, wanted: BoolArray | None = None) -> FloatArray:
        """[frames, tied states] for `features`. With a mask of those `wanted`, others may hold anything.

        The mask has a row for each `BLOCK` frames, or for each `finest_block`.
        """
        shapes = {(-(-len(features) // size), self.state_count): size for size in (self.finest_block, BLOCK)}
        mask = np.ones([*shapes][-1], np.bool_) if wanted is None else np.ascontiguousarray(wanted, np.bool_)
        require(mask.shape in shapes, "the mask of wanted states has the wrong shape")
        scores = np.empty((len(features), self.state_count), dtype=np.float32)
        if scores.size:
            size, sparse = shapes[len(mask), self.state_count], wanted is not None
            self._kernel().score(self.expand(features), mask.view(np.uint8), size, sparse, scores)
        return scores

    def share_out(self, expanded: FloatArray, occupancies: Occupancies) -> ComponentOccupancies:
        """Divides the states' `occupancies` by their components' posteriors. `expanded` is from `expand`."""
        require(expanded.shape[1] == self.gaussians.coefficients.shape[1], "the features are not expanded")
        require(len(occupancies.frame) == len(occupancies.state) == len(occupancies.weight), "ragged entries")
        check_indices("the occupancies' frames", occupancies.frame, len(expanded))
        check_indices("the occupancies' states", occupancies.state, self.state_count)
        return ComponentOccupancies(
            *self._kernel().share_out(
                expanded, occupancies.frame, occupancies.state, occupancies.weight, SMALLEST_SHARE
            )
        )

    def _kernel(self) -> _mixtures.Kernel:
        coefficients = self.gaussians.coefficients
        return _mixtures.Kernel(coefficients, self.offsets, self.gaussian, self.log_weight, instruction_set())

    def to_arrays(self) -> Arrays:
        """As named arrays, for storing."""
        own: Arrays = {"offsets": self.offsets, "gaussian": self.gaussian, "log_weight": self.log_weight}
        return {**own, **nested("gaussians", self.gaussians.to_arrays())}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Mixtures":
        """From the `arrays` that `to_arrays` gave."""
        kind = FullGaussians if "gaussians.factors" in arrays else DiagonalGaussians
        gaussians = kind.from_arrays(part("gaussians", arrays))
        return cls(gaussians, arrays["offsets"], arrays["gaussian"], floats(arrays["log_weight"]))


@dataclass
class Statistics:
    """Occupancy-weighted sums of expanded features: what every update and transform is estimated from."""

    moments: DoubleArray  # [Gaussians, expanded dimensions]
    component_occupancy: DoubleArray
    dimension: int
    log_likelihood: float = 0.0

    @classmethod
    def zeros(cls, mixtures: Mixtures) -> "Statistics":
        """Empty statistics for these `mixtures`."""
        shape = mixtures.gaussians.coefficients.shape
        return cls(np.zeros(shape), np.zeros(len(mixtures.gaussian)), mixtures.dimension)

    @property
    def occupancy(self) -> DoubleArray:
        """[Gaussians]: the frames that each has taken."""
        return self.moments[:, -1]

    @property
    def sums(self) -> DoubleArray:
        """[Gaussians, dimensions]: the sums of frames, weighted by occupancy."""
        return self.moments[:, : self.dimension]

    @property
    def squares(self) -> DoubleArray:
        """The second-order part of the expansion: for diagonal Gaussians, the sums of x²."""
        return self.moments[:, self.dimension : -1]

    def accumulate(self, mixtures: Mixtures, features: FloatArray, occupancies: Occupancies) -> None:
        """Adds an utterance's `features`, with their `occupancies` of the states of `mixtures`."""
        expanded = mixtures.expand(features)
        self.add_shares(mixtures, expanded, mixtures.share_out(expanded, occupancies))

    def add_shares(self, mixtures: Mixtures, expanded: FloatArray, shares: ComponentOccupancies) -> None:
        """Adds `expanded` frames whose `shares` of the components of `mixtures` are already known.

        The shares may come from other features of the same audio.
        """
        require(
            self.moments.shape == (mixtures.gaussian_count, expanded.shape[1]), "statistics of another model"
        )
        require(self.component_occupancy.shape == mixtures.gaussian.shape, "statistics of another model")
        require(len(shares.frame) == len(shares.component) == len(shares.weight), "ragged entries")
        check_indices("the shares' frames", shares.frame, len(expanded))
        check_indices("the shares' components", shares.component, len(mixtures.gaussian))
        mixtures._kernel().accumulate(
            expanded, shares.frame, shares.component, shares.weight, self.moments, self.component_occupancy
        )
        self.log_likelihood += shares.log_likelihood

    def __add__(self, other: "Statistics") -> "Statistics":
        return Statistics(
            self.moments + other.moments,
            self.component_occupancy + other.component_occupancy,
            self.dimension,
            self.log_likelihood + other.log_likelihood,
        )

    def __mul__(self, factor: float) -> "Statistics":
        return Statistics(
            self.moments * factor,
            self.component_occupancy * factor,
            self.dimension,
            self.log_likelihood * factor,
        )

    def __sub__(self, other: "Statistics") -> "Statistics":
        return self + other * -1.0
