"""A folder in the layout of a Whisper model, with a tiny encoder of random weights."""

import json

import numpy as np
from safetensors.numpy import save_file

WIDTH = 48


def write_random_encoder(folder, seed=0, **config):
    random = np.random.default_rng(seed)
    shapes = {"conv1": (WIDTH, 80, 3), "conv2": (WIDTH, WIDTH, 3)}
    shapes |= {f"layers.0.self_attn.{name}_proj": (WIDTH, WIDTH) for name in ("q", "k", "v", "out")}
    shapes |= dict.fromkeys(("layers.0.fc1", "layers.0.fc2"), (WIDTH, WIDTH))
    weights = {"embed_positions.weight": np.zeros((1500, WIDTH))}
    for name, shape in shapes.items():
        size = np.prod(shape[1:]) ** -0.5 * (0.1 if name.startswith("layers") else 1)
        weights |= {f"{name}.weight": random.normal(0, size, shape), f"{name}.bias": np.zeros(WIDTH)}
    for name in ("layers.0.self_attn_layer_norm", "layers.0.final_layer_norm", "layer_norm"):
        weights |= {f"{name}.weight": np.ones(WIDTH), f"{name}.bias": np.zeros(WIDTH)}
    folder.mkdir(parents=True, exist_ok=True)
    arrays = {f"model.encoder.{name}": array.astype(np.float16) for name, array in weights.items()}
    save_file(arrays, folder / "model.safetensors")
    sizes = {"model_type": "whisper", "d_model": WIDTH, "encoder_layers": 1, "encoder_attention_heads": 2}
    (folder / "config.json").write_text(json.dumps({**sizes, **config}))
    return folder
