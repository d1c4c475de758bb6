"""Pronunciation probabilities with the three word-end variants (Hain et al. 2000, section 6)."""

from functools import partial

import numpy as np

from decoder.arrays import DoubleArray, floats
from decoder.lattice import Pause
from decoder.model.dictionary import Dictionary
from training.data import Chunk, Data
from training.run import Run

PRIOR_COUNT = 4.0  # imagined occurrences of each pronunciation, ending as words do overall


def count_pronunciations(run: Run, data: Data, dictionary: Dictionary) -> DoubleArray:
    """[pronunciations, ways to end]."""
    return run.total(partial(_count, dictionary), data.chunks)


def _count(dictionary: Dictionary, chunk: Chunk) -> DoubleArray:
    counts = np.zeros(dictionary.log_probability.shape)
    for example, alignment in chunk.aligned():
        following = np.append(alignment.entries[1:], dictionary.silence)
        pauses = [following == dictionary.short_pause, following == dictionary.silence]
        ending = np.select(pauses, [Pause.SHORT, Pause.SILENCE], Pause.NONE)
        known = alignment.entries < dictionary.garbage
        np.add.at(counts, (alignment.entries[known], ending[known]), example.recording.weight)
    return counts


def estimate_pronunciations(dictionary: Dictionary, counts: DoubleArray) -> Dictionary:
    """Smoothed with the overall distribution of pauses, and scaled so that each word's best is one."""
    lexicon = dictionary.lexicon
    pauses = (counts.sum(axis=0) + 1) / (counts.sum() + len(Pause))
    table = np.log(counts + PRIOR_COUNT * np.exp(lexicon.log_probability)[:, None] * pauses)
    table -= np.maximum.reduceat(table.max(axis=1), lexicon.word_offsets[:-1])[dictionary.word_of, None]
    return Dictionary(lexicon, dictionary.phones, floats(np.log(pauses)), floats(table))
