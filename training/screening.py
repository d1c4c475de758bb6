"""Aligning every utterance afresh, and leaving out those whose transcript is not what was said."""

import math
from dataclasses import asdict, dataclass
from functools import partial
from itertools import chain

import numpy as np

from decoder.arrays import Arrays, DoubleArray, FloatArray
from decoder.model.acoustic import AcousticModel
from decoder.model.dictionary import Dictionary
from decoder.model.hmms import HmmSet
from decoder.model.mixtures import Mixtures
from decoder.model.phones import GARBAGE
from decoder.search.alignment import Aligner, Alignment
from training.data import Chunk, Data
from training.listener import Inputs, Listener
from training.run import Run, key_of, pack_json, unpack_json

EVERY = 4  # frames between those that judge a fit
OUTLIER = 6.0  # robust standard deviations below the median fit
SMALLEST_SPREAD = 0.35  # nats a frame; keeps a small, even corpus from having outliers
FEWEST_TO_JUDGE = 10  # utterances
AMPLE = 200  # utterances; monophones that learnt from fewer fit correct transcripts less evenly
WORST_KEPT = 20  # utterances, for people to look at

UNALIGNED = "its transcript cannot be aligned with its audio. Check that they belong together and are whole."
MISFIT = "its transcript fits its audio far worse than the others do. Check that they belong together."


@dataclass(frozen=True)
class Fit:
    utterance: str
    fit: float  # nats a frame, at most 0
    worst_word: int  # its place in the transcript
    worst_frame: int  # where that word starts


def align_and_screen(
    run: Run, key: str, listener: Listener, dictionary: Dictionary, trained_on: int | None = None
) -> tuple[Data, dict[str, str]]:
    """The listener's data without misfits, and why each utterance that has no alignment has none.

    An alignment's fit is how far its states fall below the best state of each frame. `trained_on` is the
    number of utterances that the listener learnt from, where that is not its data.
    """
    aligned, stage, data = f"{key}.all", f"{key}.screened", listener.data
    found = run.map(
        partial(_align, aligned, dictionary, listener.hmms, listener.inputs), data.chunks, "Aligning"
    )
    fits = {name: fit for own in found for name, fit in own.items()}
    data = data.with_alignments(aligned)
    reasons = {name: UNALIGNED for name, fit in fits.items() if np.isnan(fit)}
    known = np.array([fit for fit in fits.values() if not np.isnan(fit)])
    if len(known) >= FEWEST_TO_JUDGE:
        lowest = lowest_fit(known, trained_on or len(fits))
        reasons |= {name: MISFIT for name, fit in fits.items() if fit < lowest}
    list(run.map(partial(_drop, stage, frozenset(reasons)), data.chunks))
    return data.with_alignments(stage), reasons


def lowest_fit(fits: DoubleArray, trained_on: int) -> float:
    """With little data the limit widens, as the error of the monophones' estimates does."""
    median = float(np.median(fits))
    spread = max(1.4826 * float(np.median(np.abs(fits - median))), SMALLEST_SPREAD)
    return median - OUTLIER * spread * math.sqrt(max(AMPLE / trained_on, 1))


def worst_fits(run: Run, listener: Listener, key: str, dictionary: Dictionary) -> tuple[list[Fit], float]:
    """Of the utterances that passed the screening of this key, worst first; and the median fit."""

    def compute() -> Arrays:
        judge = partial(_judge, dictionary, listener.hmms, listener.inputs)
        found = run.map(judge, listener.data.chunks, "Reporting")
        fits = sorted(chain.from_iterable(found), key=lambda own: own.fit)
        return pack_json([list(map(asdict, fits[:WORST_KEPT])), np.median([own.fit for own in fits])])

    worst, median = unpack_json(run.stage(key_of("fits", key, WORST_KEPT), compute))
    return [Fit(**own) for own in worst], median


def _gaps(
    features: FloatArray, alignment: Alignment, dictionary: Dictionary, hmms: HmmSet[AcousticModel]
) -> tuple[FloatArray, float]:
    """Of the frames that judge, and their mean."""
    states = alignment.occupancies(dictionary, hmms.tree).state[::EVERY]
    if isinstance(hmms.acoustic, Mixtures):
        scores = hmms.acoustic.log_likelihoods(features[::EVERY])
    else:  # a network needs the frames between
        scores = hmms.acoustic.log_likelihoods(features)[::EVERY]
    gaps = scores[np.arange(len(states)), states] - scores.max(axis=1)
    known = hmms.tree.phone_of_state[states] != GARBAGE  # garbage fits nothing well
    return gaps * known, float(gaps[known].sum() / max(known.sum(), 1))


def _judge(dictionary: Dictionary, hmms: HmmSet[AcousticModel], inputs: Inputs, chunk: Chunk) -> list[Fit]:
    fits = []
    for example, features in inputs(chunk):
        if (alignment := example.alignment) is None:
            continue
        gaps, fit = _gaps(features, alignment, dictionary, hmms)
        spans = alignment.word_spans(dictionary)
        totals = np.append(0, gaps.cumsum())[-(-spans // EVERY)]  # [words, 2]: before its start and its end
        worst = int(np.argmin(totals[:, 1] - totals[:, 0]))
        fits.append(Fit(example.recording.id, fit, worst, int(spans[worst, 0])))
    return fits


def _align(
    stage: str, dictionary: Dictionary, hmms: HmmSet[AcousticModel], inputs: Inputs, chunk: Chunk
) -> dict[str, float]:
    """Stores the chunk's alignments, and gives their fits: NaN where there is none."""
    aligner, alignments, fits = Aligner(hmms, dictionary), [], {}
    for example, features in inputs(chunk):
        alignment = aligner.align(features, example.recording.words)
        alignments.append(alignment)
        if alignment is not None:
            _, fits[example.recording.id] = _gaps(features, alignment, dictionary, hmms)
        elif len(example.statics):  # one without frames was reported when it was read
            fits[example.recording.id] = np.nan
    chunk.save_alignments(stage, alignments)
    return fits


def _drop(stage: str, dropped: frozenset[str], chunk: Chunk) -> None:
    chunk.save_alignments(
        stage, [None if item.recording.id in dropped else item.alignment for item in chunk.examples()]
    )
