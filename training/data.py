"""Training data in chunks, each of which a worker reads from the store on its own.

A chunk holds whole speakers, so whatever belongs to a speaker is estimated inside one chunk.
"""

import math
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, groupby

import numpy as np
from numpy.typing import NDArray

from adaptation.feature_space import FeatureSpace
from decoder.arrays import Arrays, FloatArray, floats, ints, nested, offsets_of, part
from decoder.model.acoustic import Occupancies
from decoder.model.dictionary import Dictionary
from decoder.model.transformed import FeatureTransform
from decoder.model.tree import ContextTree
from decoder.search.alignment import Alignment
from training.run import Store, key_of

BATCH_FRAMES = 4000
NUMBERS_A_CHUNK, MOST_IN_A_GROUP = 2_000_000, 4


def samples_stage(rate: int) -> str:
    return key_of("kept-samples", rate)


@dataclass(frozen=True)
class Recording:
    """One transcribed utterance. `load` gives its samples at a rate, or raises ValueError with the reason."""

    id: str
    speaker: str
    words: tuple[str, ...]
    seconds: float
    fingerprint: str  # changes with the audio
    load: Callable[[int], FloatArray]
    weight: float = 1.0
    gender: str | None = None


@dataclass(frozen=True)
class Example:
    recording: Recording
    statics: FloatArray  # normalised for the speaker
    space: FeatureSpace
    transform: FeatureTransform | None  # the speaker's
    alignment: Alignment | None

    def samples(self, rate: int) -> FloatArray:
        """There are none if it could not be read when its statics were made."""
        return self.recording.load(rate) if len(self.statics) else np.zeros(0, np.float32)

    @cached_property
    def unadapted(self) -> FloatArray:
        return self.space.features(self.statics)

    @cached_property
    def features(self) -> FloatArray:
        return self.unadapted if self.transform is None else self.transform.apply(self.unadapted)


@dataclass(frozen=True)
class AlignedBatch:
    """Aligned utterances laid end to end, which spares short ones the cost of many small array operations."""

    examples: tuple[Example, ...]
    alignment: Alignment
    dictionary: Dictionary

    @property
    def features(self) -> FloatArray:
        return np.concatenate([example.features for example in self.examples])

    @property
    def unadapted(self) -> FloatArray:
        return np.concatenate([example.unadapted for example in self.examples])

    @cached_property
    def frame_weight(self) -> FloatArray:
        weights = floats([example.recording.weight for example in self.examples])
        return np.repeat(weights, [len(example.statics) for example in self.examples])

    def occupancies(self, tree: ContextTree) -> Occupancies:
        return self.alignment.occupancies(self.dictionary, tree).scaled(self.frame_weight)


def in_batches(examples: Iterable[Example], dictionary: Dictionary) -> Iterator[AlignedBatch]:
    """Leaves out those with no alignment or no weight."""
    members: list[Example] = []
    alignments: list[Alignment] = []
    frames = 0
    for example in chain(examples, [None]):
        if example is not None and example.alignment is not None and example.recording.weight > 0:
            members.append(example)
            alignments.append(example.alignment)
            frames += len(example.statics)
        if members and (example is None or frames >= BATCH_FRAMES):
            yield AlignedBatch(tuple(members), Alignment.joined(alignments, dictionary), dictionary)
            members, alignments, frames = [], [], 0


