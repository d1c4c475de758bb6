"""Label files, as HTK, TIMIT, Audacity, WaveSurfer, ESPS and others write them: their times are not words.

A file counts as one only if every line fits one layout, so that spoken digits stay in ordinary text.
"""

import re
from collections.abc import Sequence
from itertools import pairwise, takewhile

from decoder import FormatError

FEWEST_TICKS = 4000  # at the last end, where times are whole numbers: samples, or HTK's 100 ns

_DECIMAL = r"[-+]?(?:\d{1,15}(?:[.,]\d{0,20})?|\.\d{1,20})(?:[eE][-+]?\d{1,3})?"
_CLOCK = r"(?:\d{1,4}:)?\d{1,4}:\d\d(?:[.,]\d{1,9})?"
_TICKS = re.compile(r"(\d{1,15})\s+(\d{1,15})(?:\s+(.*))?")
_SPAN = re.compile(rf"({_DECIMAL})\s+({_DECIMAL})(?:\s+(.*))?")
_INSTANT = re.compile(r"(\d{1,9}[.,]\d{3,20})(?:\s+(.*))?")
_ESPS = re.compile(rf"{_DECIMAL}\s+-?\d{{1,9}}(?:\s+(.*))?")
_CLOCKED = re.compile(
    rf"(?:[\[(]?{_CLOCK}(?:\s*(?:-->|-|,)\s*|\s+){_CLOCK}[\])]?|\[{_CLOCK}\]"
    rf"|\[{_DECIMAL}s?\s*--?>\s*{_DECIMAL}s?\])(.*)"
)
_SCORE = re.compile(r"-\d{1,15}(?:\.\d*)?(?:[eE][-+]?\d+)?|\d{1,15}\.\d+(?:[eE][-+]?\d+)?")
_SURE_SCORE = re.compile(r"-\d+\.\d+.*|\d+\.\d{4,}.*")
_TRIPHONE = re.compile(r"^\w{1,3}[-+]\w{1,3}(?:\+\w{1,3})?$")
_OCTAL = re.compile(rb"\\([0-3][0-7]{2}|.)")
_PAUSES = {"sil", "sp", "pau", "<s>", "</s>", "<sil>", "<eps>", "h#", "!enter", "!exit", "!null", "!sil"}
_PAUSES |= {"sent-start", "sent-end", "!sent_start", "!sent_end", "{b_trans}", "{e_trans}", "<p:>", "#", "_"}
_TEXT_HEADINGS = {"text", "label", "name", "word", "content", "annotation", "transcript"}


def without_times(lines: Sequence[str]) -> list[str]:
    """The labels in a label file's `lines`, without pauses; any other text's lines as they are.

    Raises FormatError for a master label file of several recordings.
    """
    filled = [line.strip() for line in lines if line.strip()]
    for layout in (_htk, _esps, _columns, _spans, _instants, _clocked):
        if filled and (labels := layout(filled)) is not None:
            return [" ".join(words) for label in labels if (words := _spoken(label))]
    return filled


def _spoken(label: str) -> list[str]:
    words = label.split()
    if len(words) == 1 and words[0].lower() in _PAUSES:
        return []
    return [word for word in words if word not in _PAUSES or not word.strip("#_")]


def _all(pattern: re.Pattern[str], lines: Sequence[str]) -> list[re.Match[str]]:
    """A match for every line, or none at all."""
    found = list(takewhile(bool, map(pattern.fullmatch, lines)))
    return [own for own in found if own] if len(found) == len(lines) else []


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _htk(lines: list[str]) -> list[str] | None:
    """`[start end] name [score] [word [score]]`. TIMIT's files are alike, and count samples."""
    is_master = lines[0] == "#!MLF!#"
    if is_master:
        if lines[2:-1].count("."):
            raise FormatError("this master label file has several recordings. Give each a .lab file.", 1)
        lines = lines[2:]
    lines = (
        list(takewhile(lambda line: line not in (".", "///"), lines)) if is_master else _first_choice(lines)
    )
    timed = _all(_TICKS, lines)
    if timed and all(int(own[1]) <= int(own[2]) for own in timed) and any(own[3] for own in timed):
        last_end = int(timed[-1][2])
        is_sure = len(timed) > 1 or timed[0][1] == "0" or last_end >= 100 * FEWEST_TICKS
        if is_master or (last_end >= FEWEST_TICKS and is_sure):
            return _htk_names([(own[3] or "").split() for own in timed])
    rows = [line.split() for line in lines]
    scored = len(rows) > 1 and all(len(row) > 1 and _SURE_SCORE.fullmatch(row[1]) for row in rows)
    untimed = scored and not any(re.fullmatch(_DECIMAL, row[0]) for row in rows)
    return _htk_names(rows) if is_master or untimed else None


def _first_choice(lines: list[str]) -> list[str]:
    """Of HTK's alternative transcriptions; and without the full stop of an entry cut from a master file."""
    first = lines[: lines.index("///")] if "///" in lines else lines
    return first[:-1] if first[-1:] == ["."] else first


