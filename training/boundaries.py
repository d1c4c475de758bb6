"""Monophones for placing boundaries: few Gaussians, trained by Viterbi near an earlier alignment."""

from collections.abc import Sequence

import numpy as np

from adaptation.boundaries import Clip, flat_mixtures, scaled_scores
from decoder.model.acoustic import Occupancies
from decoder.model.mixtures import Mixtures, Statistics
from training.estimation import EstimationSettings, split_mixtures, update_mixtures

SIZES = (1, 1, 2, 4, 8)  # Gaussians a state, after each alignment; with more, boundaries get worse
UPDATES = 3  # on each alignment


def train_boundary_model(clips: Sequence[Clip], phone_count: int) -> Mixtures:
    """The states of `phone_count` phones, from `clips` whose edges are roughly right."""
    settings, paths = EstimationSettings(), [clip.even_states for clip in clips]
    mixtures = flat_mixtures(phone_count, clips[0].features.shape[1])
    for stage, size in enumerate(SIZES):
        for at, clip in enumerate(clips if stage else ()):
            if found := clip.best_path(scaled_scores(clip, [mixtures])):
                paths[at] = found[1]
        occupancy = np.bincount(np.concatenate(paths), minlength=mixtures.state_count).astype(np.float64)
        mixtures = split_mixtures(mixtures, occupancy, size * mixtures.state_count, settings)
        for _ in range(UPDATES):
            statistics = Statistics.zeros(mixtures)
            for clip, path in zip(clips, paths, strict=True):
                statistics.accumulate(mixtures, clip.features, Occupancies.of_path(path))
            mixtures = update_mixtures(mixtures, statistics, settings)
    return mixtures
