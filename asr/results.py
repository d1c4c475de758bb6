"""What recognition and alignment give back. Times are seconds from the start of the recording."""

from dataclasses import dataclass, replace
from typing import Literal

Seconds = float
FlagKind = Literal["missing", "added", "wrong"]


@dataclass(frozen=True)
class Phone:
    """A phone's `text` and times. From alignment, its `confidence` from 0 to 1 says how well it fits."""

    text: str
    start: Seconds
    end: Seconds
    confidence: float | None = None


@dataclass(frozen=True)
class Alternative:
    """One member of a word's confusion set; an empty `text` is the choice of no word at all."""

    text: str
    posterior: float


@dataclass(frozen=True)
class Word:
    """Its `text`, times and `confidence` from 0 to 1; recognition's `alternatives`; alignment's `phones`."""

    text: str
    start: Seconds
    end: Seconds
    confidence: float | None = None
    alternatives: tuple[Alternative, ...] = ()
    phones: tuple[Phone, ...] = ()


@dataclass(frozen=True)
class Flag:
    """A place where a transcript and its audio disagree, and the transcript's `text` there.

    Speech is "missing" from the transcript, text was "added" that nobody says, or the text is "wrong".
    """

    kind: FlagKind
    start: Seconds
    end: Seconds
    text: str = ""


@dataclass(frozen=True)
class Annotation:
    """A label or bracketed phrase that takes no time. Its `text` stands before the word at `position`."""

    text: str
    position: int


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
    flags: tuple[Flag, ...] = ()  # from alignment
    score: float | None = None  # from alignment: how well the transcript fits the audio, from 0 to 1
    annotations: tuple[Annotation, ...] = ()  # from alignment

    @property
    def text(self) -> str:
        """The words, with spaces between them."""
        return " ".join(word.text for word in self.words)

    @property
    def annotated_words(self) -> tuple[Word, ...]:
        """The words as a subtitle shows them: each annotation is written with the next word, or the last."""
        written = [[word.text] for word in self.words]
        for annotation in self.annotations if written else ():
            if annotation.position < len(written):
                written[annotation.position].insert(-1, annotation.text)
            else:
                written[-1].append(annotation.text)
        return tuple(replace(word, text=" ".join(own)) for word, own in zip(self.words, written, strict=True))
