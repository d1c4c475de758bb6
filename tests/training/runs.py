"""A store in memory, an observer that remembers, and a random system to train."""

import numpy as np

from adaptation.system import System
from asr.parallel.workers import Workers
from decoder.arrays import floats
from decoder.search.alignment import Aligner
from tests.models import random_hmms
from tests.training.discriminative.cases import DICTIONARY
from training.data import Chunk, Data, Recording
from training.run import Observer, Run
from training.trained import Trained


class Memory(dict):
    def __init__(self):
        self.saved = []

    def save(self, key, arrays):
        self.saved.append(key)
        self[key] = arrays

    def load(self, key):
        return self[key]


class Listener(Observer):
    def __init__(self):
        self.notes, self.missing = [], []

    def noted(self, message):
        self.notes.append(message)

    def left_out(self, utterance, reason):
        self.missing.append((utterance, reason))


def untrained(weights=(1, 1, 1, 1)):
    rng, store, chunks = np.random.default_rng(0), Memory(), []
    hmms = random_hmms(rng, len(DICTIONARY.phones))
    for name, own in (("one", weights[:2]), ("two", weights[2:])):
        recordings = tuple(
            Recording(
                f"{name}{index}", name, tuple(rng.choice(["x", "y", "z"], 4).tolist()), 0.5, "", None, weight
            )
            for index, weight in enumerate(own)
        )
        chunk = Chunk(store, recordings, name, "statics")
        chunk.save_statics("statics", [floats(rng.normal(size=(50, 1))) for _ in own])
        aligner = Aligner(hmms, DICTIONARY)
        chunk.save_alignments(
            "aligned", [aligner.align(each.features, each.recording.words) for each in chunk.examples()]
        )
        chunks.append(chunk)
    return Run(Workers(1), store, Listener()), Trained(
        System(hmms), Data(tuple(chunks)).with_alignments("aligned")
    )
