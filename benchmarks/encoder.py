"""Whisper's encoder against BLAS's product of matrices of its size."""

import numpy as np

from asr.model.pretrained import DEFAULT_ENCODER, Pretrained
from benchmarks.front_end import UTTERANCE_SECONDS
from benchmarks.turns import least_seconds
from decoder.arrays import floats
from frontend.encoder_states import RATE, STEP


def gigaflops() -> dict[str, float]:
    """Only the products in the transformer's layers count, though the time is from samples to states."""
    source, random = Pretrained.named(DEFAULT_ENCODER), np.random.default_rng(0)
    config, encoder = source.config(), source.encoder((-1,))
    samples = floats(random.normal(0, 0.1, UTTERANCE_SECONDS * RATE))
    steps, width, wide = len(samples) // STEP, config["d_model"], config["encoder_ffn_dim"]
    rows, weights = floats(random.normal(size=(steps, width))), floats(random.normal(size=(width, wide)))
    seconds = least_seconds({"ours": lambda: encoder.encode(samples), "sgemm": lambda: rows @ weights})
    projections, attention, feed_forward = 4 * width, 2 * steps, 2 * wide
    columns = {"ours": config["encoder_layers"] * (projections + attention + feed_forward), "sgemm": wide}
    return {name: 2e-9 * rows.size * columns[name] / time for name, time in seconds.items()}
