"""Passes over the data with a model: aligning it, and gathering maximum-likelihood statistics."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from decoder.arrays import DoubleArray, offsets_of
from decoder.model.acoustic import Occupancies
from decoder.model.dictionary import Dictionary
from decoder.model.hmms import GaussianHmms
from decoder.model.mixtures import Statistics
from decoder.search.alignment import Aligner
from training.data import Chunk, Data, Example
from training.listener import Inputs, gaussian_inputs
from training.run import Run


@dataclass(frozen=True)
class StateCounts:
    statistics: Statistics
    frames: DoubleArray  # [tied states], in the alignments
    visits: DoubleArray

    def __add__(self, other: "StateCounts") -> "StateCounts":
        return StateCounts(
            self.statistics + other.statistics, self.frames + other.frames, self.visits + other.visits
        )

    @property
    def log_likelihood_per_frame(self) -> float:
        return self.statistics.log_likelihood / max(float(self.statistics.occupancy.sum()), 1e-10)


def gather(
    run: Run,
    data: Data,
    hmms: GaussianHmms,
    dictionary: Dictionary,
    baum_welch: bool = False,
) -> StateCounts:
    """Statistics from the stored alignments, or, by Baum-Welch, from all alignments near them."""
    groups = data.in_groups(hmms.acoustic.moment_count)
    return run.total(partial(_gather, hmms, dictionary, baum_welch), groups)


def _gather(
    hmms: GaussianHmms, dictionary: Dictionary, baum_welch: bool, chunks: Sequence[Chunk]
) -> StateCounts:
    counts = StateCounts(
        Statistics.zeros(hmms.acoustic), np.zeros(hmms.state_count), np.zeros(hmms.state_count)
    )
    for batch in (batch for chunk in chunks for batch in chunk.batches(dictionary)):
        occupancies = batch.occupancies(hmms.tree)
        durations = batch.alignment.durations
        entering = offsets_of(durations[durations > 0])[:-1]
        counts.frames[:] += np.bincount(occupancies.state, occupancies.weight, hmms.state_count)
        counts.visits[:] += np.bincount(
            occupancies.state[entering], occupancies.weight[entering], hmms.state_count
        )
        if not baum_welch:
            counts.statistics.accumulate(hmms.acoustic, batch.features, occupancies)
            continue
        for example in batch.examples:
            counts.statistics.accumulate(hmms.acoustic, example.features, _soft(hmms, dictionary, example))
    return counts


def _soft(hmms: GaussianHmms, dictionary: Dictionary, example: Example) -> Occupancies:
    recording, alignment = example.recording, example.alignment
    assert alignment is not None
    found = Aligner(hmms, dictionary).posteriors(
        example.features, recording.words, alignment.word_spans(dictionary)
    )
    return (found.occupancies if found else alignment.occupancies(dictionary, hmms.tree)).scaled(
        recording.weight
    )


def realign(run: Run, stage: str, data: Data, aligner: Aligner, inputs: Inputs = gaussian_inputs) -> Data:
    """Improves the alignments that there are. One that the model cannot follow stays as it was."""
    list(run.map(partial(_realign, stage, aligner, inputs), data.chunks))
    return data.with_alignments(stage)


def _realign(stage: str, aligner: Aligner, inputs: Inputs, chunk: Chunk) -> None:
    alignments = []
    for example, features in inputs(chunk):
        alignment = example.alignment
        if alignment is not None:
            near = alignment.word_spans(aligner.dictionary)
            alignment = aligner.align(features, example.recording.words, near) or alignment
        alignments.append(alignment)
    chunk.save_alignments(stage, alignments)
