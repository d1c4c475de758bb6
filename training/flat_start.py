"""First alignments, from nothing but transcripts."""

from functools import partial

import numpy as np

from decoder.arrays import ints
from decoder.model.dictionary import Dictionary
from decoder.model.phones import STATES_PER_PHONE
from decoder.search.alignment import Alignment
from training.data import Chunk, Data, Example
from training.run import Run


def align_evenly(run: Run, stage: str, data: Data, dictionary: Dictionary, hours: float) -> Data:
    """Gives each state of a transcript the same time, in the shortest utterances of every chunk."""
    list(run.map(partial(_align_evenly, stage, dictionary, hours / data.hours), data.chunks))
    return data.with_alignments(stage)


def _align_evenly(stage: str, dictionary: Dictionary, share: float, chunk: Chunk) -> None:
    seconds = np.sort([recording.seconds for recording in chunk.recordings])
    longest = seconds[min(int(np.searchsorted(np.cumsum(seconds), share * seconds.sum())), len(seconds) - 1)]
    alignments = [
        _even_alignment(example, dictionary) if example.recording.seconds <= longest else None
        for example in chunk.examples()
    ]
    chunk.save_alignments(stage, alignments)


def _even_alignment(example: Example, dictionary: Dictionary) -> Alignment | None:
    first, counts = dictionary.entries_of(example.recording.words)
    variants = np.random.default_rng(len(example.statics)).integers(counts)
    entries = ints([dictionary.silence, *(first + variants), dictionary.silence])
    states = STATES_PER_PHONE * int((dictionary.offsets[entries + 1] - dictionary.offsets[entries]).sum())
    if states > len(example.statics):
        return None
    durations = np.diff(np.arange(states + 1) * len(example.statics) // states)
    return Alignment(entries, ints(durations).reshape(-1, STATES_PER_PHONE))
