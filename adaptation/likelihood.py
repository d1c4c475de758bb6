"""The score by which warp factors, genders and transforms are compared."""

from collections.abc import Iterable

import numpy as np

from decoder.arrays import FloatArray
from decoder.model.acoustic import AcousticModel, Occupancies, wanted_states

Aligned = tuple[FloatArray, Occupancies]  # an utterance

STRETCH = 2048  # frames scored at a time, since a model's scores have a column for every state


def aligned_log_likelihood(model: AcousticModel, data: Iterable[Aligned]) -> float:
    """The `model`'s log likelihoods of the `data`, weighted by their occupancies and summed."""
    total = 0.0
    for features, occupancies in data:
        for start in range(0, len(features), STRETCH):
            frames = features[start : start + STRETCH]
            own = occupancies.select(occupancies.frame // STRETCH == start // STRETCH)
            frame = own.frame - start
            wanted = wanted_states((len(frames), model.state_count), own.state, frame, frame + 1)
            scores = model.log_likelihoods(frames, wanted)[frame, own.state]
            total += float(scores.astype(np.float64) @ own.weight)
    return total
