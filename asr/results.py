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
    """A member of a word's confusion set, and its `posterior`. An empty `text` is the choice of no word."""

    text: str
    posterior: float


@dataclass(frozen=True)
class Word:
    """A recognised or aligned word, between `start` and `end`.

    Attributes:
        text: As it is printed.
        confidence: From 0 to 1, or None if it was not computed.
        alternatives: From recognition: its confusion set.
        phones: From alignment.
    """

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
    """The words of one utterance.

    Attributes:
        id: The utterance's.
        words: In the order of time.
        recording: The name of the recording that it lies in, between `start` and `end`.
        channel: "A" for the first, or for a mix.
        speaker: The corpus's name for who speaks.
        flags: From alignment: where the text and the audio disagree.
        score: From alignment: how well the text fits the audio, from 0 to 1.
        annotations: From alignment: labels and brackets that take no time.
    """

    id: str
    words: tuple[Word, ...]
    recording: str
    start: Seconds
    end: Seconds
    channel: str = "A"
    speaker: str = ""
    flags: tuple[Flag, ...] = ()
    score: float | None = None
    annotations: tuple[Annotation, ...] = ()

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
