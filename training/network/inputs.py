"""A network's training data: stored by chunk, and read a bufferful at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from adaptation.feature_space import moments_of
from adaptation.network_system import NetworkInputs, Standardiser
from decoder.arrays import Arrays, FloatArray, IntArray, floats
from decoder.model.dictionary import Dictionary
from decoder.model.tree import ContextTree
from frontend import FrontEnd, Moments
from frontend.encoder_states import FRAMES_A_STEP, EncoderSource
from frontend.speech import Speech
from training.data import Chunk, Data, Example
from training.features import statics_stage
from training.network.corruption import corrupt
from training.network.settings import Corruption
from training.network.teacher import Targets, stored_targets
from training.run import Run, key_of

BUFFER_HOURS = 7.0  # are shuffled together, in about 400 MB
ENCODER_BUFFER_HOURS = 2.0  # of one layer of Whisper base take as much
CONDITION_SECONDS = 25.0  # of a corrupted copy share a room, a noise and a mean
STANDARDISER_HOURS = 2.0  # of the data are plenty for means and variances


@dataclass(frozen=True)
class Sample:
    """An aligned utterance."""

    chunk: Chunk
    index: int  # in the chunk
    features: NDArray[np.float16]
    states: IntArray
    targets: Targets | None = None  # a teacher's

    @property
    def weight(self) -> float:
        return self.chunk.recordings[self.index].weight


@dataclass(frozen=True)
class Samples:
    data: Data  # with the alignments, and any adapted features
    stages: tuple[str, ...]  # of the network's own statics: the recordings', then each corrupted copy's
    adapted: bool
    tree: ContextTree
    dictionary: Dictionary
    once: bool = False  # an epoch takes each chunk from one of the stages
    standardiser: Standardiser | None = None  # of an encoder's states
    in_turn: bool = False  # like `once`, but each epoch takes the next stage
    targets: str | None = None  # the stage of a teacher's posteriors

    @property
    def hours(self) -> float:
        return self.data.hours * (1 if self.once or self.in_turn else len(self.stages))

    def divided(self, share: float) -> tuple["Samples", "Samples | None"]:
        """Into what is trained on and, if there is enough, about this share of whole chunks."""
        chunks = sorted(self.data.chunks, key=lambda chunk: chunk.name)
        count = min(math.ceil(share * len(chunks)), len(chunks) - 1)
        if not count:
            return self, None
        kept, held_out = Data(tuple(chunks[count:])), Data(tuple(chunks[:count]))
        return replace(self, data=kept), replace(self, data=held_out)

    def bufferfuls(self, random: np.random.Generator, epoch: int = 0) -> list[list[tuple[Chunk, str]]]:
        """An epoch's chunks, dealt out evenly."""
        sources = [(chunk, stage) for chunk in self.data.chunks for stage in self.stages]
        if (self.once or self.in_turn) and (ways := len(self.stages)) > 1:
            places = np.arange(len(self.data.chunks))
            turns = (random.permutation(len(places)) if self.once else places + epoch) % ways
            sources = [sources[index * ways + turn] for index, turn in enumerate(turns)]
        capacity = ENCODER_BUFFER_HOURS if self.standardiser else BUFFER_HOURS
        count = min(math.ceil(self.hours / capacity), len(sources))
        return [
            [sources[index] for index in hand]
            for hand in np.array_split(random.permutation(len(sources)), count)
        ]

    def read(self, sources: list[tuple[Chunk, str]]) -> Iterator[Sample]:
        for chunk, stage in sources:
            inputs = stored_inputs(stage, self.adapted, self.standardiser, chunk)
            targets = stored_targets(self.targets, chunk) if self.targets else None
            for index, (example, features) in enumerate(inputs):
                if example.alignment is not None and example.recording.weight > 0:
                    states = example.alignment.occupancies(self.dictionary, self.tree).state
                    yield Sample(
                        chunk, index, features.astype(np.float16), states, targets[index] if targets else None
                    )


