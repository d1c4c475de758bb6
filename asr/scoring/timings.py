"""Timed words and phones from TextGrids, CTM files and transcripts, for comparing boundaries."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from statistics import median

from asr.corpus.folders import files_under
from asr.corpus.grids import Tier
from asr.corpus.textgrids import read_textgrid
from asr.errors import InputError, PathName, Problem, naming
from asr.files.text import read_lines, text_suffix, unpacked_name
from asr.formats.ctm import read_ctm
from asr.formats.json import read_json
from asr.formats.text import as_field
from asr.results import Phone, Seconds, Transcript, Word
from asr.scoring.inputs import JSON_START
from asr.scoring.pairing import channel_key
from decoder import FormatError
from decoder.spelling import fold

Timed = PathName | Transcript | Iterable[Transcript]
Voices = dict[str, list[Phone]]  # by speaker or channel; a word is held as a Phone is: a text and its times

LEVELS = ("words", "phones")
_NAMES = {"words": "words?|wrd|ort|ort-mau", "phones": "phones?|phonemes?|phn|mau"}
_LONGEST_MEDIAN_PHONE: Seconds = 0.13  # in running speech, the median phone is about 0.07 and word 0.25


@dataclass
class Timings:
    """One side of a comparison: for each level, the voices of each recording."""

    source: str
    levels: dict[str, dict[str, Voices]] = field(default_factory=lambda: {level: {} for level in LEVELS})
    is_one_grid: bool = False
    failures: list[Problem] = field(default_factory=list)

    def add(self, level: str, recording: str, voices: Voices) -> None:
        """Raises FormatError if this `level` of the `recording` has its `voices` already."""
        if self.levels[level].setdefault(as_field(recording), voices) is not voices:
            raise FormatError(f'another file gave the {level} of "{recording[:80]}". Keep one of them.')


def read_timings(
    given: Timed, role: str, level: str | None, tiers: Mapping[str, str | None], encoding: str | None
) -> Timings:
    """The words and phones of `given`; `role` names it in messages if it is no file.

    `level` says what a CTM file holds, `tiers` has the user's own name for each level's tier, and `encoding`
    is a code page. A file of a folder that cannot be read joins the failures.
    """
    if not isinstance(given, str | PathLike):
        timings = Timings(role)
        _add_transcripts(timings, [given] if isinstance(given, Transcript) else given)
        return timings
    root = Path(given)
    timings = Timings(str(root), is_one_grid=text_suffix(root) == ".textgrid")
    paths = [root]
    if root.is_dir():
        found = files_under(root, timings.failures)
        paths = [path for path in found if text_suffix(path) in (".textgrid", ".ctm")]
    stems = Counter(unpacked_name(path).stem for path in paths)
    for path in paths:
        name = unpacked_name(path).stem
        if stems[name] > 1:
            name = "-".join([*path.parent.relative_to(root).parts, name])
        try:
            with naming(path):
                _add_file(timings, name, list(read_lines(path, encoding)), level, tiers)
        except InputError as error:
            if path == root:
                raise
            timings.failures.append(error.problem)
    if not any(timings.levels.values()):
        reason = f" The first problem: {timings.failures[0]}" if timings.failures else ""
        raise InputError(root, f"it has no timed words or phones. Give TextGrids or CTM files.{reason}")
    return timings


def _add_file(
    timings: Timings, name: str, lines: list[str], level: str | None, tiers: Mapping[str, str | None]
) -> None:
    first = next((line.strip() for line in lines if line.strip()), "")
    if "ooTextFile" in first:
        _add_grid(timings, name, lines, tiers)
    elif JSON_START.match(" ".join(lines[:10])):
        _add_transcripts(timings, read_json(lines))
    else:
        _add_ctm(timings, name, read_ctm(lines), level)


def _add_grid(timings: Timings, name: str, lines: list[str], own_names: Mapping[str, str | None]) -> None:
    tiers = [tier for tier in read_textgrid(lines).tiers if not tier.points]
    found = False
    for level in LEVELS:
        own = own_names[level]
        patterns = [*([re.escape(own)] if own else []), _NAMES[level]]
        if voices := next(filter(None, (_voices(tiers, pattern) for pattern in patterns)), None):
            timings.add(level, name, voices)
            found = True
    if not found:
        names = ", ".join(f'"{tier.name[:40]}"' for tier in tiers[:10]) or "none"
        raise FormatError(
            f'no tier is called "words" or "phones"; it has {names}. '
            "Name yours with `word_tier=` or `phone_tier=`."
        )


def _voices(tiers: Sequence[Tier], pattern: str) -> Voices:
    voices: Voices = defaultdict(list)
    for tier in tiers:
        if found := re.fullmatch(rf"(?:(.*) - )?(?:{pattern})", tier.name.strip(), re.IGNORECASE):
            voices[fold(found[1] or "")] += (
                Phone(one.text.strip(), one.start, one.end) for one in tier.intervals
            )
    return voices


def _add_ctm(timings: Timings, name: str, channels: list[Transcript], level: str | None) -> None:
    """The file's name tells words from phones; failing that `level`, and failing that their durations."""
    if not channels:
        return
    parts = re.findall("[a-z]+", name.lower())
    named = [each for each in LEVELS if any(re.fullmatch(_NAMES[each], part) for part in parts)]
    if len(named) == 1:
        level = named[0]
    elif level is None:
        typical = median(word.end - word.start for channel in channels for word in channel.words)
        level = "phones" if typical <= _LONGEST_MEDIAN_PHONE else "words"
    recordings: dict[str, Voices] = defaultdict(dict)
    for channel in channels:
        recordings[channel.recording][channel_key(channel.channel)] = list(map(_timed, channel.words))
    for recording, voices in recordings.items():
        timings.add(level, recording, voices)


def _add_transcripts(timings: Timings, transcripts: Iterable[Transcript]) -> None:
    for transcript in transcripts:
        phones = [phone for word in transcript.words for phone in word.phones]
        voice = fold(transcript.speaker) or channel_key(transcript.channel)
        for level, items in (("words", list(map(_timed, transcript.words))), ("phones", phones)):
            if items:
                voices = timings.levels[level].setdefault(as_field(transcript.recording), {})
                voices.setdefault(voice, []).extend(items)


def _timed(word: Word) -> Phone:
    return Phone(word.text, word.start, word.end)
