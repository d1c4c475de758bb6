"""Affine transforms of features, and models that see their features through one."""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from decoder.arrays import Arrays, BoolArray, FloatArray, floats, require
from decoder.model.acoustic import AcousticModel, finest_block

Model_co = TypeVar("Model_co", bound=AcousticModel, covariant=True)


@dataclass(frozen=True)
class FeatureTransform:
    """`x -> matrix @ x + offset`."""

    matrix: FloatArray  # [outputs, inputs]; fewer outputs make it a projection
    offset: FloatArray  # [outputs]

    def __post_init__(self) -> None:
        require(
            self.matrix.ndim == 2 and self.offset.shape == self.matrix.shape[:1],
            "a transform's matrix and offset differ in size",
        )
        require(0 < len(self.matrix) <= self.matrix.shape[1], "a transform has more outputs than inputs")
        require(
            np.isfinite(self.matrix).all() and np.isfinite(self.offset).all(), "a transform is not finite"
        )

    @classmethod
    def identity(cls, dimension: int) -> "FeatureTransform":
        return cls(np.eye(dimension, dtype=np.float32), np.zeros(dimension, dtype=np.float32))

    @cached_property
    def log_determinant(self) -> float:
        """The log Jacobian of a frame. For a projection, the sum of the log singular values."""
        with np.errstate(divide="ignore"):
            return float(np.log(np.linalg.svd(self.matrix.astype(np.float64), compute_uv=False)).sum())

    def apply(self, features: FloatArray) -> FloatArray:
        inputs = self.matrix.shape[1]
        require(
            features.ndim == 2 and features.shape[1] == inputs,
            f"the transform takes {inputs} values a frame, not features of shape {features.shape}",
        )
        transformed = features @ self.matrix.T
        transformed += self.offset
        return floats(transformed)

    def compose(self, first: "FeatureTransform") -> "FeatureTransform":
        """The transform that applies `first`, and then this one."""
        offset = self.apply(first.offset[None])[0]
        return FeatureTransform(floats(self.matrix @ first.matrix), offset)

    def to_arrays(self) -> Arrays:
        return {"matrix": self.matrix, "offset": self.offset}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "FeatureTransform":
        require({"matrix", "offset"} <= arrays.keys(), "a transform lacks its matrix or its offset")
        transform = cls(floats(arrays["matrix"]), floats(arrays["offset"]))
        require(np.isfinite(transform.log_determinant), "a transform is singular")
        return transform


@dataclass(frozen=True)
class TransformedModel(Generic[Model_co]):
    """With the Jacobian, its scores are densities of the features as they come, like any other model's."""

    model: Model_co
    transform: FeatureTransform

    @property
    def state_count(self) -> int:
        return self.model.state_count

    @property
    def finest_block(self) -> int:
        return finest_block(self.model)

    def log_likelihoods(self, features: FloatArray, wanted: BoolArray | None = None) -> FloatArray:
        scores = self.model.log_likelihoods(self.transform.apply(features), wanted)
        with np.errstate(invalid="ignore"):  # entries that are not wanted hold anything
            scores += self.transform.log_determinant
        return scores
