"""How far the whole lattice agrees with its best path."""

import numpy as np

from decoder.arrays import FloatArray, floats, ranges
from decoder.lattice.lattice import NO_WORD, Lattice, Scales


def agreement(lattice: Lattice, scales: Scales) -> FloatArray:
    """For each frame, the posterior of all arcs there with the best path's word; for a pause, one."""
    start = lattice.node_frame[lattice.source] - lattice.node_frame[0]
    length = lattice.node_frame[lattice.target] - lattice.node_frame[lattice.source]
    path = lattice.best_path(scales)
    best = lattice.word[path].repeat(length[path])
    arcs = np.flatnonzero(np.isin(lattice.word, lattice.word[path]))
    frame, arc = ranges(start[arcs], length[arcs]), arcs.repeat(length[arcs])
    agreeing = lattice.arc_posteriors(scales)[arc] * (lattice.word[arc] == best[frame])
    return floats(np.where(best == NO_WORD, 1.0, np.bincount(frame, agreeing, len(best))))
