"""Which hypothesis words belong to which reference utterance: by order, by id or by time."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from asr.errors import InputError
from asr.scoring.inputs import Passage, Side
from asr.scoring.marks import ScoredToken
from decoder.spelling import WordIndex, fold

_CHANNEL_LETTERS = {"1": "a", "2": "b"}


@dataclass
class Pairing:
    """The words `heard` in each reference passage that has a hypothesis, and ids with no reference."""

    heard: dict[int, list[ScoredToken]] = field(default_factory=dict)
    unexpected: list[str] = field(default_factory=list)


def pair(references: Side, hypotheses: Side) -> Pairing:
    """The words of `hypotheses` for each passage of `references`. Raises InputError if none has any."""
    if "strings" in (references.kind, hypotheses.kind):
        return _by_order(references, hypotheses)
    pairing = Pairing() if hypotheses.kind == "ctm" else _by_id(references, hypotheses)
    timed = all(passage.recording is not None for passage in hypotheses.passages)
    if timed and (not pairing.heard or pairing.unexpected):
        by_time = _by_time(references, hypotheses)
        if not pairing.heard or len(by_time.unexpected) < len(pairing.unexpected):
            pairing = by_time
    if hypotheses.passages and not pairing.heard:
        ours, theirs = (
            ((hypotheses.kind == "ctm" and side.passages[0].recording) or side.passages[0].id)[:80]
            for side in (hypotheses, references)
        )
        raise InputError(
            hypotheses.source,
            f'none of its ids is in {references.source}: its first is "{ours}", and the reference\'s is '
            f'"{theirs}". Name the utterances alike in both; a line of text is: utterance-id the words. '
            "If neither has ids, use `pair_by=line`.",
        )
    return pairing


def _by_order(references: Side, hypotheses: Side) -> Pairing:
    scored = [index for index, passage in enumerate(references.passages) if not passage.ignored]
    if len(scored) != len(hypotheses.passages):
        raise InputError(
            hypotheses.source,
            f"there are {len(hypotheses.passages)} for {len(scored)} references. "
            "Give one for each, or give both as mappings from ids to text.",
        )
    return Pairing({index: list(one.tokens) for index, one in zip(scored, hypotheses.passages, strict=True)})


def _by_id(references: Side, hypotheses: Side) -> Pairing:
    ids = _unique_ids(references)
    _unique_ids(hypotheses)
    pairing = Pairing()
    # Exact spellings go first, so that an id which differs only in case cannot take another's place.
    exact = {passage.id for passage in references.passages}
    for passage in sorted(hypotheses.passages, key=lambda passage: passage.id not in exact):
        index = ids.find(passage.id)
        if index < 0 or index in pairing.heard:
            pairing.unexpected.append(passage.id)
        else:
            pairing.heard[index] = list(passage.tokens)
    return pairing


def _unique_ids(side: Side) -> WordIndex:
    seen = set()
    for passage in side.passages:
        if passage.id in seen:
            message = f'the id "{passage.id[:80]}" comes twice. Give each utterance an id of its own.'
            if side.kind == "text":
                message += " Both sides need ids, or neither; for neither, use `pair_by=line`."
            raise InputError(side.source, message, passage.line)
        seen.add(passage.id)
    return WordIndex([passage.id for passage in side.passages])


def channel_key(name: str) -> str:
    """A channel's `name`, made the same for A, a and 1."""
    return _CHANNEL_LETTERS.get(name, fold(name))


def _by_time(references: Side, hypotheses: Side) -> Pairing:
    recordings: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index, passage in enumerate(references.passages):
        if passage.recording is not None:
            recordings[passage.recording][channel_key(passage.channel)].append(index)
    names = list(recordings)
    name_index = WordIndex(names)
    ids = None if references.kind == "stm" else _unique_ids(references)

    def segments_of(passage: Passage) -> list[int]:
        if (found := name_index.find(passage.recording or "")) >= 0:
            channels = recordings[names[found]]
            if channel_key(passage.channel) in channels:
                return channels[channel_key(passage.channel)]
            if len(channels) == 1 and len(heard_channels[passage.recording]) == 1:
                return next(iter(channels.values()))
        # A whole-file utterance goes by its recording's name.
        for name in (passage.id, passage.recording or ""):
            if ids is not None and (found := ids.find(name)) >= 0:
                return [found]
        return []

    heard_channels = defaultdict(set)
    for passage in hypotheses.passages:
        heard_channels[passage.recording].add(channel_key(passage.channel))
    pairing = Pairing()
    timelines: dict[int, tuple[list[int], list[ScoredToken]]] = {}
    for passage in hypotheses.passages:
        if segments := segments_of(passage):
            timelines.setdefault(segments[0], (segments, []))[1].extend(passage.tokens)
        else:
            pairing.unexpected.append(passage.id)
    for segments, tokens in timelines.values():
        _distribute(tokens, segments, references.passages, pairing)
    return pairing


def _distribute(
    tokens: list[ScoredToken], segments: list[int], passages: tuple[Passage, ...], into: Pairing
) -> None:
    """A word goes to the first segment that ends after its midpoint, or else to the last."""
    ordered = sorted(segments, key=lambda index: passages[index].start)
    # sclite holds these in single precision, which decides where a midpoint on a boundary goes.
    ends = np.minimum([passages[index].end for index in ordered], 1e30).astype(np.float32).tolist()
    for index in ordered:
        into.heard.setdefault(index, [])
    current = 0
    for token in sorted(tokens, key=lambda token: token.start):
        while current < len(ordered) - 1 and (token.start + token.end) / 2 >= ends[current]:
            current += 1
        into.heard[ordered[current]].append(token)