@dataclass(frozen=True)
class Chunk:
    store: Store
    recordings: tuple[Recording, ...]
    name: str  # from its audio and speakers
    statics: str  # this and the next two are keys of stages; see `key`
    alignments: str | None = None
    transforms: str | None = None
    space: FeatureSpace = FeatureSpace()

    def key(self, stage: str) -> str:
        """Where this chunk's share of a stage's result is stored."""
        return f"{stage}/{self.name}"

    def stored_statics(self) -> list[FloatArray]:
        stored = self.store.load(self.key(self.statics))
        return np.split(stored["frames"], stored["offsets"][1:-1])

    def examples(self) -> Iterator[Example]:
        """One for each recording. One that could not be read has no frames."""
        statics = self.stored_statics()
        alignments = self._alignments()
        transforms = self._transforms()
        for recording, frames, alignment in zip(self.recordings, statics, alignments, strict=True):
            yield Example(recording, frames, self.space, transforms.get(recording.speaker), alignment)

    def aligned(self) -> Iterator[tuple[Example, Alignment]]:
        return ((example, example.alignment) for example in self.examples() if example.alignment is not None)

    def batches(self, dictionary: Dictionary) -> Iterator[AlignedBatch]:
        return in_batches(self.examples(), dictionary)

    def by_speaker(self) -> Iterator[tuple[str, list[Example]]]:
        for speaker, examples in groupby(self.examples(), key=lambda example: example.recording.speaker):
            yield speaker, list(examples)

    def samples_by_speaker(self, rate: int) -> list[list[FloatArray]]:
        """From the store if they were kept there, which spares decoding them again."""
        if self.key(samples_stage(rate)) not in self.store:
            return [[example.samples(rate) for example in spoken] for _, spoken in self.by_speaker()]
        kept = zip(self.recordings, replace(self, statics=samples_stage(rate)).stored_statics(), strict=True)
        return [
            [floats(samples) for _, samples in spoken]
            for _, spoken in groupby(kept, lambda pair: pair[0].speaker)
        ]

    def dimension(self) -> int:
        """Of the features."""
        return int(next(self.examples()).unadapted.shape[1])

    @property
    def speakers(self) -> list[str]:
        return list(dict.fromkeys(recording.speaker for recording in self.recordings))

    def save_statics(self, stage: str, statics: Sequence[NDArray[np.floating]]) -> None:
        arrays: Arrays = {"frames": np.concatenate(statics), "offsets": offsets_of(list(map(len, statics)))}
        self.store.save(self.key(stage), arrays)

    def save_alignments(self, stage: str, alignments: Sequence[Alignment | None]) -> None:
        none = Alignment(ints([]), np.zeros((0, 3), np.int32))
        found = [alignment or none for alignment in alignments]
        arrays: Arrays = {
            "entries": np.concatenate([alignment.entries for alignment in found]),
            "durations": np.concatenate([alignment.durations for alignment in found]),
            "entry_offsets": offsets_of([len(alignment.entries) for alignment in found]),
            "phone_offsets": offsets_of([len(alignment.durations) for alignment in found]),
        }
        self.store.save(self.key(stage), arrays)

    def _alignments(self) -> list[Alignment | None]:
        if self.alignments is None:
            return [None] * len(self.recordings)
        stored = self.store.load(self.key(self.alignments))
        entries = np.split(stored["entries"], stored["entry_offsets"][1:-1])
        durations = np.split(stored["durations"], stored["phone_offsets"][1:-1])
        return [Alignment(*pair) if len(pair[0]) else None for pair in zip(entries, durations, strict=True)]

    def save_transforms(self, stage: str, transforms: Mapping[str, FeatureTransform]) -> None:
        arrays = {}
        for index, speaker in enumerate(self.speakers):
            if speaker in transforms:
                arrays.update(nested(str(index), transforms[speaker].to_arrays()))
        self.store.save(self.key(stage), arrays)

    def _transforms(self) -> dict[str, FeatureTransform]:
        stored = {} if self.transforms is None else self.store.load(self.key(self.transforms))
        parts = {speaker: part(str(index), stored) for index, speaker in enumerate(self.speakers)}
        return {speaker: FeatureTransform.from_arrays(arrays) for speaker, arrays in parts.items() if arrays}


@dataclass(frozen=True)
class Data:
    chunks: tuple[Chunk, ...]

    @property
    def key(self) -> str:
        first = self.chunks[0]
        views = [first.statics, first.alignments, first.transforms, first.space]
        labels = [(item.words, item.weight, item.gender) for item in self.recordings]
        return key_of("data", [chunk.name for chunk in self.chunks], labels, views)

    @property
    def space(self) -> FeatureSpace:
        return self.chunks[0].space

    @property
    def recordings(self) -> list[Recording]:
        return [recording for chunk in self.chunks for recording in chunk.recordings]

    @property
    def hours(self) -> float:
        return sum(recording.seconds for recording in self.recordings) / 3600

    def with_statics(self, stage: str) -> "Data":
        return Data(tuple(replace(chunk, statics=stage) for chunk in self.chunks))

    def with_alignments(self, stage: str | None) -> "Data":
        return Data(tuple(replace(chunk, alignments=stage) for chunk in self.chunks))

    def with_transforms(self, stage: str | None) -> "Data":
        return Data(tuple(replace(chunk, transforms=stage) for chunk in self.chunks))

    def with_space(self, space: FeatureSpace) -> "Data":
        return Data(tuple(replace(chunk, space=space) for chunk in self.chunks))

    def of_speakers(self, speakers: Container[str]) -> "Data":
        """The others' utterances get a weight of zero."""

        def weighted(recording: Recording) -> Recording:
            return recording if recording.speaker in speakers else replace(recording, weight=0.0)

        return Data(
            tuple(replace(chunk, recordings=tuple(map(weighted, chunk.recordings))) for chunk in self.chunks)
        )

    def in_groups(self, numbers: int) -> list[tuple[Chunk, ...]]:
        """For statistics of so many `numbers`. Large ones take longer to send and add than to gather."""
        size = min(1 + numbers // NUMBERS_A_CHUNK, MOST_IN_A_GROUP, math.ceil(len(self.chunks) / 2))
        return [self.chunks[first : first + size] for first in range(0, len(self.chunks), size)]

    def about(self, hours: float) -> "Data":
        """Evenly spaced chunks that hold about this much, or all of them."""
        count = int(np.clip(np.ceil(len(self.chunks) * hours / self.hours), 1, len(self.chunks)))
        return Data(tuple(self.chunks[index * len(self.chunks) // count] for index in range(count)))
