"""Which of a grid's tiers are speakers, and which only describe the speech."""

import re
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from statistics import median

from asr.corpus.grids import Grid, Interval, Tier
from asr.corpus.ids import composed, numbered
from asr.results import Seconds
from decoder.spelling import fold

PAUSES = ("sil", "sp", "<eps>", "<sil>", "<p:>")
LONGEST_TYPICAL_PHONE: Seconds = 0.15

# Those that aligners write, or that nobody would take for speech, are passed over without a word.
_NEVER_SPEECH = re.compile(
    r"(?:.* - )?(?:phone(?:me)?s?|syllables?|notes?|comments?|flags)|.* \(aligned(?: \d+)?\)",
    re.IGNORECASE | re.DOTALL,
)
_PART = r"(?<![^\W\d_])(?:{})(?![^\W\d_])"  # of a name, between marks, digits or spaces
_WORDS = re.compile(_PART.format("words?|wrd|ORT(?:-MAU)?$"), re.IGNORECASE)
_PHONES = re.compile(_PART.format("phones?|phonemes?|phn|(?-i:MAU)"), re.IGNORECASE)
_DESCRIPTIONS = re.compile(
    _PART.format(
        r"phones?|phonemes?|phonetics?|phonemic|phn|ipa|sampa|syll|syllables?|notes?|comments?|remarks?|flags"
        r"|translations?|transl|traductions?|traducci[oó]n|tradu[cç][aã]o|[uü]bersetzung|gloss|glosses|gls"
        r"|morphs?|morphemes?|segnum|tones|breaks|tobi|misc|gestures?|gaze|events?|noises?"
        # Toolbox's markers and WebMAUS's tiers, only in their own case: GE or Mau may be a person.
        r"|(?-i:ref|ft[a-z]?|fte?n|ge|gn|gl|mb|ps|pos|nt|lit|ph|KAN|MAU|MAS)"
    ),
    re.IGNORECASE,
)
_LANGUAGES = re.compile(
    _PART.format("en|eng|english|french|spanish|german|portuguese|russian|chinese|indonesian|arabic"),
    re.IGNORECASE,
)
_SENTENCES = re.compile(
    _PART.format("sentences?|utterances?|phrases?|text|transcripts?|transcriptions?|orthography|tx"),
    re.IGNORECASE,
)
_SEPARATORS = " -_@:./"


@dataclass(frozen=True)
class SpeakerTier:
    """A tier that is one speaker's transcript. `speaker` is its name without "words", and may be empty."""

    speaker: str
    tier: Tier

    @cached_property
    def spoken(self) -> list[Interval]:
        """Its intervals that have words."""
        return [own for own in self.tier.intervals if own.text.strip() not in ("", *PAUSES)]

    @cached_property
    def is_words_tier(self) -> bool:
        """Whether it is named as one."""
        return bool(_WORDS.search(self.tier.name))

    @cached_property
    def has_single_words(self) -> bool:
        """Whether most of its intervals hold one word."""
        return 2 * sum(len(_words(own)) <= 1 for own in self.spoken) > len(self.spoken)

    @cached_property
    def letters(self) -> int:
        """How much text it has."""
        return sum(len(word) for own in self.spoken for word in _words(own))


def speaker_tiers(grid: Grid, wanted: Sequence[str] = ()) -> list[SpeakerTier]:
    """The speakers' tiers in the `grid`'s order, empty ones too; or those that `wanted` names."""
    tiers = [SpeakerTier(_speaker(tier.name), tier) for tier in grid.tiers if not tier.points]
    if wanted:
        chosen = [own for own in tiers if any(is_named(own.tier, name) for name in wanted)]
    else:
        chosen = _one_for_each_speaker(_without_descriptions(tiers))
    names = numbered([own.speaker or (own.tier.name.strip() if len(chosen) > 1 else "") for own in chosen])
    return [SpeakerTier(name, own.tier) for name, own in zip(names, chosen, strict=True)]


def is_named(tier: Tier, name: str) -> bool:
    """Whether `name`, in which `*` stands for any text, is the `tier`'s."""
    own, name = composed(tier.name.strip()), composed(name.strip())
    return fnmatchcase(own, re.sub(r"[\[?]", r"[\g<0>]", name))


def passed_over(grid: Grid, chosen: Sequence[SpeakerTier]) -> list[str]:
    """The names of the `grid`'s tiers that have text and might be speech, but are not among the `chosen`."""
    used = {id(own.tier) for own in chosen}
    others = (SpeakerTier("", tier) for tier in grid.tiers if id(tier) not in used and not tier.points)
    return [own.tier.name for own in others if own.spoken and not _is_never_speech(own.tier)]


def has_phones(grid: Grid) -> bool:
    """Whether the `grid` has a tier of phones, as an aligner's has."""
    return any(_PHONES.search(tier.name) and SpeakerTier("", tier).spoken for tier in grid.tiers)


def _speaker(name: str) -> str:
    """The tiers "Abe - words" and "words@Abe" are Abe's."""
    name = " ".join(name.split())
    if re.fullmatch(r".* - words?", name, re.IGNORECASE):
        return name.rpartition(" - ")[0]
    return _WORDS.sub("", name).strip(_SEPARATORS) if _WORDS.search(name) else name


