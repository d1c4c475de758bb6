"""Dense Gaussian scoring against BLAS's product of the same matrices."""

import numpy as np

from benchmarks.turns import least_seconds
from decoder.arrays import floats, offsets_of
from decoder.model.gaussians import DiagonalGaussians
from decoder.model.mixtures import Mixtures

FRAMES, STATES, COMPONENTS, DIMENSION = 1024, 2200, 6, 40  # an utterance, and `base` from five hours


def gigaflops() -> dict[str, float]:
    """Both count the product's operations alone, though ours also expands frames and sums mixtures."""
    random = np.random.default_rng(0)
    count = STATES * COMPONENTS
    means, variances = random.normal(size=(count, DIMENSION)), random.uniform(0.5, 2, (count, DIMENSION))
    gaussians = DiagonalGaussians(floats(means), floats(variances))
    mixtures = Mixtures.unshared(gaussians, offsets_of([COMPONENTS] * STATES), np.full(count, 1 / COMPONENTS))
    features = floats(random.normal(size=(FRAMES, DIMENSION)))
    expanded, products = mixtures.expand(features), np.empty((FRAMES, count), np.float32)
    seconds = least_seconds(
        {
            "ours": lambda: mixtures.log_likelihoods(features),
            "sgemm": lambda: np.matmul(expanded, gaussians.coefficients.T, out=products),
        }
    )
    return {name: 2e-9 * expanded.size * count / time for name, time in seconds.items()}
