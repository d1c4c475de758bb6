"""Dividing recordings into chunks, and computing their features once."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter

import numpy as np

from adaptation.feature_space import normalised
from adaptation.grouping import parts_by_speaker
from decoder.arrays import FloatArray
from frontend import FrontEnd
from training.data import Chunk, Data, Recording, samples_stage
from training.run import Run, key_of

LONGEST_CHUNK = 900.0  # seconds; a speaker with more is normalised and adapted in parts
LARGEST_HALF = float(np.finfo(np.float16).max)
FEWEST_CHUNKS = 8  # where there are enough speakers, so that a small corpus keeps several workers busy


def in_chunks(recordings: Sequence[Recording]) -> list[tuple[Recording, ...]]:
    """The same chunks for the same recordings in any order."""
    in_order = sorted(recordings, key=lambda item: (item.speaker, item.id))
    wanted = min(LONGEST_CHUNK, sum(recording.seconds for recording in recordings) / FEWEST_CHUNKS)
    chunks: list[list[Recording]] = []
    parts_so_far: Counter[str] = Counter()
    filled = np.inf
    for part in parts_by_speaker(in_order, attrgetter("speaker"), attrgetter("seconds"), LONGEST_CHUNK):
        speaker, seconds = part[0].speaker, sum(item.seconds for item in part)
        if filled + seconds > wanted:
            chunks.append([])
            filled = 0.0
        parts_so_far[speaker] += 1
        name = speaker if parts_so_far[speaker] == 1 else f"{speaker} (part {parts_so_far[speaker]})"
        chunks[-1] += [replace(item, speaker=name) for item in part]
        filled += seconds
    return [tuple(chunk) for chunk in chunks]


def statics_stage(front_end: FrontEnd) -> str:
    """Of the unwarped features."""
    return key_of("statics", front_end)


def extract_features(
    run: Run, recordings: Sequence[Recording], front_end: FrontEnd, keep_samples: bool = False
) -> Data:
    """With `keep_samples`, the decoded audio is stored too, in half precision."""
    stage = statics_stage(front_end)
    chunks = []
    for members in in_chunks(recordings):
        name = key_of("chunk", [(item.id, item.speaker, item.fingerprint) for item in members])
        chunks.append(Chunk(run.store, members, name, stage))
    for index, failures in enumerate(
        run.map(partial(_extract, front_end, keep_samples), tuple(chunks), "Features")
    ):
        chunks[index] = _without(chunks[index], failures)
        for utterance, reason in failures:
            run.observer.left_out(utterance, reason)
    return Data(tuple(chunks))


def _without(chunk: Chunk, failures: list[tuple[str, str]]) -> Chunk:
    """Under another name, so that each run tries the recordings again, and redoes all if one can be read."""
    unread = [utterance for utterance, _ in failures]
    return replace(chunk, name=key_of("chunk", chunk.name, unread)) if unread else chunk


def _extract(front_end: FrontEnd, keep_samples: bool, chunk: Chunk) -> list[tuple[str, str]]:
    if chunk.key(chunk.statics) in chunk.store:
        return []
    failures = []
    statics: list[FloatArray] = []
    kept = []
    for speaker in chunk.speakers:
        spoken = []
        for recording in (item for item in chunk.recordings if item.speaker == speaker):
            samples = np.zeros(0, np.float32)
            try:
                samples = recording.load(front_end.rate)
                spoken.append(front_end.statics(samples))
                if not len(spoken[-1]):
                    failures.append((recording.id, "its audio is shorter than one frame."))
            except ValueError as error:
                failures.append((recording.id, str(error)))
                spoken.append(np.zeros((0, front_end.dimension), dtype=np.float32))
            if keep_samples:
                kept.append(samples.clip(-LARGEST_HALF, LARGEST_HALF).astype(np.float16))
        statics += normalised(spoken)
    if keep_samples:
        _without(chunk, failures).save_statics(samples_stage(front_end.rate), kept)
    _without(chunk, failures).save_statics(chunk.statics, statics)
    return failures
