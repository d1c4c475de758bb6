"""A time-delay network as an acoustic model (Kingsbury 2009, section 3). It needs NumPy alone."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from decoder.arrays import Arrays, BoolArray, FloatArray, IntArray, check_indices, floats, ints, part, require

Activation = Literal["linear", "relu", "logistic"]
ACTIVATIONS: tuple[Activation, ...] = get_args(Activation)

BYPASS = 0.7  # the share of a block's input in its output; below 1, a deep stack keeps its scale
LARGEST_STRIDE = 8
WIDEST_LAYER = 100  # steps that one layer may span


def convolved(inputs: FloatArray, weight: FloatArray, dilation: int) -> FloatArray:
    """[steps, inputs] to [steps, outputs], by weights of [taps, outputs, inputs]."""
    middle = len(weight) // 2
    outputs: FloatArray = inputs @ weight[middle].T
    for tap in range(1, middle + 1):
        shift = tap * dilation
        outputs[shift:] += inputs[:-shift] @ weight[middle - tap].T
        outputs[:-shift] += inputs[shift:] @ weight[middle + tap].T
    return outputs


@dataclass(frozen=True)
class Layer:
    """Reads `taps` steps around each one, `dilation` apart. Beyond the ends it reads zeros."""

    weight: FloatArray  # [taps, outputs, inputs]
    bias: FloatArray
    activation: Activation = "linear"
    dilation: int = 1
    bypass: bool = False  # adds the input of the layer before

    def __post_init__(self) -> None:
        weight = self.weight
        fits = weight.ndim == 3 and weight.size > 0 and self.bias.shape == weight.shape[1:2]
        require(fits and len(weight) % 2 == 1, "a layer's weights and biases do not fit together")
        require(np.isfinite(weight).all() and np.isfinite(self.bias).all(), "a layer is not finite")
        require(1 <= self.dilation <= WIDEST_LAYER // len(weight), "a layer is too wide in time")

    @property
    def reach(self) -> int:
        return len(self.weight) // 2 * self.dilation

    def apply(self, inputs: FloatArray) -> FloatArray:
        outputs = convolved(inputs, self.weight, self.dilation)
        outputs += self.bias
        if self.activation == "relu":
            np.maximum(outputs, 0, out=outputs)
        elif self.activation == "logistic":
            outputs = floats(0.5 + 0.5 * np.tanh(0.5 * outputs))
        return outputs


@dataclass(frozen=True)
class Network:
    """The hidden layers take `stride` frames as one step. The last layer takes each step as that many again.

    A state's score is its log posterior less `log_prior`.
    """

    layers: tuple[Layer, ...]
    stride: int
    log_prior: FloatArray  # [tied states]
    neutral: IntArray  # states that stand for any speech, and so score zero

    def __post_init__(self) -> None:
        require(
            1 <= self.stride <= LARGEST_STRIDE and len(self.layers) >= 2, "the network has no valid shape"
        )
        *hidden, last = self.layers
        widths = [hidden[0].weight.shape[2], *(len(layer.bias) for layer in hidden)]
        for index, layer in enumerate(hidden):
            bypassable = index > 0 and widths[index - 1] == widths[index + 1]
            fits = layer.weight.shape[2] == widths[index] and (bypassable or not layer.bypass)
            require(fits, "the network's layers do not fit together")
        fits = widths[0] % self.stride == 0 and last.weight.shape[2] * self.stride == widths[-1]
        require(fits and len(last.weight) == 1, "the network's layers do not fit its stride")
        fits = self.log_prior.shape == last.bias.shape and bool(np.isfinite(self.log_prior).all())
        require(fits, "each of the network's states needs a prior")
        check_indices("the neutral states", self.neutral, self.state_count)

    @property
    def state_count(self) -> int:
        return len(self.log_prior)

    @property
    def dimension(self) -> int:
        return int(self.layers[0].weight.shape[2]) // self.stride

    @property
    def context(self) -> int:
        """Frames on each side on which a frame's scores depend."""
        return self.stride * (1 + sum(layer.reach for layer in self.layers)) - 1

    @property
    def parameter_count(self) -> int:
        return sum(layer.weight.size + layer.bias.size for layer in self.layers)

    def hidden_outputs(self, features: FloatArray, keep: bool = True) -> tuple[list[FloatArray], FloatArray]:
        """If `keep`, each hidden layer's own; and what the last layer reads, padded to whole steps."""
        require(
            features.ndim == 2 and features.shape[1] == self.dimension,
            f"the network takes {self.dimension} values a frame, not features of shape {features.shape}",
        )
        padded = np.pad(floats(features), [(0, -len(features) % self.stride), (0, 0)])
        earlier = steps = padded.reshape(-1, self.stride * self.dimension)
        kept = []
        for layer in self.layers[:-1]:
            outputs = layer.apply(steps)
            if keep:
                kept.append(outputs)
            earlier, steps = steps, outputs + np.float32(BYPASS) * earlier if layer.bypass else outputs
        return kept, steps.reshape(-1, self.layers[-1].weight.shape[2])

    def activations(self, features: FloatArray) -> FloatArray:
        """[frames, tied states], before the softmax."""
        return self.layers[-1].apply(self.hidden_outputs(features, keep=False)[1][: len(features)])

    def scores(self, activations: FloatArray) -> FloatArray:
        scores: FloatArray = activations - activations.max(axis=1, keepdims=True)
        scores -= np.log(np.exp(scores).sum(axis=1, keepdims=True))
        scores -= self.log_prior
        scores[:, self.neutral] = 0
        return scores

    def log_likelihoods(self, features: FloatArray, wanted: BoolArray | None = None) -> FloatArray:
        """Of every state, as the softmax needs them all."""
        with np.errstate(all="ignore"):
            scores = self.scores(self.activations(features))
            require(np.isfinite(scores.sum()), "the network's scores are not finite")
        return scores

    def to_arrays(self) -> Arrays:
        """Weights are rounded to half precision."""
        kinds = [(ACTIVATIONS.index(each.activation), each.dilation, each.bypass) for each in self.layers]
        arrays = {"log_prior": self.log_prior, "neutral": self.neutral, "stride": ints([self.stride])}
        for index, layer in enumerate(self.layers):
            arrays |= {f"{index}.weight": layer.weight.astype(np.float16), f"{index}.bias": layer.bias}
        return {**arrays, "layers": ints(kinds)}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Network":
        layers = []
        for index, (activation, dilation, bypass) in enumerate(arrays["layers"].tolist()):
            own = part(str(index), arrays)
            weight, bias = floats(own["weight"]), floats(own["bias"])
            layers.append(Layer(weight, bias, ACTIVATIONS[activation], int(dilation), bool(bypass)))
        return cls(
            tuple(layers), int(arrays["stride"].item()), floats(arrays["log_prior"]), arrays["neutral"]
        )
