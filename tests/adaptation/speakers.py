"""Synthetic speakers: frames drawn from a model, so that the right transform is known."""

import numpy as np

from decoder.arrays import floats
from decoder.model.acoustic import Occupancies
from decoder.model.gaussians import DiagonalGaussians
from decoder.model.hmms import HmmSet
from decoder.model.transformed import FeatureTransform
from decoder.model.tree import ContextTree
from tests.models import random_mixtures

DIMENSION = 6


def random_hmms(rng, dimension=DIMENSION, phones=25):
    tree = ContextTree.monophones(phones)
    mixtures = random_mixtures(rng, tree.state_count, dimension)
    spread_out = DiagonalGaussians(3 * mixtures.gaussians.means, mixtures.gaussians.variances)
    return HmmSet(tree, np.full(tree.state_count, 0.5, np.float32), mixtures.with_gaussians(spread_out))


def speak(rng, mixtures, frames, states=None, mixing=None):
    """Features and their alignment. `mixing` multiplies each frame's deviation from its mean."""
    weights = np.exp(mixtures.log_weight.astype(float))
    if states is not None:
        weights *= states[mixtures.state]
    component = rng.choice(len(weights), size=frames, p=weights / weights.sum())
    gaussian = mixtures.gaussian[component]
    noise = rng.normal(size=(frames, mixtures.dimension)) * np.sqrt(mixtures.gaussians.variances[gaussian])
    features = mixtures.gaussians.means[gaussian] + (noise if mixing is None else noise @ mixing.T)
    return floats(features), Occupancies.of_path(mixtures.state[component])


def random_transform(rng, dimension=DIMENSION, size=0.1):
    matrix = np.eye(dimension) + size * rng.normal(size=(dimension, dimension))
    return FeatureTransform(floats(matrix), floats(3 * size * rng.normal(size=dimension)))


def inverse(transform):
    matrix = np.linalg.inv(transform.matrix)
    return FeatureTransform(floats(matrix), floats(-matrix @ transform.offset))


def mean_score(model, features, occupancies):
    return model.log_likelihoods(features)[occupancies.frame, occupancies.state].mean(dtype=float)
