"""The array types of the front end."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.float32]
DoubleArray = NDArray[np.float64]


def float_array(values: ArrayLike, axes: int) -> FloatArray:
    """`values` as a kernel takes them: samples have one axis, frames have two."""
    array = np.ascontiguousarray(values, dtype=np.float32)
    if array.ndim != axes:
        raise ValueError(f"expected a {axes}-dimensional array, not one of shape {array.shape}")
    return array