def _words(interval: Interval) -> list[str]:
    words = ("".join(filter(str.isalnum, fold(word))) for word in interval.text.split())
    return [word for word in words if word]


def _is_never_speech(tier: Tier) -> bool:
    return bool(_NEVER_SPEECH.fullmatch(tier.name.strip()))


def _without_descriptions(tiers: list[SpeakerTier]) -> list[SpeakerTier]:
    possible = [own for own in tiers if not _is_never_speech(own.tier)]
    parents = {own.tier.name: own.tier.parent for own in tiers}
    kept: list[SpeakerTier] = []
    for own in possible:
        if not _is_description(own) and not any(_translates(own, other) for other in kept):
            kept.append(own)

    # In ELAN, a tier and those that depend on it are one speaker's. The highest with text is the transcript.
    families: dict[str | int, list[tuple[bool, int, int]]] = {}
    for place, own in enumerate(kept):
        lineage = _lineage(own.tier.name, parents)
        family = lineage[-1] if own.tier.kind or own.tier.parent else place
        families.setdefault(family, []).append((not own.spoken, len(lineage), place))
    kept = [kept[place] for place in sorted(min(members)[2] for members in families.values())]

    with_text = [own for own in possible if own.spoken]
    return with_text if len(with_text) == 1 and not any(own.spoken for own in kept) else kept


def _lineage(name: str, parents: dict[str, str | None]) -> list[str]:
    lineage = {name: None}
    while (parent := parents.get(name)) and parent not in lineage:
        lineage[name := parent] = None
    return list(lineage)


def _is_description(own: SpeakerTier) -> bool:
    if _DESCRIPTIONS.search(own.tier.kind):
        return True
    if own.tier.name.endswith(" - words") or own.tier.name in ("ORT-MAU", "ORT"):
        return False
    return bool(_DESCRIPTIONS.search(own.tier.name)) or (not own.is_words_tier and _looks_like_phones(own))


def _looks_like_phones(own: SpeakerTier) -> bool:
    return (
        len(own.spoken) > 2
        and median(interval.end - interval.start for interval in own.spoken) < LONGEST_TYPICAL_PHONE
        and median(len(interval.text.strip()) for interval in own.spoken) <= 2
    )


def _translates(own: SpeakerTier, earlier: SpeakerTier) -> bool:
    """Two people do not start and stop together time after time."""
    if own.tier.parent or own.is_words_tier or earlier.is_words_tier:
        return False
    if len({own.tier.participant, earlier.tier.participant} - {""}) == 2:
        return False
    if len(own.spoken) < (1 if _LANGUAGES.search(own.tier.name) else 2):
        return False
    times = {(round(other.start, 2), round(other.end, 2)) for other in earlier.spoken}
    shared = sum((round(mine.start, 2), round(mine.end, 2)) in times for mine in own.spoken)
    return shared >= 0.8 * len(own.spoken)


def _one_for_each_speaker(tiers: list[SpeakerTier]) -> list[SpeakerTier]:
    """Where a speaker has a tier of sentences and one of words, the sentences win unless they are sparse."""
    dropped = set()
    sentence_tiers = [own for own in tiers if not own.is_words_tier]
    for own in tiers:
        others = [other for other in sentence_tiers if other is not own and id(other) not in dropped]
        quoted = [other for other in others if _quotes(own, other)]
        if not own.is_words_tier:
            if own.has_single_words and len(own.spoken) > 1 and _is_excerpt(own, quoted):
                dropped.add(id(own))
        elif rivals := [other for other in others if other in quoted or _same_speaker(own, other)]:
            enough = 0.8 if quoted else 2.0  # without a word in common, they may be a translation
            if sum(other.letters for other in rivals) >= enough * own.letters:
                dropped.add(id(own))
            else:
                dropped.update(map(id, rivals))
    return [own for own in tiers if id(own) not in dropped]


def _same_speaker(words: SpeakerTier, sentences: SpeakerTier) -> bool:
    named = _SENTENCES.sub("", sentences.speaker).strip(_SEPARATORS)
    return words.speaker in ("", named, sentences.speaker)


def _is_excerpt(own: SpeakerTier, quoted: list[SpeakerTier]) -> bool:
    """A tier of target words, under any name."""
    return any(not other.has_single_words and _quoted_share(own, other) >= 0.9 for other in quoted)


def _quotes(words: SpeakerTier, sentences: SpeakerTier) -> bool:
    return words.has_single_words and _quoted_share(words, sentences) > 0.5


def _quoted_share(words: SpeakerTier, sentences: SpeakerTier) -> float:
    """The share of the `words` that the sentence around them has."""
    starts = [own.start for own in sentences.spoken]
    said: dict[int, set[str]] = {}
    count = 0
    for word in words.spoken:
        middle = (word.start + word.end) / 2
        at = bisect_left(starts, middle) - 1
        if at >= 0 and middle <= sentences.spoken[at].end:
            if at not in said:
                said[at] = set(_words(sentences.spoken[at]))
            count += not said[at].isdisjoint(_words(word))
    return count / max(1, len(words.spoken))
