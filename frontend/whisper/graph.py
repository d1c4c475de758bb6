"""Building an ONNX graph of transformer layers from named weights."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import onnxruntime
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper

from frontend.arrays import FloatArray

Weights = Mapping[str, FloatArray]
Value = str  # names a tensor of the graph

RUNTIME_OPERATORS = "com.microsoft"
LARGEST_WEIGHT = 63  # 7 bits: without VNNI, x86 adds pairs of 8-bit products in 16 bits, which would saturate


class Graph:
    """With `quantised`, large products are in 8-bit integers, with a scale for each row and each column."""

    def __init__(self, weights: Weights, heads: int, quantised: bool) -> None:
        self.weights, self._heads, self._quantised = weights, heads, quantised
        self._inputs: list[Any] = []
        self._nodes: list[Any] = []
        self._constants: list[Any] = []

    def input(self, name: str, shape: Sequence[int | None]) -> Value:
        self._inputs.append(helper.make_tensor_value_info(name, TensorProto.FLOAT, shape))
        return name

    def outputs(self, count: int, kind: str, *inputs: Value | NDArray[Any], **settings: Any) -> list[Value]:
        """Adds an operator that has several outputs."""
        names = [f"{kind}{len(self._nodes)}.{place}" for place in range(count)]
        operands = [each if isinstance(each, str) else self._constant(each) for each in inputs]
        self._nodes.append(helper.make_node(kind, operands, names, **settings))
        return names

    def add(self, kind: str, *inputs: Value | NDArray[Any], **settings: Any) -> Value:
        return self.outputs(1, kind, *inputs, **settings)[0]

    def _constant(self, array: NDArray[Any]) -> Value:
        name = f"constant{len(self._constants)}"
        self._constants.append(numpy_helper.from_array(np.ascontiguousarray(array), name))
        return name

    def product(self, rows: Value, weight: FloatArray) -> Value:
        """By weights of [outputs, inputs]."""
        if not self._quantised:
            return self.add("MatMul", rows, weight.T)
        step = np.maximum(np.abs(weight).max(axis=1), 1e-12) / np.float32(LARGEST_WEIGHT)
        whole = np.rint(weight / step[:, None]).astype(np.int8)
        # The operator has one scale for all rows, and a few of Whisper's are far larger than the rest.
        size = self.add(
            "Add", self.add("ReduceMax", self.add("Abs", rows), axes=[-1]), np.full(1, 1e-12, np.float32)
        )
        scaled = self.add("Div", rows, size)
        return self.add(
            "Mul", self.add("DynamicQuantizeMatMul", scaled, whole.T, step, domain=RUNTIME_OPERATORS), size
        )

    def linear(self, rows: Value, *names: str) -> list[Value]:
        """The outputs of these layers of one size, from a single product."""
        weights = [self.weights[f"{name}.weight"] for name in names]
        zeros = np.zeros(len(weights[0]), np.float32)
        bias = np.concatenate([self.weights.get(f"{name}.bias", zeros) for name in names])
        together = self.add("Add", self.product(rows, np.vstack(weights)), bias)
        return self.outputs(len(names), "Split", together, axis=-1) if names[1:] else [together]

    def normalised(self, rows: Value, name: str) -> Value:
        return self.add(
            "LayerNormalization", rows, self.weights[f"{name}.weight"], self.weights[f"{name}.bias"]
        )

    def gelu(self, rows: Value) -> Value:
        return self.add("Gelu", rows, domain=RUNTIME_OPERATORS)

    def attention(self, queries: Value, keys: Value, values: Value, *past: Value) -> list[Value]:
        """Given the `past` keys and values, also gives them with the new ones added."""
        optional = ("", "", "", *past) if past else ()
        settings = {"num_heads": self._heads, "domain": RUNTIME_OPERATORS, "unidirectional": int(bool(past))}
        return self.outputs(1 + len(past), "MultiHeadAttention", queries, keys, values, *optional, **settings)

    def self_attention_block(self, rows: Value, layer: str, *past: Value) -> list[Value]:
        name = f"{layer}.self_attn"
        projections = (f"{name}.q_proj", f"{name}.k_proj", f"{name}.v_proj")
        queries, keys, values = self.linear(self.normalised(rows, f"{name}_layer_norm"), *projections)
        attended, *present = self.attention(queries, keys, values, *past)
        return [self.add("Add", rows, *self.linear(attended, f"{name}.out_proj")), *present]

    def feed_forward_block(self, rows: Value, layer: str) -> Value:
        (wide,) = self.linear(self.normalised(rows, f"{layer}.final_layer_norm"), f"{layer}.fc1")
        return self.add("Add", rows, *self.linear(self.gelu(wide), f"{layer}.fc2"))

    def session(self, outputs: Sequence[Value]) -> Any:
        """It runs on the calling thread alone, so it survives a fork, and workers do not fight."""
        results = [helper.make_tensor_value_info(name, TensorProto.FLOAT, None) for name in outputs]
        graph = helper.make_graph(self._nodes, "whisper", self._inputs, results, self._constants)
        versions = [helper.make_opsetid("", 17), helper.make_opsetid(RUNTIME_OPERATORS, 1)]
        model = helper.make_model(graph, opset_imports=versions, ir_version=8)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.enable_mem_pattern = False  # it would keep a plan for each length of input
        options.log_severity_level = 3
        onnxruntime.disable_telemetry_events()
        return onnxruntime.InferenceSession(model.SerializeToString(), options, ["CPUExecutionProvider"])
