"""The score by which warp factors, genders and transforms are compared."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from decoder.arrays import FloatArray
from decoder.model.acoustic import AcousticModel, Occupancies, wanted_states
from decoder.model.mixtures import Mixtures
from decoder.model.transformed import TransformedModel

Aligned = tuple[FloatArray, Occupancies]  # an utterance

STRETCH = 2048  # frames scored at a time, since a model's scores have a column for every state


def aligned_log_likelihood(model: AcousticModel, data: Iterable[Aligned]) -> float:
    """The `model`'s log likelihoods of the `data`, weighted by their occupancies and summed."""
    total = 0.0
    for features, occupancies in data:
        for start in range(0, len(features), STRETCH):
            own = occupancies.select(occupancies.frame // STRETCH == start // STRETCH)
            total += _of_stretch(
                model, features[start : start + STRETCH], replace(own, frame=own.frame - start)
            )
    return total


def _of_stretch(model: AcousticModel, frames: FloatArray, held: Occupancies) -> float:
    if isinstance(model, TransformedModel):
        jacobian = model.transform.log_determinant * float(held.weight.sum(dtype=np.float64))
        return jacobian + _of_stretch(model.model, model.transform.apply(frames), held)
    if isinstance(model, Mixtures):  # it can score single frames, where the interface has blocks
        return model.share_out(model.expand(frames), held).log_likelihood
    wanted = wanted_states((len(frames), model.state_count), held.state, held.frame, held.frame + 1)
    return float(
        model.log_likelihoods(frames, wanted)[held.frame, held.state].astype(np.float64) @ held.weight
    )
