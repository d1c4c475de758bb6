"""Utterances that another speaker talks over, where even a right transcript fits badly."""

from collections import defaultdict
from collections.abc import Iterable

from asr.corpus import Utterance
from asr.errors import Problem

COVERED_SHARE = 0.5  # of an utterance's time


class Crosstalk:
    """Among those `utterances` whose ends are given, and that are heard in the same channel of one file."""

    def __init__(self, utterances: Iterable[Utterance]) -> None:
        self._by_sound: dict[object, list[Utterance]] = defaultdict(list)
        for utterance in utterances:
            self._by_sound[_sound_of(utterance)].append(utterance)

    def warning(self, utterance: Utterance) -> Problem | None:
        """Says so if other speakers talk over most of this `utterance`."""
        if utterance.end is None:
            return None
        others = (own for own in self._by_sound[_sound_of(utterance)] if own.speaker != utterance.speaker)
        covered, reached = 0.0, utterance.start
        for start, end in sorted((own.start, min(own.end, utterance.end)) for own in others if own.end):
            covered += max(0.0, end - max(start, reached))
            reached = max(reached, end)
        if covered <= COVERED_SHARE * (utterance.end - utterance.start):
            return None
        return utterance.problem(
            "another speaker talks over most of it, so its words and times are unsure. Check them. "
            "If each speaker has a channel, use `channels=apart`."
        )


def _sound_of(utterance: Utterance) -> object:
    return utterance.audio, utterance.command, utterance.track, utterance.channel