def stored_inputs(
    stage: str, adapted: bool, standardiser: Standardiser | None, chunk: Chunk
) -> Iterator[tuple[Example, FloatArray]]:
    for example, stored in zip(chunk.examples(), replace(chunk, statics=stage).stored_statics(), strict=True):
        frames = standardiser.apply(stored) if standardiser else floats(stored)
        yield example, np.hstack([frames, example.features]) if adapted else frames


@dataclass(frozen=True)
class InputMaker:
    """Computes a network's own inputs, for the recordings and for corrupted copies of them."""

    front_end: FrontEnd
    inputs: NetworkInputs
    corruption: Corruption
    encoder: EncoderSource | None = None

    @property
    def stages(self) -> tuple[str, ...]:
        if self.inputs.encoder and self.encoder:
            name = "states"
            kind: object = [self.front_end, self.inputs.encoder, self.encoder.checksum]
        elif self.inputs.filters:
            name, kind = "filters", self.inputs.front_end(self.front_end)
        else:
            return (statics_stage(self.front_end),)
        copies = (replace(self.corruption, copies=copy) for copy in range(self.corruption.copies))
        return (key_of(name, kind), *(key_of("corrupted", kind, copy) for copy in copies))

    def store(self, run: Run, data: Data) -> None:
        """Computes what the store lacks."""
        if self.stages != (statics_stage(self.front_end),):
            list(run.map(self._store, data.chunks, "Network inputs"))

    def _store(self, chunk: Chunk) -> None:
        missing, rate = (
            [stage for stage in self.stages if chunk.key(stage) not in chunk.store],
            self.front_end.rate,
        )
        if not missing:
            return
        speakers = chunk.samples_by_speaker(rate)
        for stage in missing:
            groups = speakers
            if stage != self.stages[0]:
                random = np.random.default_rng(list(chunk.key(stage).encode()))
                groups = [
                    corrupt(group, rate, self.corruption, random)
                    for spoken in speakers
                    for group in _conditions(spoken, rate)
                ]
            chunk.save_statics(stage, [frames for group in groups for frames in self._normalised(group)])

    def _normalised(self, utterances: list[FloatArray]) -> list[NDArray[np.float16]]:
        """An encoder's states wait for their standardiser, which needs all the chunks."""

        def statics_of(samples: FloatArray) -> FloatArray:
            return self.inputs.statics(Speech(self.front_end, [samples]), self.encoder)[0]

        if self.inputs.encoder:
            return [statics_of(samples).astype(np.float16) for samples in utterances]
        statics = list(map(statics_of, utterances))
        moments = moments_of(statics)
        return [self.inputs.normalise(frames, moments).astype(np.float16) for frames in statics]


def estimate_standardiser(run: Run, data: Data, stage: str) -> Standardiser:
    chunks = data.about(STANDARDISER_HOURS).chunks

    def compute() -> Arrays:
        return Standardiser.of(run.total(partial(_step_moments, stage), chunks)).to_arrays()

    key = key_of("standardiser", stage, [chunk.name for chunk in chunks])
    return Standardiser.from_arrays(run.stage(key, compute))


def _step_moments(stage: str, chunk: Chunk) -> Moments:
    steps = (
        frames[: len(frames) - len(frames) % FRAMES_A_STEP].reshape(-1, FRAMES_A_STEP * frames.shape[1])
        for frames in replace(chunk, statics=stage).stored_statics()
    )
    return moments_of(map(floats, steps))


def _conditions(utterances: list[FloatArray], rate: int) -> Iterator[list[FloatArray]]:
    group: list[FloatArray] = []
    for count, samples in enumerate(utterances, start=1):
        group.append(samples)
        if count == len(utterances) or sum(map(len, group)) >= CONDITION_SECONDS * rate:
            yield group
            group = []
