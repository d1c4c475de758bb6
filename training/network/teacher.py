"""One network's posteriors as the targets of another (Hinton et al. 2015)."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from decoder.arrays import Arrays, FloatArray, offsets_of
from decoder.model.tdnn import Network
from training.data import Chunk, Data
from training.listener import Inputs
from training.run import Run, key_of, pack_json

LIKELIEST = 6  # states of a frame; they hold nearly all of a trained network's posterior


class Targets(NamedTuple):
    """[frames, LIKELIEST], or with windows before the frames."""

    states: NDArray[np.int32]
    posteriors: NDArray[np.float16]


def likeliest_states(activations: FloatArray) -> Targets:
    """With posteriors that sum to one."""
    count = min(LIKELIEST, activations.shape[1])
    frames, rest = np.arange(len(activations)), activations.copy()
    states, best = np.empty((len(rest), count), np.int32), np.empty((len(rest), count), np.float32)
    for rank in range(count):  # for so few, this is faster than a partition
        states[:, rank] = rest.argmax(axis=1)
        best[:, rank] = rest[frames, states[:, rank]]
        rest[frames, states[:, rank]] = -np.inf
    odds = np.exp(best - best[:, :1])
    return Targets(states, (odds / odds.sum(axis=1, keepdims=True)).astype(np.float16))


def store_targets(run: Run, teacher: Network, teacher_key: str, data: Data, inputs: Inputs) -> str:
    """Gives the stage that `stored_targets` reads."""
    stage = key_of("targets", teacher_key, LIKELIEST)

    def compute() -> Arrays:
        list(run.map(partial(_store, stage, teacher, inputs), data.chunks, "The teacher's posteriors"))
        return pack_json("complete")

    run.stage(stage, compute)
    return stage


def _store(stage: str, teacher: Network, inputs: Inputs, chunk: Chunk) -> None:
    if chunk.key(stage) not in chunk.store:
        targets = [likeliest_states(teacher.activations(features)) for _, features in inputs(chunk)]
        states, posteriors = map(np.concatenate, zip(*targets, strict=True))
        offsets = offsets_of([len(each.states) for each in targets])
        chunk.store.save(chunk.key(stage), {"states": states, "posteriors": posteriors, "offsets": offsets})


def stored_targets(stage: str, chunk: Chunk) -> list[Targets]:
    stored = chunk.store.load(chunk.key(stage))
    return list(map(Targets, *(np.split(stored[name], stored["offsets"][1:-1]) for name in Targets._fields)))
