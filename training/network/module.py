"""The network in PyTorch's terms, for training."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from decoder.arrays import FloatArray, floats
from decoder.model.tdnn import BYPASS, Activation, Layer, Network
from training.network.settings import Shape


def random_layers(shape: Shape, dimension: int, states: int, random: np.random.Generator) -> list[Layer]:
    def layer(taps: int, outputs: int, inputs: int, activation: Activation = "linear") -> Layer:
        weight = random.normal(0, (taps * inputs) ** -0.5, (taps, outputs, inputs))
        return Layer(floats(weight), np.zeros(outputs, np.float32), activation)

    width, narrow = shape.width, shape.block_bottleneck
    layers = [layer(shape.taps, width, shape.stride * dimension, shape.activation)]
    for dilation in shape.dilations:
        layers.append(replace(layer(3, narrow, width), dilation=dilation))
        layers.append(replace(layer(1, width, narrow, shape.activation), bypass=True))
    if shape.output_bottleneck:
        layers.append(layer(1, shape.stride * shape.output_bottleneck, width))
    return [*layers, layer(1, states, shape.output_bottleneck or width)]


class _Layer(nn.Module):
    def __init__(self, start: Layer, normalised: bool) -> None:
        super().__init__()
        self.start = start
        # [taps x outputs, inputs]: one product serves all taps, and only its narrow result is shifted.
        self.weight = nn.Parameter(torch.tensor(start.weight.reshape(-1, start.weight.shape[2])))
        self.bias = nn.Parameter(torch.tensor(start.bias))
        self.norm = nn.BatchNorm1d(len(start.bias), momentum=0.02) if normalised else None

    def forward(self, inputs: Tensor) -> Tensor:
        """[steps, windows, inputs] to [steps, windows, outputs]."""
        start, steps = self.start, len(inputs)
        taps, bias = len(start.weight), None if self.norm else self.bias
        if taps == 1:
            outputs = functional.linear(inputs, self.weight, bias)
        else:
            parts = functional.linear(inputs, self.weight).chunk(taps, dim=2)
            outputs = parts[taps // 2] if bias is None else parts[taps // 2] + bias
            for tap, own in enumerate(parts):
                if 0 < abs(shift := (tap - taps // 2) * start.dilation) < steps:
                    outputs = outputs + functional.pad(own, (0, 0, 0, 0, -shift, shift))
        if self.norm:
            outputs = self.norm(outputs.flatten(0, 1)).view(outputs.shape)
        if start.activation == "linear":
            return outputs
        return outputs.relu() if start.activation == "relu" else outputs.sigmoid()

    def folded(self) -> Layer:
        """With the normalisation inside the weights."""
        weight, bias = _array(self.weight).reshape(self.start.weight.shape), _array(self.bias)
        if norm := self.norm:
            assert norm.running_var is not None and norm.running_mean is not None
            gain = _array(norm.weight * (norm.running_var + norm.eps).rsqrt())
            weight, bias = weight * gain[:, None], _array(norm.bias) - gain * _array(norm.running_mean)
        return replace(self.start, weight=weight, bias=bias)


def _array(tensor: Tensor) -> FloatArray:
    return floats(tensor.detach().cpu().numpy().copy())


class Trainable(nn.Module):
    def __init__(self, start: Network, normalised: bool = False) -> None:
        super().__init__()
        self.start = start
        *hidden, last = start.layers
        self.hidden = [
            _Layer(layer, normalised and (layer.activation != "linear" or layer is hidden[-1]))
            for layer in hidden
        ]
        self.last = _Layer(last, False)
        self.registered = nn.ModuleList(self.hidden)

    def tensor(self, array: np.ndarray) -> Tensor:
        return torch.from_numpy(np.ascontiguousarray(array)).to(self.last.weight.device)

    def activations(
        self,
        features: FloatArray,
        frames: slice = slice(None),
        dropout: float = 0.0,
        random: np.random.Generator | None = None,
    ) -> Tensor:
        """[windows, frames, dimension] to [windows, chosen frames, tied states], before the softmax."""
        (windows, length, dimension), stride = features.shape, self.start.stride
        padded = np.pad(features, [(0, 0), (0, -length % stride), (0, 0)])
        earlier = steps = self.tensor(padded.reshape(windows, -1, stride * dimension).swapaxes(0, 1))
        for layer in self.hidden:
            outputs = layer(steps)
            if random and dropout and layer.start.activation != "linear":
                outputs = outputs * self.tensor(
                    floats(random.random(outputs.shape[1:]) >= dropout) / (1 - dropout)
                )
            if layer.start.bypass:
                outputs = outputs.add(earlier, alpha=BYPASS)
            earlier, steps = steps, outputs
        by_frame = steps.transpose(0, 1).reshape(windows, len(steps) * stride, -1)
        activations: Tensor = self.last(by_frame[:, :length][:, frames].contiguous())
        return activations

    def network(self) -> Network:
        return replace(self.start, layers=tuple(layer.folded() for layer in (*self.hidden, self.last)))
