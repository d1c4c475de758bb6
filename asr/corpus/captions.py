"""The text of WebVTT and SubRip captions, without times, markup, or the repeats of rolling captions."""

import html
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from asr.results import Seconds
from decoder import FormatError

BRIEFEST_CUE: Seconds = 0.05  # YouTube holds the old line for 10 ms between two cues
MOST_ROLLING_LINES = 4

_CLOCK = r"(?:\d{1,6}:)?\d{1,4}:\d\d?(?:[.,:]\d{1,9})?"
_TIMES = re.compile(rf"\s*({_CLOCK})\s*-{{1,2}}>\s*({_CLOCK})(?!\S)")
_WORD_TIME = re.compile(rf"<{_CLOCK}>")
_RUBY_TEXT = re.compile(r"<rt\b[^<>]*>[^<]*")  # how to read the word before it
_VTT_MARKUP = re.compile(r"<[\w/.][^<>]*>|^\{\\[^{}]*\}")
_SRT_MARKUP = re.compile(
    rf"</?(?:[ibusc]|font|span|em|strong|ruby|rt|v)(?:[ .][^<>]*)?>|<{_CLOCK}>|\{{(?:\\|[cfpsy]:)[^{{}}]*\}}"
    r"|\{/?[ibu]\}",
    re.IGNORECASE,
)
_SRT_BREAK = re.compile(r"<br ?/?>|\\[Nh]")
_SRT_ENTITY = re.compile(r"&(?:amp|lt|gt|quot|apos|nbsp|#\d{1,7}|#x[0-9a-fA-F]{1,6});")
_ENTITY = re.compile(r"&(?:#\d{1,7}|#[xX][0-9a-fA-F]{1,6}|\w{1,32});")
_INVISIBLE = dict.fromkeys([0x200E, 0x200F, 0x2060, *range(0x202A, 0x202F)])  # directions, and the joiner


@dataclass(frozen=True)
class _Cue:
    start: Seconds
    end: Seconds
    lines: list[str]  # without markup; some may be empty
    has_word_times: list[bool]


def are_captions(lines: Sequence[str]) -> bool:
    """Whether a file's `lines` begin as WebVTT or SubRip does, whatever its name."""
    head = [line for line in lines[:20] if line.strip()][:2]
    return _is_webvtt(lines) or any(_TIMES.fullmatch(line.rstrip()) for line in head)


def read_captions(lines: Sequence[str]) -> list[str]:
    """The lines of text in a WebVTT or SubRip file's `lines`, each once. Raises FormatError."""
    cues = list(_vtt_cues(lines) if _is_webvtt(lines) else _srt_cues(lines))
    if not cues and not _is_webvtt(lines) and any(map(str.strip, lines)):
        raise FormatError("no cue has times such as 00:00:01,000 --> 00:00:02,500. Name plain text .txt.", 1)
    repeats = [0, *(_repeated_lines(*pair) for pair in pairwise(cues))][: len(cues)]
    if not _are_rolling(cues, repeats):
        repeats = [0] * len(cues)
    return [line for cue, count in zip(cues, repeats, strict=True) for line in cue.lines[count:] if line]


def _is_webvtt(lines: Sequence[str]) -> bool:
    return next((line for line in lines if line.strip()), "").split()[:1] == ["WEBVTT"]


def _vtt_cues(lines: Sequence[str]) -> Iterator[_Cue]:
    """A cue's text ends at an empty line or the next arrow. Other blocks are notes, styles and regions."""
    for first, last in pairwise([*(at for at, line in enumerate(lines) if "-->" in line), len(lines)]):
        times = _TIMES.match(lines[first])
        if times is None:
            _check_not_times(lines[first], first + 1)
            continue
        body = list(lines[first + 1 : last])
        if "" in body:
            body = body[: body.index("")]
        elif last < len(lines) and len(body) > 2 and body[-2].isspace() and body[-1].strip().isdecimal():
            body = body[:-2]  # the next cue's number, after a line that only looks empty
        text = _VTT_MARKUP.sub("", _RUBY_TEXT.sub("", "\n".join(body)))
        yield _cue(times, body, _ENTITY.sub(_character, text).split("\n"))


def _srt_cues(lines: Sequence[str]) -> Iterator[_Cue]:
    """As players read it, a cue's text runs to the next cue's number, over any empty lines."""
    starts = []
    for at, line in enumerate(lines):
        if times := _TIMES.match(line):
            starts.append((at, times))
        else:
            _check_not_times(line, at + 1)
    ends = [at for at, _ in starts[1:]] + [len(lines)]
    for (first, times), last in zip(starts, ends, strict=False):
        body = [line for line in lines[first + 1 : last] if line.strip()]
        numbered = body and last < len(lines) and body[-1].strip().isdecimal()
        if numbered and (lines[last - 1].strip() or _is_numbered(lines, first)):
            body.pop()
        texts = [_SRT_MARKUP.sub("", _SRT_BREAK.sub(" ", line)) for line in body]
        # SubRip has no entities, but converters leave these few in it, and "&#39;" would be read as a number.
        yield _cue(times, body, [_SRT_ENTITY.sub(_character, text) for text in texts])


def _is_numbered(lines: Sequence[str], times_at: int) -> bool:
    return any(line.strip().isdecimal() for line in lines[max(0, times_at - 3) : times_at])


def _check_not_times(line: str, number: int) -> None:
    if "-->" in line and re.match(r"\s*\d+:\d", line):
        raise FormatError("these are not a cue's times. Write them as 00:00:01.000 --> 00:00:02.500.", number)


def _character(entity: re.Match[str]) -> str:
    return html.unescape(entity[0])


def _cue(times: re.Match[str], written: Sequence[str], texts: Sequence[str]) -> _Cue:
    lines = [" ".join(text.translate(_INVISIBLE).split()) for text in texts]
    return _Cue(
        _seconds(times[1]), _seconds(times[2]), lines, [bool(_WORD_TIME.search(own)) for own in written]
    )


def _seconds(clock: str) -> Seconds:
    parts = clock.replace(",", ".").split(":")
    if len(parts) == 4:  # a colon before the fraction
        parts[2:] = [f"{parts[2]}.{parts[3]}"]
    return sum(float(part) * 60.0**place for place, part in enumerate(reversed(parts)))


def _repeated_lines(before: _Cue, cue: _Cue) -> int:
    """How many of the `cue`'s first lines are the last ones of the cue `before`."""
    shown = [line for line in before.lines if line]
    most = len(cue.lines) if _is_brief(cue) else len(cue.lines) - 1
    for count in range(min(most, len(shown), MOST_ROLLING_LINES), 0, -1):
        if cue.lines[:count] == shown[-count:] and not any(cue.has_word_times[:count]):
            return count
    if _is_brief(cue) and shown and [line for line in cue.lines if line] == shown[-1:]:
        return len(cue.lines)
    return 0


def _is_brief(cue: _Cue) -> bool:
    return cue.end - cue.start <= BRIEFEST_CUE


def _are_rolling(cues: Sequence[_Cue], repeats: Sequence[int]) -> bool:
    """In other captions, a line that comes twice was said twice."""
    repeating = [cue for cue, count in zip(cues, repeats, strict=True) if count]
    if any(_is_brief(cue) or any(cue.has_word_times) for cue in repeating):
        return True
    return len(repeating) >= 2 and 2 * len(repeating) > len(cues)
