"""Giving each speaker's tier the channel in which that speaker is heard."""

from collections.abc import Sequence
from dataclasses import replace
from string import ascii_uppercase

import numpy as np

from asr.corpus.annotations import TierUtterance, by_recording
from asr.corpus.calls import is_call
from asr.corpus.ids import segment_id, with_unique_ids
from asr.corpus.records import Corpus, Utterance
from asr.errors import ArgumentError, InputError, Problem
from asr.files.audio import SampleSource

RATE = 8000
FRAME = 400  # samples
CLEAR_DECIBELS = 0.5  # a speaker's channel must stand out by this, or the tiers' order decides
LOUDNESS_WEIGHT = 0.1  # of a channel's own level, so that a dead channel is nobody's
_FAINTEST_POWER = 1e-10


def with_tier_channels(corpus: Corpus, channels: str | None) -> Corpus:
    """The `corpus` with each tier in its own channel, if `channels` is "apart" and not "mix".

    By default only SPHERE calls are kept apart. A channel that the corpus has chosen stays.
    """
    if channels not in (None, "mix", "apart"):
        raise ArgumentError("channels", f"there is no choice {channels}. Use mix or apart.")
    moved: dict[int, Utterance] = {}
    warnings = list(corpus.warnings)
    for utterances in by_recording(corpus.utterances).values():
        first = utterances[0]
        wanted = channels == "apart" or (channels is None and _speakers(utterances)[1:] and is_call(first))
        if wanted and all(own.channel is None for own in utterances):
            try:
                moved |= zip(map(id, utterances), _apart(utterances, warnings), strict=True)
            except InputError:
                continue  # unreadable audio is reported when it is loaded
    if not moved:
        return corpus
    placed = [moved.get(id(own), own) for own in corpus.utterances]
    return replace(corpus, utterances=with_unique_ids(placed), warnings=tuple(warnings))


def _speakers(utterances: Sequence[Utterance]) -> list[str]:
    return list(dict.fromkeys(own.tier_speaker for own in utterances if isinstance(own, TierUtterance)))


def _apart(utterances: Sequence[Utterance], warnings: list[Problem]) -> Sequence[Utterance]:
    first = utterances[0]
    sound = replace(first.sound, start=0.0, end=None)
    if (count := sound.info().channels) == 1:
        if len(_speakers(utterances)) > 1:
            warnings.append(Problem(sound.name, "has one channel, so its speakers cannot be kept apart."))
        return utterances
    tiered = [own for own in utterances if isinstance(own, TierUtterance)]
    if len(tiered) < len(utterances):
        message = "its channels are mixed. To keep them apart, give each speaker a tier in a TextGrid."
        warnings.append(Problem(sound.name, message))
        return utterances

    places = {own.tier_speaker: own.tier_place for own in tiered}
    speakers = sorted(places, key=places.__getitem__)
    powers = np.array([_powers(replace(sound, channel=channel)) for channel in range(count)])
    levels = np.array(
        [_levels(powers, [own for own in tiered if own.tier_speaker == name]) for name in speakers]
    )
    chosen = dict(zip(speakers, _assigned(levels), strict=True))
    if list(chosen.values()) != list(range(count)):
        shown = ", ".join(f'"{name}" in {channel + 1}' for name, channel in chosen.items())
        warnings.append(Problem(sound.name, f"the tiers were matched with channels by their sound: {shown}."))
    return [_in_channel(own, chosen[own.tier_speaker]) for own in tiered]


def _powers(sound: SampleSource) -> list[float]:
    """Of each frame."""
    powers, rest = [], np.zeros(0, dtype=np.float32)
    for block in sound.blocks(RATE):
        samples = np.concatenate([rest, block])
        frames, rest = np.split(samples, [len(samples) // FRAME * FRAME])
        powers += frames.reshape(-1, FRAME).var(axis=1).tolist()
    return powers or [0.0]


def _levels(powers: np.ndarray, utterances: Sequence[Utterance]) -> np.ndarray:
    """By how many decibels each channel is louder during the `utterances` than it is overall."""
    talking = np.zeros(powers.shape[1], dtype=np.bool_)
    for own in utterances:
        talking[
            round(own.start * RATE / FRAME) : None if own.end is None else round(own.end * RATE / FRAME)
        ] = True
    overall = 10 * np.log10(powers.mean(axis=1) + _FAINTEST_POWER)
    during = 10 * np.log10(powers[:, talking].sum(axis=1) / max(1, talking.sum()) + _FAINTEST_POWER)
    return np.asarray(during - overall + LOUDNESS_WEIGHT * overall)


def _assigned(levels: np.ndarray) -> list[int]:
    """A channel for each row of `levels`. Speakers share one only if there are too few."""
    from scipy.optimize import linear_sum_assignment

    speakers, channels = levels.shape
    merits = levels.copy()
    merits[np.arange(speakers), np.arange(speakers) * min(channels, speakers) // speakers] += CLEAR_DECIBELS
    chosen = merits.argmax(axis=1) if speakers > channels else linear_sum_assignment(merits, maximize=True)[1]
    return [int(channel) for channel in chosen]


def _in_channel(utterance: TierUtterance, channel: int) -> Utterance:
    name = ascii_uppercase[channel] if channel < len(ascii_uppercase) else str(channel + 1)
    whole = utterance.file.whole
    own_id = (
        whole.id if utterance.id == whole.id else segment_id(whole.id, name, utterance.start, utterance.end)
    )
    return replace(utterance, id=own_id, channel=channel, channel_name=name)
