"""What recognition and alignment give back. Times are seconds from the start of the recording."""

from dataclasses import dataclass

Seconds = float


@dataclass(frozen=True)
class Phone:
    text: str
    start: Seconds
    end: Seconds


@dataclass(frozen=True)
class Alternative:
    """One member of a word's confusion set; an empty `text` is the choice of no word at all."""

    text: str
    posterior: float


@dataclass(frozen=True)
class Word:
    text: str
    start: Seconds
    end: Seconds
    confidence: float | None = None
    alternatives: tuple[Alternative, ...] = ()
    phones: tuple[Phone, ...] = ()


@dataclass(frozen=True)
class Transcript:
    """The words of one utterance, which lies between `start` and `end` in one channel of a recording."""

    id: str
    words: tuple[Word, ...]
    recording: str
    start: Seconds
    end: Seconds
    channel: str = "A"
    speaker: str = ""

    @property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)
