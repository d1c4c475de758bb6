"""Aligning every utterance afresh, and leaving out those whose transcript is not what was said."""

from functools import partial

import numpy as np

from decoder.model.dictionary import Dictionary
from decoder.model.hmms import GaussianHmms
from decoder.model.phones import GARBAGE
from decoder.search.alignment import Aligner
from training.data import Chunk, Data
from training.run import Run

EVERY = 4  # frames between those that judge a fit
OUTLIER = 6.0  # robust standard deviations below the median fit
SMALLEST_SPREAD = 0.35  # nats a frame; keeps a small, even corpus from having outliers
FEWEST_TO_JUDGE = 10  # utterances

UNALIGNED = "its transcript cannot be aligned with its audio. Check that they belong together and are whole."
MISFIT = "its transcript fits its audio far worse than the others do. Check that they belong together."


def align_and_screen(
    run: Run, key: str, data: Data, dictionary: Dictionary, monophones: GaussianHmms
) -> tuple[Data, dict[str, str]]:
    """The data without misfits, and why each utterance that has no alignment has none.

    An alignment's fit is how far, for monophones, its states fall below the best state of each frame.
    """
    aligned, stage = f"{key}.all", f"{key}.screened"
    found = run.map(partial(_align, aligned, dictionary, monophones), data.chunks, "Aligning")
    fits = {name: fit for own in found for name, fit in own.items()}
    data = data.with_alignments(aligned)
    reasons = {name: UNALIGNED for name, fit in fits.items() if np.isnan(fit)}
    known = np.array([fit for fit in fits.values() if not np.isnan(fit)])
    if len(known) >= FEWEST_TO_JUDGE:
        spread = max(1.4826 * float(np.median(np.abs(known - np.median(known)))), SMALLEST_SPREAD)
        reasons |= {name: MISFIT for name, fit in fits.items() if fit < np.median(known) - OUTLIER * spread}
    list(run.map(partial(_drop, stage, frozenset(reasons)), data.chunks))
    return data.with_alignments(stage), reasons


def _align(stage: str, dictionary: Dictionary, monophones: GaussianHmms, chunk: Chunk) -> dict[str, float]:
    """Stores the chunk's alignments, and gives their fits: NaN where there is none."""
    aligner, alignments, fits = Aligner(monophones, dictionary), [], {}
    for example in chunk.examples():
        alignment = aligner.align(example.features, example.recording.words)
        alignments.append(alignment)
        if alignment is not None:
            states = alignment.occupancies(dictionary, monophones.tree).state[::EVERY]
            scores = monophones.acoustic.log_likelihoods(example.features[::EVERY])
            gaps = scores[np.arange(len(states)), states] - scores.max(axis=1)
            known = monophones.tree.phone_of_state[states] != GARBAGE  # garbage fits nothing well
            fits[example.recording.id] = float(gaps[known].sum() / max(known.sum(), 1))
        elif len(example.statics):  # one without frames was reported when it was read
            fits[example.recording.id] = np.nan
    chunk.save_alignments(stage, alignments)
    return fits


def _drop(stage: str, dropped: frozenset[str], chunk: Chunk) -> None:
    chunk.save_alignments(
        stage, [None if item.recording.id in dropped else item.alignment for item in chunk.examples()]
    )
