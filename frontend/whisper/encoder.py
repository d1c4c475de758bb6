"""Whisper's encoder, on windows of any length up to its own."""

from collections.abc import Sequence

import numpy as np

from frontend.arrays import FloatArray
from frontend.encoder_states import STEP
from frontend.whisper.graph import Graph, Value, Weights
from frontend.whisper.mel import WINDOW, log_mel


class WhisperEncoder:
    """Gives the outputs of these `layers`, which count from 1. Those above the highest are not run.

    `weights` are named as in the encoder of Hugging Face's WhisperModel.
    """

    def __init__(self, weights: Weights, heads: int, layers: Sequence[int], quantised: bool = True) -> None:
        self._positions = weights["embed_positions.weight"]
        width, self._filters, _ = weights["conv1.weight"].shape
        graph = Graph(weights, heads, quantised)
        rows = graph.add("Add", self._convolved(graph), graph.input("positions", [None, width]))
        by_layer = []
        for layer in (f"layers.{index}" for index in range(max(layers))):
            (rows,) = graph.self_attention_block(rows, layer)
            by_layer.append(rows := graph.feed_forward_block(rows, layer))
        ones = np.ones(width, np.float32)
        chosen = [graph.add("LayerNormalization", by_layer[layer - 1], ones) for layer in layers]
        self._session = graph.session([graph.add("Concat", *chosen, axis=-1)])

    def _convolved(self, graph: Graph) -> Value:
        columns = graph.input("mel", [1, self._filters, None])
        for name, stride in (("conv1", 1), ("conv2", 2)):
            weight, bias = graph.weights[f"{name}.weight"], graph.weights[f"{name}.bias"]
            columns = graph.gelu(graph.add("Conv", columns, weight, bias, pads=[1, 1], strides=[stride]))
        return graph.add("Transpose", columns, perm=[0, 2, 1])

    def encode(self, samples: FloatArray) -> FloatArray:
        """[steps, layers x width] for at most 30 s at 16 kHz. Step `i` has its centre at sample `i * STEP`.

        Each layer's values have mean zero and variance one in each step. A short window is not padded to
        Whisper's 30 s: the position embeddings are cut to its length.
        """
        steps = -(-max(len(samples), WINDOW) // STEP)
        mel = log_mel(np.pad(samples, (0, steps * STEP - len(samples))), self._filters)
        inputs = {"mel": np.ascontiguousarray(mel.T[None]), "positions": self._positions[:steps]}
        states: FloatArray = self._session.run(None, inputs)[0][0]
        return states
