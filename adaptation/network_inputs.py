"""A network's counterpart of fMLLR: an affine transform of its inputs, by descent on the cross-entropy."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import softmax

from adaptation.likelihood import Aligned
from adaptation.speaker import AdaptationSettings, SpeakerTransform, speech_frames
from decoder.arrays import FloatArray, IntArray, floats
from decoder.model.hmms import HmmSet
from decoder.model.tdnn import BYPASS, Layer, Network, convolved
from decoder.model.transformed import FeatureTransform

WINDOWS, WINDOW = 4, 300  # an update takes so many runs of so many frames
MOST_UPDATES = 150  # bounds the time for a speaker with much speech
STEP = 0.005  # Adam's, at the start; it falls in a straight line to zero
MEMORIES = (0.9, 0.999)  # of the gradient's mean and of its square


def _backwards(layer: Layer, outputs: FloatArray, gradient: FloatArray) -> FloatArray:
    """From the gradient at a layer's outputs to that at its inputs."""
    if layer.activation == "relu":
        gradient = gradient * (outputs > 0)
    elif layer.activation == "logistic":
        gradient = gradient * outputs * (1 - outputs)
    return convolved(gradient, layer.weight[::-1].swapaxes(1, 2), layer.dilation)


def input_gradient(
    network: Network, features: FloatArray, states: IntArray, weight: FloatArray
) -> FloatArray:
    """Of the weighted cross-entropy, by the features. A frame of no weight skips the costly last layer."""
    *hidden, last = network.layers
    outputs, frames = network.hidden_outputs(features)
    used = np.flatnonzero(weight)
    errors = floats(softmax(last.apply(frames[used]), axis=1))
    errors[np.arange(len(used)), states[used]] -= 1
    gradient = np.zeros_like(frames)
    gradient[used] = _backwards(last, errors, errors * weight[used, None])
    gradient = gradient.reshape(outputs[-1].shape)
    bypassed: FloatArray | float = 0.0  # reaches the input of the layer in hand
    for layer, own in zip(hidden[::-1], outputs[::-1], strict=True):
        below = _backwards(layer, own, gradient) + bypassed
        gradient, bypassed = below, BYPASS * gradient if layer.bypass else 0.0
    return gradient.reshape(-1, network.dimension)[: len(features)]


def adapt_network(
    hmms: HmmSet[Network],
    data: Sequence[Aligned],
    settings: AdaptationSettings,
    start: FeatureTransform | None = None,
) -> SpeakerTransform:
    """From one state a frame. Less speech gives fewer updates, and so stays nearer to the start."""
    if settings.fmllr is None or speech_frames(hmms, data) < settings.least_frames:
        return SpeakerTransform(start)
    network, random = hmms.acoustic, np.random.default_rng(0)
    features = np.concatenate([frames for frames, _ in data])
    states = np.concatenate([held.state for _, held in data])
    weight = np.concatenate([held.weight for _, held in data]) * ~np.isin(states, network.neutral)
    start, size = start or FeatureTransform.identity(network.dimension), network.dimension
    both = np.column_stack([start.matrix, start.offset])
    moving = {"diagonal": np.eye(size), "offset": np.zeros((size, size))}.get(settings.fmllr)
    free = np.column_stack([np.ones((size, size)) if moving is None else moving, np.ones(size)])
    updates = min(math.ceil(settings.fmllr_iterations * len(states) / (WINDOWS * WINDOW)), MOST_UPDATES)
    moments = np.zeros((2, *both.shape))
    memories = np.reshape(MEMORIES, (2, 1, 1))
    for update in range(updates):
        chosen = (random.integers(len(states), size=(WINDOWS, 1)) + np.arange(WINDOW)).ravel() % len(states)
        inputs = np.pad(features[chosen], [(0, 0), (0, 1)], constant_values=1)
        # A step's frames are much alike, so they take turns.
        counted = weight[chosen] * ((np.arange(len(chosen)) + update) % network.stride == 0)
        gradient = input_gradient(network, inputs @ both.T, states[chosen], counted).T @ inputs * free
        moments += (1 - memories) * (np.stack([gradient, gradient**2]) - moments)
        mean, square = moments / (1 - memories ** (update + 1))
        both -= STEP * (1 - update / updates) * mean / (np.sqrt(square) + 1e-8)
    return SpeakerTransform(FeatureTransform(floats(both[:, :-1]), floats(both[:, -1])))
