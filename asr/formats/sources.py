"""What a writer knows of a recording besides its transcripts: its audio, and the user's own tiers."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from asr.corpus import Utterance
from asr.corpus.annotations import AnnotationFile, TierUtterance
from asr.corpus.grids import Grid
from asr.errors import InputError
from asr.files.audio import SampleSource
from asr.results import Seconds


@dataclass(frozen=True)
class Source:
    """The `utterances` of one recording, of which there may be none, and the other arguments of `render`."""

    utterances: Sequence[Utterance] = ()
    tiers: Sequence[str] = ()
    keep_tiers: bool = False
    path: Path | None = None

    @property
    def sound(self) -> SampleSource | None:
        """The whole recording: one channel if all its utterances lie in that, and else the mix."""
        if not self.utterances:
            return None
        channel, *others = {own.channel for own in self.utterances}
        return replace(self.utterances[0].sound, start=0.0, end=None, channel=None if others else channel)

    @property
    def audio(self) -> Path | None:
        """The recording's file, if it has one."""
        return self.sound.origin if self.sound and isinstance(self.sound.origin, Path) else None

    @cached_property
    def seconds(self) -> Seconds | None:
        """The recording's length, if that can be found."""
        with suppress(InputError):
            return self.sound.info().seconds if self.sound else None
        return None

    @property
    def file(self) -> AnnotationFile | None:
        """The TextGrid or ELAN file that was its transcript."""
        return next((own.file for own in self.utterances if isinstance(own, TierUtterance)), None)

    @cached_property
    def grid(self) -> Grid | None:
        """That file's tiers."""
        return self.file.grid() if self.file else None
