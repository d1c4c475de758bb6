"""NIST's segment time marks: `recording channel speaker start end [<labels>] words`."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from asr.corpus.collector import Collector
from asr.corpus.fields import parse_channel, parse_gender, parse_span, parse_time
from asr.corpus.folders import Stems, files_under
from asr.corpus.ids import segment_id
from asr.corpus.records import Utterance
from asr.results import Seconds
from decoder import FormatError

_LABELS = re.compile(r"<([^<>]*)>(?:\s+|$)")
_ALTERNATION = re.compile(r"\{([^{}/]*)/[^{}]*\}")
_DEEPEST_ALTERNATION = 20
_AUDIO_FOLDERS = ("sph", "wav", "flac", "audio")


@dataclass(frozen=True)
class StmSegment:
    """One line of an STM file."""

    recording: str
    channel: str
    speaker: str
    start: Seconds
    end: Seconds
    labels: tuple[str, ...]
    text: str  # as written, with optional words and alternations
    line: int

    @property
    def id(self) -> str:
        """The id of the utterance that a corpus makes of it."""
        return segment_id(self.recording, self.channel, self.start, self.end)

    @property
    def ignored(self) -> bool:
        """Whether the segment is marked as not to be scored."""
        return "ignore_time_segment_in_scoring" in self.text.lower()


def read_stm(lines: Iterable[str], errors: list[FormatError] | None = None) -> list[StmSegment]:
    """The segments, in the file's order. A bad line raises FormatError, or joins `errors` if given."""
    segments = []
    for number, line in enumerate(lines, 1):
        fields = line.split(maxsplit=5)
        if not fields or fields[0].startswith(";;"):
            continue
        try:
            segments.append(_segment(fields, number))
        except FormatError as error:
            if errors is None:
                raise FormatError(error.message, number) from error
            errors.append(FormatError(error.message, number))
    return segments


def _segment(fields: list[str], number: int) -> StmSegment:
    if len(fields) < 5:
        raise FormatError("too few fields. Write: recording channel speaker start end words")
    start, _ = parse_span(fields[3], fields[4])
    text = "".join(fields[5:]).strip()
    labels: tuple[str, ...] = ()
    if found := _LABELS.match(text):
        labels, text = tuple(filter(None, map(str.strip, found[1].split(",")))), text[found.end() :]
    return StmSegment(fields[0], fields[1], fields[2], start, parse_time(fields[4]), labels, text, number)


def read_stm_corpus(paths: Sequence[Path], collector: Collector) -> None:
    """Gives `collector` an utterance for each scored segment of the STM files in `paths`."""
    segments: list[tuple[Path, StmSegment]] = []
    for path in paths:
        with collector.item(path):
            errors: list[FormatError] = []
            found = read_stm(collector.read(path), errors)
            segments += [(path, s) for s in found if not s.ignored and s.speaker != "inter_segment_gap"]
            for error in errors:
                collector.leave_out(path, error.message, error.line)
    sides = Counter(name for name, _, _ in {(s.speaker, s.recording, s.channel) for _, s in segments})
    audio_under = cache(lambda folder: Stems.of_audio(files_under(folder, [])))

    @cache
    def locate(folder: Path, recording: str, channel: str) -> tuple[Path, int | None]:
        """A file with all the channels, or else a file for this one."""
        roots = [folder, *(folder.absolute().parent / name for name in _AUDIO_FOLDERS)]
        if not collector.need_audio:
            return folder / recording, None
        if whole := collector.finder.find(recording, roots) or audio_under(folder).find(recording):
            return whole, None if channel == "0" else parse_channel(channel)
        for name in (f"{recording}-{channel}", f"{recording}_{channel}"):
            if side := collector.finder.find(name, roots) or audio_under(folder).find(name):
                return side, None
        return collector.audio(recording, roots), None

    for path, segment in segments:
        with collector.item(path, segment.line):
            audio, channel = locate(path.parent, segment.recording, segment.channel)
            # Each side has a line and handset of its own, even where a name such as "A" recurs.
            side = f"{segment.recording}-{segment.channel}-" if sides[segment.speaker] > 1 else ""
            collector.add(
                Utterance(
                    id=segment.id,
                    audio=audio,
                    speaker=side + segment.speaker,
                    words=_spoken_words(segment.text),
                    recording=segment.recording,
                    start=segment.start,
                    end=segment.end,
                    channel=channel,
                    channel_name=segment.channel,
                    gender=next(filter(None, map(parse_gender, segment.labels)), None),
                    source=str(path),
                    line=segment.line,
                )
            )


def _spoken_words(text: str) -> tuple[str, ...]:
    """One reading of the scorer's notation: optional words are said, and the first alternative is taken."""
    for _ in range(_DEEPEST_ALTERNATION if "{" in text else 0):
        text = _ALTERNATION.sub(r" \1 ", text)
    tokens = (token[1:-1] if token[0] + token[-1] == "()" else token for token in text.split())
    return tuple(token for token in tokens if token not in ("", "@"))
