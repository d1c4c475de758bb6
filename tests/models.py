"""Small random models for tests."""

import numpy as np

from decoder.arrays import floats, offsets_of
from decoder.model.gaussians import DiagonalGaussians
from decoder.model.mixtures import Mixtures


def random_mixtures(rng, states, dimension, most_components=3):
    sizes = rng.integers(1, most_components + 1, size=states)
    shape = (sizes.sum(), dimension)
    gaussians = DiagonalGaussians(floats(rng.normal(size=shape)), floats(rng.uniform(0.5, 2, size=shape)))
    weights = np.concatenate([rng.dirichlet(np.full(size, 5.0)) for size in sizes])
    return Mixtures.unshared(gaussians, offsets_of(sizes), weights)
