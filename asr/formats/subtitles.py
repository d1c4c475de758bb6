"""SubRip and WebVTT subtitles, in cues that can be read at a glance."""

import html
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

from asr.results import Seconds, Transcript, Word

LINE_CHARACTERS = 42
LONGEST_CUE: Seconds = 7.0
SHORTEST_CUE: Seconds = 1.0  # a shorter cue stays up for longer, unless the next is due
PAUSE: Seconds = 0.8  # no cue spans a silence this long
_PUNCTUATION_AS_PAUSE = dict.fromkeys(".?!\u2026\u3002", 0.6) | dict.fromkeys(",;:", 0.3)
# SubRip has no escapes. Players obey <tags>, {\codes}, \N and some entities, and a line with an arrow may
# start a cue. An invisible word joiner after the first character disarms each.
_SRT_MARKUP_START = re.compile(r"<(?=[^>]*>| *[/a-zA-Z])|\{|\\(?=[Nnh])|&(?=#?\w+;)|-(?=>)")


@dataclass(frozen=True)
class _Cue:
    start: Seconds
    end: Seconds
    lines: list[str]
    channel: str


def write_srt(transcripts: Sequence[Transcript]) -> Iterator[str]:
    """The `transcripts` of one recording as SubRip."""
    for number, cue in enumerate(_cues(transcripts), 1):
        yield str(number)
        yield f"{_clock(cue.start, ',')} --> {_clock(cue.end, ',')}"
        yield from (_SRT_MARKUP_START.sub("\\g<0>\u2060", line) for line in cue.lines)
        yield ""


def write_vtt(transcripts: Sequence[Transcript]) -> Iterator[str]:
    """The `transcripts` of one recording as WebVTT. Each of several channels is a voice."""
    yield from ("WEBVTT", "")
    several_channels = len({transcript.channel for transcript in transcripts}) > 1
    for cue in _cues(transcripts):
        yield f"{_clock(cue.start, '.')} --> {_clock(cue.end, '.')}"
        first, *rest = (html.escape(line, quote=False) for line in cue.lines)
        yield f"<v {html.escape(' '.join(cue.channel.split()))}>{first}" if several_channels else first
        yield from (*rest, "")


def _clock(time: Seconds, decimal_mark: str) -> str:
    seconds, milliseconds = divmod(max(0, round(time * 1000)), 1000)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{decimal_mark}{milliseconds:03}"


def _cues(transcripts: Sequence[Transcript]) -> list[_Cue]:
    cues = [
        _Cue(words[0].start, words[-1].end, _lines(words), transcript.channel)
        for transcript in transcripts
        for run in _runs(transcript)
        for words in _fitted(run)
    ]
    cues.sort(key=lambda cue: cue.start)
    next_starts = [cue.start for cue in cues[1:]] + [math.inf]
    return [
        replace(cue, end=max(cue.end, min(cue.start + SHORTEST_CUE, next_start)))
        for cue, next_start in zip(cues, next_starts, strict=False)
    ]


def _runs(transcript: Transcript) -> list[list[Word]]:
    """The stretches between pauses."""
    written = transcript.annotated_words
    words = [replace(word, text=text) for word in written if (text := " ".join(word.text.split()))]
    breaks = [index for index in range(1, len(words)) if words[index].start - words[index - 1].end >= PAUSE]
    return [words[first:last] for first, last in pairwise([0, *breaks, len(words)]) if first < last]


def _fitted(words: list[Word]) -> list[list[Word]]:
    """Halves a run at its most natural break until every piece fits two lines and the longest time."""
    fits = words[-1].end - words[0].start <= LONGEST_CUE and len(_wrapped(words)) <= 2
    if fits or len(words) == 1:
        return [words]
    margin = max(1, len(words) // 4)  # leaves no word stranded, and bounds the depth
    cut = _best_break(words, range(margin, len(words) - margin + 1))
    return _fitted(words[:cut]) + _fitted(words[cut:])


def _lines(words: list[Word]) -> list[str]:
    wrapped = _wrapped(words)
    cuts = [
        cut
        for cut in range(1, len(words))
        if max(len(_joined(words[:cut])), len(_joined(words[cut:]))) <= LINE_CHARACTERS
    ]
    if len(wrapped) == 1 or not cuts:
        return wrapped
    cut = _best_break(words, cuts)
    return [_joined(words[:cut]), _joined(words[cut:])]


def _best_break(words: list[Word], cuts: Sequence[int]) -> int:
    """Prefers a silence or a punctuation mark, and then halves of equal length."""
    characters = [0, *accumulate(len(word.text) + 1 for word in words)]

    def merit(cut: int) -> float:
        before, after = words[cut - 1], words[cut]
        pause = after.start - before.end + _PUNCTUATION_AS_PAUSE.get(before.text[-1], 0.0)
        return pause - abs(characters[cut] / characters[-1] - 0.5)

    return max(cuts, key=merit)


def _joined(words: list[Word]) -> str:
    return " ".join(word.text for word in words)


def _wrapped(words: list[Word]) -> list[str]:
    """A word and the punctuation that stands beside it are not parted."""
    lines: list[str] = []
    for word in words:
        if lines and len(lines[-1]) + 1 + len(word.text) <= LINE_CHARACTERS:
            lines[-1] += f" {word.text}"
        else:
            lines.append(word.text)
    return lines
