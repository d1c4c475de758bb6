"""A small random network, and its scores by plain loops."""

import numpy as np
from scipy.special import expit, log_softmax

from decoder.arrays import floats, ints
from decoder.model.tdnn import BYPASS, Layer, Network


def example(stride=2):
    rng = np.random.default_rng(0)

    def layer(taps, outputs, inputs, *kind):
        weight = rng.normal(0, 0.4, (taps, outputs, inputs)).astype(np.float16)
        return Layer(floats(weight), floats(rng.normal(size=outputs)), *kind)

    layers = (
        layer(5, 6, 3 * stride, "logistic"),
        layer(3, 2, 6, "linear", 3),
        layer(1, 6, 2, "relu", 1, True),
        layer(1, 4 * stride, 6),
        layer(1, 7, 4),
    )
    return Network(layers, stride, floats(np.log(rng.dirichlet(np.ones(7)))), ints([2]))


def one_step_at_a_time(network, features):
    stride = network.stride
    padded = np.vstack([features, np.zeros((-len(features) % stride, 3))])
    levels = [[padded[start : start + stride].ravel() for start in range(0, len(padded), stride)]]
    for layer in network.layers[:-1]:
        level = []
        for step in range(len(levels[0])):
            total = layer.bias.astype(float)
            for tap, weight in enumerate(layer.weight):
                if 0 <= (read := step + tap * layer.dilation - layer.reach) < len(levels[0]):
                    total += weight @ levels[-1][read]
            total = {"linear": total, "relu": total.clip(0), "logistic": expit(total)}[layer.activation]
            level.append(total + BYPASS * levels[-2][step] if layer.bypass else total)
        levels.append(level)
    frames, last = [part for step in levels[-1] for part in np.split(step, stride)], network.layers[-1]
    scores = log_softmax([last.weight[0] @ frame + last.bias for frame in frames[: len(features)]], axis=1)
    return (scores - network.log_prior) * (np.arange(7) != 2)
