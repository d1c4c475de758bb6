"""The user's corpora as training recordings, and the choice of held-out speakers."""

import hashlib
import warnings
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path

from asr.corpus import Utterance
from asr.corpus.validation import DIGITAL_SILENCE, WIDEBAND_RATE, Report, check_length
from asr.errors import InputError, PathName, Problem, naming
from decoder import FormatError
from decoder.arrays import FloatArray, require
from frontend import FrontEnd
from training.data import Recording
from training.run import key_of

HELD_OUT_SHARE = 0.1
MOST_HELD_OUT = 2400.0  # seconds
FEWEST_SPEAKERS = 6  # with fewer, a whole speaker is too much to spare, and utterances are held out
FEWEST_UTTERANCES = 30  # with fewer, nothing is held out and the default scales stay


def digest(path: PathName) -> str:
    """The SHA-256 of the file at `path`."""
    with naming(path), Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _load_sound(utterance: Utterance, reported: Sequence[Problem], rate: int) -> FloatArray:
    """Runs in a worker. Some faults show only now, as the corpus was checked by its headers."""
    survived = list(reported)
    samples = utterance.sound.samples(rate, survived)
    for problem in survived[len(reported) :]:
        warnings.warn(str(problem), stacklevel=1)
    require(samples.any() or not len(samples), DIGITAL_SILENCE)
    return samples


def recordings_of(report: Report) -> tuple[list[Recording], list[Problem]]:
    """The usable utterances of a `report`, and a problem for each that turns out to be unreadable."""
    recordings, problems, file_digest = [], [], cache(digest)
    reported = defaultdict(list)
    for warning in report.corpus.warnings:
        reported[warning.source].append(warning)
    for utterance in report.corpus.utterances:
        try:
            content = file_digest(utterance.audio)
            if utterance.command is None:
                seconds = report.seconds[utterance.id]
            else:  # only its output tells what it is
                samples = utterance.sound.samples(WIDEBAND_RATE)
                content, seconds = key_of("samples", samples), len(samples) / WIDEBAND_RATE
                check_length(seconds)
        except FormatError as error:
            problems.append(utterance.problem(error.message))
            continue
        except InputError as error:
            problems.append(error.problem)
            continue
        track = () if utterance.track is None else (utterance.track,)
        fingerprint = key_of("audio", content, utterance.start, utterance.end, utterance.channel, *track)
        load = partial(_load_sound, utterance, reported.get(utterance.sound.name, ()))
        words = utterance.words or ()
        recordings.append(
            Recording(
                utterance.id,
                utterance.speaker,
                words,
                seconds,
                fingerprint,
                load,
                utterance.weight,
                utterance.gender,
            )
        )
    return recordings, problems


def front_end_for(rates: Counter[int]) -> FrontEnd:
    """The telephone band if a good part of the corpus has no more."""
    narrow = sum(count for rate, count in rates.items() if rate < 11025)
    return FrontEnd.telephone() if narrow > 0.25 * rates.total() else FrontEnd()


def hold_out(recordings: Sequence[Recording]) -> tuple[list[Recording], list[Recording]]:
    """What to train on and what to tune on. The choice follows the names alone, not their order."""
    if len(recordings) < FEWEST_UTTERANCES:
        return list(recordings), []
    by_speaker = len({recording.speaker for recording in recordings}) >= FEWEST_SPEAKERS
    seconds: dict[str, float] = defaultdict(float)
    for recording in recordings:
        seconds[recording.speaker if by_speaker else recording.id] += recording.seconds
    wanted = min(HELD_OUT_SHARE * sum(seconds.values()), MOST_HELD_OUT)
    chosen, total = set(), 0.0
    for name in sorted(seconds, key=lambda name: key_of("", name)):
        if total < wanted and total + seconds[name] <= 1.5 * wanted:
            chosen.add(name)
            total += seconds[name]
    chosen = chosen or {min(sorted(seconds), key=seconds.__getitem__)}
    held = [
        recording for recording in recordings if (recording.speaker if by_speaker else recording.id) in chosen
    ]
    ids = {recording.id for recording in held}
    return [recording for recording in recordings if recording.id not in ids], held
