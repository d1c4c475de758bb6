"""Transcripts as tiers, with the names that the Montreal Forced Aligner uses."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from asr.corpus.annotations import TierUtterance
from asr.corpus.grids import Grid, Interval, Tier
from asr.corpus.tiers import speaker_tiers
from asr.formats.sources import Source
from asr.results import Flag, Phone, Seconds, Transcript, Word

TICK: Seconds = 0.001  # Praat has no intervals of zero length


@dataclass(frozen=True)
class Voice:
    """The `transcripts` of one speaker in one channel. A lone voice needs no `name`."""

    name: str
    transcripts: Sequence[Transcript]
    participant: str = ""  # as an ELAN file gave it


def voices(transcripts: Sequence[Transcript], source: Source) -> list[Voice]:
    """Those of the `transcripts`. If the `source` had tiers, they give the names and the order."""
    groups: dict[tuple[str, str], list[Transcript]] = defaultdict(list)
    for transcript in transcripts:
        groups[transcript.speaker, transcript.channel].append(transcript)
    if as_given := _voices_of_tiers(groups, source):
        return as_given
    if len(groups) <= 1:
        return [Voice("", transcripts)]
    named_by_speaker = len({_tidy(speaker) for speaker, _ in groups} - {""}) == len(groups)
    return [
        Voice(_tidy(speaker if named_by_speaker else f"{speaker} {channel}"), own)
        for (speaker, channel), own in groups.items()
    ]


def our_tiers(transcripts: Sequence[Transcript], source: Source) -> list[Tier]:
    """`words`, `phones` and `flags` for the `transcripts`; `NAME - words` and so on for several voices.

    A name that one of the `source`'s kept tiers has is followed by "(aligned)".
    """
    tiers = []
    has_phones = any(word.phones for transcript in transcripts for word in transcript.words)
    taken = {tier.name for tier in source.grid.tiers} if source.keep_tiers and source.grid else set()
    for voice in voices(transcripts, source):
        words = [word for transcript in voice.transcripts for word in transcript.words]
        levels: dict[str, Sequence[Word | Phone | Flag]] = {"words": words}
        if has_phones:
            levels["phones"] = [phone for word in words for phone in word.phones]
        if flags := [flag for transcript in voice.transcripts for flag in transcript.flags]:
            levels["flags"] = [replace(flag, text=flag_label(flag)) for flag in flags]
        for level, items in levels.items():
            taken.add(name := _unused(f"{voice.name} - {level}" if voice.name else level, taken))
            tiers.append(Tier(name, _intervals(items, source.seconds), participant=voice.participant))
    return tiers


def whole_grid(transcripts: Sequence[Transcript], source: Source) -> Grid:
    """The `source`'s own tiers if they are kept, then those of the `transcripts`, over all the recording."""
    kept = source.grid.tiers if source.keep_tiers and source.grid else ()
    tiers = (*kept, *our_tiers(transcripts, source))
    labelled = [own for tier in tiers for own in tier.intervals if own.text]
    end = source.seconds or max((round(float(own.end), 3) for own in transcripts), default=0.0)
    start = min([0.0, *(own.start for own in labelled)])
    return Grid(tiers, start, max([TICK, end, *(own.end for own in labelled)]))


def flag_label(flag: Flag) -> str:
    """The `flag`'s kind, and the text that it is about."""
    return f"{flag.kind}: {flag.text}" if flag.text else flag.kind


def _voices_of_tiers(groups: dict[tuple[str, str], list[Transcript]], source: Source) -> list[Voice]:
    """None unless each group is one tier's."""
    if source.grid is None:
        return []
    tiers_of = defaultdict(set)
    for utterance in source.utterances:
        if isinstance(utterance, TierUtterance):
            tiers_of[utterance.speaker].add(utterance.tier_speaker)
    speakers = speaker_tiers(source.grid, source.tiers)
    by_tier = {min(tiers_of[name]): own for (name, _), own in groups.items() if len(tiers_of[name]) == 1}
    if len(by_tier) < len(groups) or not by_tier.keys() <= {own.speaker for own in speakers}:
        return []
    is_alone = len(speakers) == 1 and len(speaker_tiers(source.grid)) <= 1 and not speakers[0].is_words_tier
    return [
        Voice("" if is_alone else own.speaker, by_tier.get(own.speaker, []), own.tier.participant)
        for own in speakers
    ]


def _tidy(text: str) -> str:
    return " ".join(text.split())


def _unused(name: str, taken: set[str]) -> str:
    unused, number = name, 0
    while unused in taken:
        number += 1
        unused = f"{name} (aligned)" if number == 1 else f"{name} (aligned {number})"
    return unused


def _intervals(items: Iterable[Word | Phone | Flag], length: Seconds | None) -> tuple[Interval, ...]:
    """In order of time. A tier allows no overlap, so an item starts no earlier than the last one ends."""
    intervals = []
    end = 0.0
    for item in sorted(items, key=lambda item: item.start):
        start = max(end, round(float(item.start), 3))
        end = round(max(start + TICK, float(item.end)), 3)
        intervals.append(Interval(start, end, _tidy(item.text)))
    limit = end if length is None else length
    for at in reversed(range(len(intervals))):  # rounding and ticks must not make the recording longer
        if intervals[at].end <= limit or limit < TICK * (at + 2):
            break
        start = min(intervals[at].start, round(limit - TICK, 3))
        intervals[at], limit = Interval(start, limit, intervals[at].text), start
    return tuple(intervals)
