"""Whisper's decoder: from an encoder's states to the scores of each next token."""

from collections.abc import Sequence

import numpy as np

from frontend.arrays import FloatArray
from frontend.whisper.graph import Graph, Value, Weights


class WhisperDecoder:
    """`weights` are named as in the decoder of Hugging Face's WhisperModel.

    `encoder_weights` need hold only the encoder's last normalisation, which `WhisperEncoder` leaves unscaled.
    """

    def __init__(
        self, weights: Weights, encoder_weights: Weights, heads: int, quantised: bool = True
    ) -> None:
        self._tokens = weights["embed_tokens.weight"].astype(np.float16 if quantised else np.float32)
        self._positions, self._heads = weights["embed_positions.weight"], heads
        self._scale, self._shift = encoder_weights["layer_norm.weight"], encoder_weights["layer_norm.bias"]
        width = self._tokens.shape[1]
        layers = [name.removesuffix(".fc1.bias") for name in weights if name.endswith(".fc1.bias")]
        self._layers = [f"layers.{index}" for index in range(len(layers))]
        self._names = [f"{layer}.{kind}" for layer in self._layers for kind in ("k", "v")]

        graph = Graph(weights, heads, quantised)
        projections = (f"{layer}.encoder_attn.{kind}_proj" for layer in self._layers for kind in "kv")
        self._listener = graph.session(graph.linear(graph.input("states", [1, None, width]), *projections))

        graph = Graph(weights, heads, quantised)
        rows, present = graph.input("tokens", [1, None, width]), list[Value]()
        for layer in self._layers:
            rows = self._layer(graph, rows, layer, present)
        last = graph.normalised(graph.add("Gather", rows, np.array([-1]), axis=1), "layer_norm")
        self._speaker = graph.session([graph.product(last, weights["embed_tokens.weight"]), *present])

    def _layer(self, graph: Graph, rows: Value, layer: str, present: list[Value]) -> Value:
        shape = [1, self._heads, None, self._tokens.shape[1] // self._heads]
        past, heard = (
            [graph.input(f"{side}.{layer}.{kind}", shape) for kind in "kv"] for side in ("past", "heard")
        )
        rows, *own = graph.self_attention_block(rows, layer, *past)
        present += own
        name = f"{layer}.encoder_attn"
        (queries,) = graph.linear(graph.normalised(rows, f"{name}_layer_norm"), f"{name}.q_proj")
        (attended,) = graph.attention(queries, *heard)
        return graph.feed_forward_block(
            graph.add("Add", rows, *graph.linear(attended, f"{name}.out_proj")), layer
        )

    @property
    def most_tokens(self) -> int:
        return len(self._positions)

    def begin(self, states: FloatArray) -> dict[str, FloatArray]:
        """The memory of a text that has no token yet, about these states of the encoder's last layer."""
        projected = self._listener.run(None, {"states": (states * self._scale + self._shift)[None]})
        memory: dict[str, FloatArray] = {}
        for name, rows in zip(self._names, projected, strict=True):
            by_head = np.ascontiguousarray(rows.reshape(1, len(states), self._heads, -1).swapaxes(1, 2))
            memory |= {f"heard.{name}": by_head, f"past.{name}": by_head[:, :, :0]}
        return memory

    def advance(self, memory: dict[str, FloatArray], tokens: Sequence[int]) -> FloatArray:
        """Adds these tokens to the text in `memory`, and gives the logits of the one after them."""
        first = memory[f"past.{self._names[0]}"].shape[2]
        rows = self._tokens[list(tokens)].astype(np.float32) + self._positions[first : first + len(tokens)]
        logits, *present = self._speaker.run(None, {"tokens": rows[None], **memory})
        memory.update(zip((f"past.{name}" for name in self._names), present, strict=True))
        scores: FloatArray = logits[0, 0]
        return scores
