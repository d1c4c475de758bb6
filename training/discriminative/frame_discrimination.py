"""Frame discrimination: the denominator is one state that sums all others (Povey & Woodland 1999)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from decoder.arrays import DoubleArray, FloatArray, floats, ints, rows_of
from decoder.model.acoustic import Occupancies
from decoder.model.mixtures import Mixtures
from decoder.model.roadmap import Roadmap, gaussian_log_weights
from decoder.search.graph import Posteriors
from training.discriminative.outcome import Outcome, summed, transition_counts
from training.discriminative.settings import Criterion

ROADMAP_FROM = 30_000  # Gaussians; with fewer, it saves too little to pay for building it
FRAMES_AT_ONCE = 64  # their scores stay in the cache
LOWEST_LOG_SHARE = -60.0  # the exponential of much less is a denormal number, and slow

FollowTranscript = Callable[[FloatArray | None], Posteriors]
"""Forward-backward over an utterance's words, given every state's scores if those are known."""


def discriminate_frames(
    transcript: Posteriors, scores: FloatArray, priors: DoubleArray, smallest: float, scale: float = 1.0
) -> Outcome:
    """The transcript's log likelihood less the one state's, from every state's log likelihood.

    The `scale` multiplies the first, and each state's inside the one state's sum.
    """
    log_priors, objective = floats(np.log(priors)), scale * transcript.log_total
    cells, weights = [], []
    for first in range(0, len(scores), FRAMES_AT_ONCE):
        shares = scale * scores[first : first + FRAMES_AT_ONCE] + log_priors
        best = shares.max(axis=1, keepdims=True)
        shares -= best
        np.exp(np.maximum(shares, LOWEST_LOG_SHARE, out=shares), out=shares)
        total = shares.sum(axis=1, keepdims=True)
        objective -= float((best + np.log(total)).sum(dtype=np.float64))
        kept = np.flatnonzero(shares > smallest * total)
        cells.append(kept + first * len(priors))
        weights.append(shares.ravel()[kept] / total[kept // len(priors), 0])
    frame, state = np.divmod(np.concatenate(cells), len(priors))
    return Outcome(
        objective,
        summed(transcript.occupancies),
        Occupancies(ints(frame), ints(state), floats(np.concatenate(weights))),
        transition_counts(transcript),
    )


@dataclass(frozen=True)
class OneStateModel:
    """The sum of a Gaussian model's states, weighted by their priors. It serves as the model is updated."""

    priors: DoubleArray
    roadmap: Roadmap | None
    scale: float = 1.0

    @classmethod
    def of(cls, mixtures: Mixtures, occupancy: DoubleArray, criterion: Criterion) -> "OneStateModel":
        large = criterion.selection == "auto" and mixtures.gaussian_count >= ROADMAP_FROM
        roadmap = (
            Roadmap.build(mixtures.gaussians, criterion.roadmap)
            if large or criterion.selection == "roadmap"
            else None
        )
        return cls((occupancy + 1) / (occupancy + 1).sum(), roadmap, criterion.frame_scale)

    def discriminate(
        self, mixtures: Mixtures, follow: FollowTranscript, features: FloatArray, smallest: float
    ) -> Outcome:
        from scipy.sparse import csr_array

        if self.roadmap is None:
            scores = mixtures.log_likelihoods(features)
            return discriminate_frames(follow(scores), scores, self.priors, smallest, self.scale)
        transcript = follow(None)
        log_weights = gaussian_log_weights(mixtures, self.priors)
        selection = self.roadmap.select(mixtures.gaussians, log_weights, features)
        log_totals, frame = selection.log_totals(), rows_of(selection.offsets)
        posterior = np.exp(np.maximum(selection.score - log_totals[frame], LOWEST_LOG_SHARE))
        kept = posterior > smallest ** (1 / self.scale) / np.diff(mixtures.offsets).max()
        by_gaussian = csr_array(
            (posterior[kept], (frame[kept], selection.gaussian[kept])),
            (len(features), mixtures.gaussian_count),
        )
        # A Gaussian that several states use is shared among them as they weigh it.
        share = self.priors[mixtures.state] * np.exp(mixtures.log_weight - log_weights[mixtures.gaussian])
        shape = mixtures.gaussian_count, mixtures.state_count
        by_state = (by_gaussian @ csr_array((share, (mixtures.gaussian, mixtures.state)), shape)).tocoo()
        weight = by_state.data
        if self.scale != 1:
            weight = self.priors[by_state.col] ** (1 - self.scale) * weight**self.scale
            totals = np.bincount(by_state.row, weight, len(features))
            weight, log_totals = weight / totals[by_state.row], self.scale * log_totals + np.log(totals)
        denominator = Occupancies(ints(by_state.row), ints(by_state.col), floats(weight))
        return Outcome(
            self.scale * transcript.log_total - float(log_totals.sum(dtype=np.float64)),
            summed(transcript.occupancies),
            denominator.select(denominator.weight > smallest),
            transition_counts(transcript),
        )