def _htk_names(rows: list[list[str]]) -> list[str]:
    """Of the highest level. Where the lines are phones or states, only a word's first line names it."""
    rows = [row for row in rows if row]
    scores = [score for row in rows if (score := next(filter(_SCORE.fullmatch, row[1:]), None))]
    is_scored = len(scores) == len(rows) > 1 and all(_SCORE.fullmatch(row[1]) for row in rows)
    is_scored |= 2 * sum(bool(_SURE_SCORE.fullmatch(score)) for score in scores) >= max(1, len(rows))
    if is_scored:
        levels = [_scored_levels(row) for row in rows]
    else:
        levels = rows if _has_two_levels(rows) else [[" ".join(row)] for row in rows]
    depth = max(map(len, levels), default=0)
    return [_unquoted(own[-1]) for own in levels if len(own) == depth]


def _scored_levels(row: list[str]) -> list[str]:
    name = [row[0], *takewhile(lambda field: not _SCORE.fullmatch(field), row[1:])]
    return [" ".join(name), *(field for field in row[len(name) :] if not _SCORE.fullmatch(field))]


def _has_two_levels(rows: list[list[str]]) -> bool:
    """Phones, of which each word's first has the word beside it."""
    spoken = [row for row in rows if _spoken(row[0])]
    are_phones = all(len(row) <= 2 and (len(row[0]) <= 3 or _TRIPHONE.search(row[0])) for row in spoken)
    return are_phones and sum(len(row) == 1 for row in spoken) > 1 and len(spoken[0]) == 2


def _unquoted(name: str) -> str:
    """HTK quotes odd names, and writes bytes beyond ASCII in octal."""
    if " " in name:
        return name
    if len(name) > 2 and name[0] == name[-1] == '"':
        name = name[1:-1]

    def byte(escape: re.Match[bytes]) -> bytes:
        return bytes([int(escape[1], 8)]) if len(escape[1]) == 3 else escape[1]

    spelled = _OCTAL.sub(byte, name.encode())
    try:
        return spelled.decode()
    except UnicodeDecodeError:
        return spelled.decode("latin-1")


def _esps(lines: list[str]) -> list[str] | None:
    """A header down to `#`, then `end colour label`, as xwaves, Festival and Emu have it."""
    if "#" not in lines[:50]:
        return None
    end = lines.index("#")
    found = _all(_ESPS, lines[end + 1 :])
    stated = [line.split()[-1] for line in lines[:end] if line.split()[0] == "separator"]
    return [(own[1] or "").partition([*stated, ";"][0])[0] for own in found] or None


def _columns(lines: list[str]) -> list[str] | None:
    """Tabs under a heading, as from Whisper and Praat; or ELAN's `tier participant times... text`."""
    headings = [heading.strip().lower() for heading in lines[0].split("\t")]
    rows = [line.split("\t") for line in lines]
    has_times = any(heading.startswith(("start", "begin", "tmin")) for heading in headings)
    if has_times and (named := [at for at, heading in enumerate(headings) if heading in _TEXT_HEADINGS]):
        return ["".join(row[named[0] : named[0] + 1]) for row in rows[1:]]
    is_time = re.compile(rf"{_CLOCK}|{_DECIMAL}").fullmatch
    if all(len(row) > 3 and not is_time(row[0]) and all(map(is_time, row[2:-1])) for row in rows):
        return [row[-1] for row in rows] if all(len(row) > 4 or is_time(row[1]) for row in rows) else None
    return None


def _spans(lines: list[str]) -> list[str] | None:
    """`start end label` in seconds: Audacity and WaveSurfer. Audacity gives frequencies after a backslash."""
    found = _all(_SPAN, [line for line in lines if not re.match(r"\\\s", line)])
    if not found or any(_number(own[1]) > _number(own[2]) for own in found):
        return None
    times = [time for own in found for time in (own[1], own[2])]
    has_fractions = any(re.search(r"[.,]\d", time) for time in times)
    has_words = any(re.search(r"[^\W\d]", own[3] or "") for own in found)
    follow = len(found) > 1 and all(_number(one[2]) <= _number(two[1]) for one, two in pairwise(found))
    is_sure = (
        all(re.search(r"[.,]\d{6}", time) or "." in time[:-3] for time in times)
        or (has_fractions and (has_words or follow))
        or (has_words and (follow or all(own.string[own.end(2) :][:1] in "\t" for own in found)))
    )
    if not is_sure or not any(own[3] for own in found):
        return None
    labels = [own[3] or "" for own in found]
    rows = [label.split() for label in labels if label]
    if all(len(row) == 2 and _SCORE.fullmatch(row[1]) for row in rows):
        return _htk_names(rows)
    return labels


def _instants(lines: list[str]) -> list[str] | None:
    """`time label`, as from Sonic Visualiser."""
    found = _all(_INSTANT, lines)
    times = [_number(own[1]) for own in found]
    is_sure = len(found) > 1 and times == sorted(times) and all("\t" in own.string for own in found if own[2])
    return [own[2] or "" for own in found] if is_sure and any(own[2] for own in found) else None


def _clocked(lines: list[str]) -> list[str] | None:
    """`[00:01.000 --> 00:02.500] text` as Whisper prints it, lyrics' `[00:01.00]`, and YouTube's SBV."""
    found = [_CLOCKED.fullmatch(line) for line in lines]
    times_stand_alone = found[0] and not found[0][1] and len(lines) > 1
    if not all(found) and not times_stand_alone:
        return None
    return [own[1] if own else line for own, line in zip(found, lines, strict=True)]
