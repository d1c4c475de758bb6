"""What every corpus layout is read into."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from asr.errors import Problem
from asr.files.audio import Command, SampleSource
from asr.results import Seconds

Gender = Literal["f", "m"]


@dataclass(frozen=True)
class Utterance:
    """One speaker's stretch of a recording. `id` and `recording` hold no white space."""

    id: str
    audio: Path
    speaker: str
    words: tuple[str, ...] | None  # as written; None where there is no transcript
    recording: str
    start: Seconds = 0.0
    end: Seconds | None = None  # None: the end of the recording
    channel: int | None = None  # from 0; None: all channels mixed
    channel_name: str = "A"  # as STM and CTM files give it
    gender: Gender | None = None
    weight: float = 1.0
    command: str | None = None  # a shell command that prints the audio; `audio` is then the list naming it
    source: str = field(default="", compare=False)  # the file and line that describe it, for messages
    line: int | None = field(default=None, compare=False)
    track: int | None = None  # which of a file's sound tracks, from 1; None: the one that a player plays

    @property
    def sound(self) -> SampleSource:
        """Where its samples come from."""
        part = self.channel, self.start, self.end, self.track
        if self.command is None:
            return SampleSource(str(self.audio), self.audio, *part)
        line = self.command.strip().removesuffix("|").strip()
        return SampleSource(f"{self.recording} ({line} |)", Command(line), *part)

    def problem(self, message: str) -> Problem:
        """A problem with this `message`, which names the utterance and the line that describes it."""
        if not self.source:
            return Problem(self.id, message)
        return Problem(self.source, f"{self.id}: {message}", self.line)


@dataclass(frozen=True, kw_only=True)
class HeldUtterance(Utterance):
    """One whose samples are in memory, and in no file."""

    held: SampleSource

    @classmethod
    def of(cls, source: SampleSource) -> "HeldUtterance":
        """All of a `source`, named after it."""
        return cls(source.name, Path(source.name), source.name, None, source.name, held=source)

    @property
    def sound(self) -> SampleSource:
        """Its samples."""
        return self.held


@dataclass(frozen=True)
class Corpus:
    """The utterances that could be listed, and what was wrong."""

    utterances: tuple[Utterance, ...]
    failures: tuple[Problem, ...] = ()  # what was left out, and why
    warnings: tuple[Problem, ...] = ()  # nothing was lost by these
    lexicon: Path | None = None  # one that the layout names
    lists: tuple[Path, ...] = ()  # the text files that it was read from

    def files(self) -> set[Path]:
        """Its lists and its audio."""
        return {*self.lists, *(utterance.audio for utterance in self.utterances)}
