"""Giving each frame a view of its neighbours. Beyond the ends, the first and last frames repeat."""

import numpy as np

from frontend.arrays import FloatArray, float_array


def add_derivatives(statics: FloatArray, order: int = 2) -> FloatArray:
    """[T, D] `statics` -> [T, (`order` + 1) D]. Each derivative is the last one's slope over five frames."""
    parts = [float_array(statics, 2)]
    for _ in range(order):
        padded = _padded(parts[-1], 2)
        slope = padded[4:] - padded[:-4]
        slope += slope
        slope += padded[3:-1] - padded[1:-3]
        slope *= np.float32(0.1)
        parts.append(slope)
    return np.concatenate(parts, axis=1)


def splice(frames: FloatArray, context: int) -> FloatArray:
    """[T, D] `frames` -> [T, (2 `context` + 1) D], the earliest frame first."""
    if context < 0:
        raise ValueError(f"context must not be negative, but is {context}")
    frames = float_array(frames, 2)
    padded = _padded(frames, context)
    shape = len(frames), (2 * context + 1) * frames.shape[1]
    # A spliced frame is one contiguous run of the padded frames, so rows of this view overlap.
    return np.ndarray(shape, np.float32, padded, strides=(4 * frames.shape[1], 4)).copy()


def _padded(frames: FloatArray, context: int) -> FloatArray:
    return np.concatenate([*[frames[:1]] * context, frames, *[frames[-1:]] * context])
