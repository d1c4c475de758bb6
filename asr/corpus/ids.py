"""Utterance ids: making them, keeping them apart, and turning them into file names."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from asr.corpus.records import Utterance
from asr.errors import Problem
from asr.results import Seconds
from decoder.spelling import fold

_LONGEST_NAME = 160  # bytes; file systems allow 255, and a digest and suffixes are still to come
_UNSAFE = re.compile(r'[\x00-\x20\x7f-\x9f/\\:*?"<>|\ud800-\udfff]|^[.-]|\.$')
_WINDOWS_DEVICE = re.compile(r"(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)", re.IGNORECASE)


def one_field(name: str) -> str:
    """Text, trn and CTM lines are split at spaces and written in UTF-8, so a name must survive both."""
    return "_".join(name.encode(errors="backslashreplace").decode().split())


def composed(name: str) -> str:
    """A name that was typed and one that came from a Mac's file names differ in how accents are stored."""
    return unicodedata.normalize("NFC", name)


def segment_id(recording: str, channel_name: str, start: Seconds, end: Seconds | None) -> str:
    """Times in hundredths of a second, as Kaldi's Switchboard recipe has them."""
    last = "end" if end is None else f"{round(end * 100):06d}"
    return f"{recording}-{channel_name}_{round(start * 100):06d}-{last}"


def numbered(names: Sequence[str]) -> list[str]:
    """The names, with -2, -3 and so on after each repeat."""
    taken = set(names)
    seen: Counter[str] = Counter()
    result = []
    for name in names:
        seen[name] += 1
        if seen[name] > 1:
            while f"{name}-{seen[name]}" in taken:
                seen[name] += 1
            name = f"{name}-{seen[name]}"
            taken.add(name)
        result.append(name)
    return result


def recording_names(paths: Iterable[Path]) -> dict[Path, str]:
    """Each file's stem; files in different folders that share one get their folder's name in front."""
    stems = {path: one_field(path.stem) for path in paths}
    folders = Counter(stem for stem, _ in {(stem, path.parent) for path, stem in stems.items()})
    names = [
        one_field(f"{path.absolute().parent.name}-{stem}") if folders[stem] > 1 else stem
        for path, stem in stems.items()
    ]
    return dict(zip(stems, numbered(names), strict=True))


def with_unique_ids(utterances: Sequence[Utterance]) -> tuple[Utterance, ...]:
    """The `utterances`, with their ids `numbered`."""
    ids = numbered([utterance.id for utterance in utterances])
    return tuple(
        utterance if name == utterance.id else replace(utterance, id=name)
        for utterance, name in zip(utterances, ids, strict=True)
    )


def speakers_alike(utterances: Iterable[Utterance]) -> list[Problem]:
    """A warning for each speaker of the `utterances` whose name differs from another's only in case."""
    spellings: dict[str, dict[str, Utterance]] = {}
    for utterance in utterances:
        spellings.setdefault(utterance.speaker.casefold(), {}).setdefault(utterance.speaker, utterance)
    return [
        Problem(
            other.source or str(other.audio),
            f'speakers "{first.speaker}" and "{other.speaker}" differ only in case, and count as two. '
            "If they are one person, spell them alike.",
            other.line,
        )
        for first, *others in map(dict.values, spellings.values())
        for other in others
    ]


def file_name(utterance_id: str) -> str:
    """A name for an `utterance_id`, without suffix, that stays inside its folder on any system.

    An ordinary id is its own name. Any other gets a digest of the id, so that two ids do not meet.
    """
    safe = _UNSAFE.sub("_", utterance_id).encode()[:_LONGEST_NAME].decode(errors="ignore")
    if safe == utterance_id and safe and not _WINDOWS_DEVICE.match(safe):
        return safe
    digest = hashlib.sha256(utterance_id.encode(errors="surrogatepass")).hexdigest()[:12]
    return f"{safe.replace('.', '_')}-{digest}"


def file_names(ids: Iterable[str]) -> dict[str, str]:
    """`file_name` for each of the `ids`, kept apart on file systems that ignore case or composed accents."""
    names = {utterance_id: file_name(utterance_id) for utterance_id in ids}
    folded = [fold(name) for name in names.values()]
    return {
        utterance_id: name + distinct.removeprefix(key)
        for (utterance_id, name), key, distinct in zip(names.items(), folded, numbered(folded), strict=True)
    }
