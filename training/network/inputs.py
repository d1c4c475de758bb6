"""A network's training data: stored by chunk, and read a bufferful at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from adaptation.feature_space import moments_of
from adaptation.network_system import NetworkInputs
from decoder.arrays import FloatArray, IntArray, floats
from decoder.model.dictionary import Dictionary
from decoder.model.tree import ContextTree
from frontend import FrontEnd
from training.data import Chunk, Data, Example
from training.features import statics_stage
from training.network.corruption import corrupt
from training.network.settings import Corruption
from training.run import Run, key_of

BUFFER_HOURS = 7.0  # are shuffled together, in about 400 MB
CONDITION_SECONDS = 25.0  # of a corrupted copy share a room, a noise and a mean


@dataclass(frozen=True)
class Sample:
    """An aligned utterance."""

    chunk: Chunk
    index: int  # in the chunk
    features: NDArray[np.float16]
    states: IntArray

    @property
    def weight(self) -> float:
        return self.chunk.recordings[self.index].weight


@dataclass(frozen=True)
class Samples:
    data: Data  # as the Gaussians see it
    stages: tuple[str, ...]  # of the network's own statics: the recordings', then each corrupted copy's
    adapted: bool
    tree: ContextTree
    dictionary: Dictionary
    once: bool = False  # an epoch takes each chunk from one of the stages

    @property
    def hours(self) -> float:
        return self.data.hours * (1 if self.once else len(self.stages))

    def divided(self, share: float) -> tuple["Samples", "Samples | None"]:
        """Into what is trained on and, if there is enough, about this share of whole chunks."""
        chunks = sorted(self.data.chunks, key=lambda chunk: chunk.name)
        count = min(math.ceil(share * len(chunks)), len(chunks) - 1)
        if not count:
            return self, None
        return replace(self, data=Data(tuple(chunks[count:]))), replace(
            self, data=Data(tuple(chunks[:count]))
        )

    def bufferfuls(self, random: np.random.Generator) -> list[list[tuple[Chunk, str]]]:
        """An epoch's chunks, dealt out evenly."""
        sources = [(chunk, stage) for chunk in self.data.chunks for stage in self.stages]
        if self.once and (ways := len(self.stages)) > 1:
            turns = random.permutation(len(self.data.chunks)) % ways
            sources = [sources[index * ways + turn] for index, turn in enumerate(turns)]
        count = min(math.ceil(self.hours / BUFFER_HOURS), len(sources))
        return [
            [sources[index] for index in hand]
            for hand in np.array_split(random.permutation(len(sources)), count)
        ]

    def read(self, sources: list[tuple[Chunk, str]]) -> Iterator[Sample]:
        for chunk, stage in sources:
            for index, (example, features) in enumerate(stored_inputs(stage, self.adapted, chunk)):
                if example.alignment is not None and example.recording.weight > 0:
                    states = example.alignment.occupancies(self.dictionary, self.tree).state
                    yield Sample(chunk, index, features.astype(np.float16), states)


def stored_inputs(stage: str, adapted: bool, chunk: Chunk) -> Iterator[tuple[Example, FloatArray]]:
    for example, frames in zip(chunk.examples(), replace(chunk, statics=stage).stored_statics(), strict=True):
        yield example, floats(np.hstack([frames, example.features]) if adapted else frames)


def store_inputs(
    run: Run, data: Data, front_end: FrontEnd, inputs: NetworkInputs, corruption: Corruption
) -> tuple[str, ...]:
    """Computes what the store lacks. Gives `Samples.stages`."""
    if not inputs.filters:
        return (statics_stage(front_end),)
    own = inputs.front_end(front_end)
    copies = [key_of("corrupted", own, replace(corruption, copies=copy)) for copy in range(corruption.copies)]
    stages = (key_of("filters", own), *copies)
    list(run.map(partial(_store, stages, own, inputs, corruption), data.chunks, "Network inputs"))
    return stages


def _store(
    stages: tuple[str, ...], front_end: FrontEnd, inputs: NetworkInputs, corruption: Corruption, chunk: Chunk
) -> None:
    def normalised(utterances: list[FloatArray]) -> list[NDArray[np.float16]]:
        statics = list(map(front_end.statics, utterances))
        moments = moments_of(statics)
        return [inputs.normalise(frames, moments).astype(np.float16) for frames in statics]

    missing = [stage for stage in stages if chunk.key(stage) not in chunk.store]
    if not missing:
        return
    speakers = [[example.samples(front_end.rate) for example in own] for _, own in chunk.by_speaker()]
    for stage in missing:
        groups = speakers
        if stage != stages[0]:
            random = np.random.default_rng(list(chunk.key(stage).encode()))
            groups = [
                corrupt(group, front_end.rate, corruption, random)
                for spoken in speakers
                for group in _conditions(spoken, front_end.rate)
            ]
        chunk.save_statics(stage, [frames for group in groups for frames in normalised(group)])


def _conditions(utterances: list[FloatArray], rate: int) -> Iterator[list[FloatArray]]:
    group: list[FloatArray] = []
    for count, samples in enumerate(utterances, start=1):
        group.append(samples)
        if count == len(utterances) or sum(map(len, group)) >= CONDITION_SECONDS * rate:
            yield group
            group = []
