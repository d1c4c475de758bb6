"""The roadmap finds the best Gaussians of a frame without computing them all (Povey & Woodland 1999)."""

from dataclasses import dataclass

import numpy as np

from decoder.arrays import (
    DoubleArray,
    FloatArray,
    IntArray,
    check_indices,
    check_offsets,
    floats,
    ints,
    offsets_of,
    require,
)
from decoder.model import _roadmap
from decoder.model.gaussians import Gaussians
from decoder.model.mixtures import Mixtures, instruction_set
from decoder.model.overlap import both_ways, near_gaussians, overlap_distances


@dataclass(frozen=True)
class RoadmapSettings:
    neighbours: int = 20  # on each Gaussian's list, before links are made symmetric and thinned
    detour: float = 0.85  # a link is redundant beside two that are each under this share of its length
    fewest_links: int = 6  # a Gaussian that would be left with fewer keeps them all, or no search finds it
    most_gaussians: int = 850  # computed in one frame; the beam stops most frames sooner
    carried: int = 30  # of the previous frame's best, to start from
    probes: int = 10  # further starts, drawn by weight, which reach parts that no link leads to
    beam: float = 8.2  # links are not followed from a Gaussian this far below the frame's best

    def __post_init__(self) -> None:
        require(min(self.neighbours, self.most_gaussians, self.probes) >= 1, "a roadmap's counts start at 1")
        require(0 <= self.detour <= 1, "detour must lie between 0 and 1")


@dataclass(frozen=True)
class Selection:
    """The Gaussians that were computed: a ragged array with a row for each frame."""

    offsets: IntArray
    gaussian: IntArray
    score: FloatArray  # log weight plus log density

    @property
    def counts(self) -> IntArray:
        return np.diff(self.offsets)

    def log_totals(self) -> FloatArray:
        """Each frame's log likelihood under the weighted sum of its Gaussians."""
        best = np.maximum.reduceat(self.score, self.offsets[:-1])
        shares = np.exp(self.score - best.repeat(self.counts))
        return floats(best + np.log(np.add.reduceat(shares, self.offsets[:-1])))


def gaussian_log_weights(mixtures: Mixtures, state_priors: FloatArray | DoubleArray) -> FloatArray:
    """Each Gaussian's weight in the one-state model that sums all states. None is quite zero."""
    require(state_priors.shape == (mixtures.state_count,), "the state priors are of another model")
    weights = np.bincount(
        mixtures.gaussian, state_priors[mixtures.state] * np.exp(mixtures.log_weight), mixtures.gaussian_count
    )
    return floats(np.log(np.maximum(weights / weights.sum(), np.finfo(np.float32).tiny)))


@dataclass(frozen=True)
class Roadmap:
    """Links between near Gaussians, shortest first. They still serve after a small update of the model."""

    offsets: IntArray  # [Gaussians + 1]
    target: IntArray
    settings: RoadmapSettings

    def __post_init__(self) -> None:
        check_offsets("the roadmap's offsets", self.offsets, len(self.target))
        check_indices("the roadmap's links", self.target, len(self.offsets) - 1)

    @classmethod
    def build(cls, gaussians: Gaussians, settings: RoadmapSettings | None = None) -> "Roadmap":
        settings = settings or RoadmapSettings()
        total = len(gaussians.means)
        source, target = map(
            ints, np.divmod(both_ways(near_gaussians(gaussians, settings.neighbours)), total)
        )
        length = overlap_distances(gaussians, source, target)
        offsets = offsets_of(np.bincount(source, minlength=total))
        needed = _roadmap.needed_links(offsets, target, length, settings.detour)
        lonely = np.bincount(source[needed], minlength=total) < settings.fewest_links
        needed |= lonely[source] | lonely[target]
        source, target, length = source[needed], target[needed], length[needed]
        return cls(
            offsets_of(np.bincount(source, minlength=total)), target[np.lexsort((length, source))], settings
        )

    def select(self, gaussians: Gaussians, log_weights: FloatArray, features: FloatArray) -> Selection:
        """Searches consecutive frames, always following the links of the best Gaussian not yet followed."""
        total, settings = len(self.offsets) - 1, self.settings
        require(len(gaussians.means) == total, "the roadmap is of another model")
        require(log_weights.shape == (total,), "the weights are of another model")
        require(np.isfinite(log_weights).all(), "a Gaussian's weight is zero or not finite")
        require(features.shape[1:] == gaussians.means.shape[1:], "the features do not fit the model")
        most = min(settings.most_gaussians, total)
        require(len(features) * most < 2**31, "too many frames for one search. Split the utterance")
        chances = np.exp(log_weights.astype(np.float64) - log_weights.max())
        probes = np.random.default_rng(0).choice(
            total, (len(features), settings.probes), p=chances / chances.sum()
        )
        search = _roadmap.Search(
            gaussians.coefficients, floats(log_weights), self.offsets, self.target, instruction_set()
        )
        expanded = gaussians.expand(floats(features))
        return Selection(*search.run(expanded, ints(probes), most, settings.carried, settings.beam))
