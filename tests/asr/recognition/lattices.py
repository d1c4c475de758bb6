"""Lattices that are written out by their paths."""

import math

import numpy as np

from decoder.lattice import Lattice


def lattice_of(*paths):
    """Each path is its words, a second long, and its probability."""
    words = sorted({word for text, _ in paths for word in text.split()})
    length, frames, arcs = len(paths[0][0].split()), [0], []
    for text, probability in paths:
        nodes = [0, *range(len(frames), len(frames) + length - 1), len(paths) * (length - 1) + 1]
        frames += range(100, 100 * length, 100)
        for place, word in enumerate(text.split()):
            arcs.append((nodes[place], nodes[place + 1], words.index(word), math.log(probability) / length))
    source, target, word, language = zip(*arcs, strict=True)
    zeros = dict.fromkeys(("variant", "acoustic", "pronunciation"), np.zeros(len(arcs)))
    frames.append(100 * length)
    return Lattice.build(
        words=words, node_frame=frames, source=source, target=target, word=word, language=language, **zeros
    )
