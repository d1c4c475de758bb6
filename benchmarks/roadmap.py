"""Roadmap Gaussian selection beside exact evaluation and a vector-quantisation shortlist.

python -m benchmarks.roadmap MODEL CORPUS
"""

import argparse
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.cluster.vq import kmeans2, vq

from adaptation.feature_space import normalised
from asr.corpus import read_corpus
from asr.model.folder import Model
from decoder.arrays import DoubleArray, FloatArray, floats, ints, offsets_of
from decoder.model.gaussians import Gaussians
from decoder.model.mixtures import Mixtures
from decoder.model.roadmap import Roadmap, RoadmapSettings, Selection, gaussian_log_weights
from decoder.search import Aligner
from training.estimation import EstimationSettings, split_mixtures

EVERY = 20  # utterances between those that are used
LARGE = 100_000  # Gaussians
CODEWORDS = 256
DENSE_STATE = 16  # Gaussians a state when the whole model is summed


@dataclass(frozen=True)
class Result:
    method: str
    computed_percent: float
    loss: float  # in log probability a frame
    relative_time: float  # CPU time over the dense product's
    build_seconds: float


class Shortlists:
    """A frame computes the Gaussians that score best at its nearest codeword; codewords cluster the means."""

    def __init__(self, gaussians: Gaussians, log_weights: FloatArray, length: int) -> None:
        self.gaussians, self.log_weights = gaussians, log_weights
        self.scale = np.sqrt(gaussians.variances.mean(axis=0))
        points = gaussians.means / self.scale
        first = np.random.default_rng(0).permutation(points)[:CODEWORDS]
        self.codewords = kmeans2(points, first, minit="matrix")[0]
        scores = gaussians.expand(self.codewords * self.scale) @ gaussians.coefficients.T + log_weights
        self.lists = ints(np.argsort(-scores, axis=1)[:, :length])

    def select(self, features: FloatArray) -> Selection:
        nearest, expanded = vq(features / self.scale, self.codewords)[0], self.gaussians.expand(features)
        chosen = self.lists[nearest]
        scores = self.log_weights[chosen]
        for codeword in np.unique(nearest):
            frames = nearest == codeword
            scores[frames] += expanded[frames] @ self.gaussians.coefficients[self.lists[codeword]].T
        return Selection(offsets_of(np.full(len(chosen), chosen.shape[1])), chosen.ravel(), scores.ravel())


def compare(
    mixtures: Mixtures,
    state_priors: FloatArray | DoubleArray,
    utterances: Sequence[FloatArray],
    settings: RoadmapSettings | None = None,
) -> list[Result]:
    """The shortlists are as long as the roadmap's mean count."""
    gaussians, total = mixtures.gaussians, mixtures.gaussian_count
    log_weights = gaussian_log_weights(mixtures, state_priors)
    dense = Mixtures(gaussians, ints([*range(0, total, DENSE_STATE), total]), ints(range(total)), log_weights)
    dense.log_likelihoods(utterances[0][:1])  # builds the coefficients, which every method uses
    exact, dense_seconds = 0.0, 0.0
    for features in utterances:
        start = time.process_time()
        scores = dense.log_likelihoods(features)
        dense_seconds += time.process_time() - start
        exact += np.logaddexp.reduce(scores, axis=1, dtype=np.float64).sum()
    frames = sum(map(len, utterances))

    def measure(method: str, select: Callable[[FloatArray], Selection], build_seconds: float) -> Result:
        computed, found, seconds = 0, 0.0, 0.0
        for features in utterances:
            start = time.process_time()
            selection = select(floats(features))
            seconds += time.process_time() - start
            computed += len(selection.gaussian)
            found += float(selection.log_totals().sum(dtype=np.float64))
        percent = 100 * computed / (frames * total)
        return Result(method, percent, (exact - found) / frames, seconds / dense_seconds, build_seconds)

    start = time.process_time()
    roadmap = Roadmap.build(gaussians, settings)
    searched = measure(
        "roadmap", lambda x: roadmap.select(gaussians, log_weights, x), time.process_time() - start
    )
    start = time.process_time()
    shortlists = Shortlists(gaussians, log_weights, round(searched.computed_percent * total / 100))
    listed = measure("VQ", shortlists.select, time.process_time() - start)
    return [Result("dense", 100.0, 0.0, 1.0, 0.0), searched, listed]


def enlarged(mixtures: Mixtures, total: int) -> Mixtures:
    """Split without retraining, so its Gaussians lie closer together than a trained model's of that size."""
    while mixtures.gaussian_count < total:
        plenty = np.full(mixtures.state_count, 1e9)
        mixtures = split_mixtures(mixtures, plenty, total, EstimationSettings(split_distance=0.4))
    return mixtures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path, help="its first pass's system is used")
    parser.add_argument("corpus", type=Path, help="with transcripts, which give the states their priors")
    arguments = parser.parse_args()
    model, utterances = Model.open(arguments.model), read_corpus(arguments.corpus).utterances[::EVERY]
    system, front_end = model.gaussians(model.passes[model.passes.first].system or ""), model.front_end
    statics = (normalised([front_end.statics(item.sound.samples(front_end.rate))])[0] for item in utterances)
    features = list(map(system.space.features, statics))
    aligner, counts = Aligner(system.hmms, model.dictionary), np.ones(system.hmms.state_count)
    for frames, utterance in zip(features, utterances, strict=True):
        if alignment := aligner.align(frames, utterance.words or ()):
            np.add.at(counts, alignment.occupancies(model.dictionary, system.hmms.tree).state, 1)

    print(
        "| Gaussians | Method | Computed % | Loss a frame | Time over dense | Building, s |\n"
        + "| --- " * 6
        + "|"
    )
    for mixtures in (system.hmms.acoustic, enlarged(system.hmms.acoustic, LARGE)):
        for row in compare(mixtures, counts / counts.sum(), features):
            print(
                f"| {mixtures.gaussian_count:,} | {row.method} | {row.computed_percent:.1f} | {row.loss:.4f} "
                f"| {row.relative_time:.2f} | {row.build_seconds:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
