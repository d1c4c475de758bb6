"""What scoring gives back. Rates are percentages."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

from asr.errors import Problem
from asr.scoring.edits import Edit

JSON_VERSION = 1
_SUREST = 1 - 1e-7  # sclite's bound, which keeps one sure mistake from costing infinitely many bits


class Column(NamedTuple):
    """A step of an alignment with its words; `position` counts in the reference, every branch included."""

    edit: Edit
    reference: str | None
    hypothesis: str | None
    confidence: float | None
    position: int | None


@dataclass(frozen=True)
class Counts:
    """The reference's words, characters and sentences, and the errors in each."""

    words: int
    substitutions: int
    deletions: int
    insertions: int
    characters: int
    character_errors: int
    sentences: int
    sentence_errors: int

    @property
    def errors(self) -> int:
        """Substitutions, deletions and insertions."""
        return self.substitutions + self.deletions + self.insertions

    @property
    def correct(self) -> int:
        """The reference's words that the hypothesis has right."""
        return self.words - self.substitutions - self.deletions

    @property
    def wer(self) -> float:
        """The word error rate."""
        return percent(self.errors, self.words)

    @property
    def cer(self) -> float:
        """The character error rate, spaces included."""
        return percent(self.character_errors, self.characters)

    @property
    def ser(self) -> float:
        """The share of utterances with an error."""
        return percent(self.sentence_errors, self.sentences)

    def _figures(self) -> dict[str, Any]:
        names = ["wer", "cer", "ser", "errors", "correct", *(field.name for field in fields(Counts))]
        return {name: getattr(self, name) for name in names}


@dataclass(frozen=True)
class UtteranceScore(Counts):
    """One utterance's counts, with its `alignment` word by word."""

    id: str
    speaker: str
    alignment: tuple[Column, ...]


@dataclass(frozen=True, repr=False)
class Score(Counts):
    """The counts of all `utterances` together, with `wer`, `cer`, `ser` and `nce`."""

    utterances: tuple[UtteranceScore, ...]
    method: str  # "levenshtein" or "nist"
    missing: tuple[str, ...] = ()  # reference utterances with no hypothesis: their words are deletions
    unexpected: tuple[str, ...] = ()  # hypotheses with no reference: they are not scored
    normalisation: tuple[str, ...] = ()  # what was done to the words, a sentence each
    warnings: tuple[Problem, ...] = ()
    failures: tuple[Problem, ...] = ()  # the parts of the reference that could not be read

    def __repr__(self) -> str:
        return f"Score(wer={self.wer:.2f}, errors={self.errors}, words={self.words})"

    @cached_property
    def speakers(self) -> dict[str, "Score"]:
        """Each speaker's own score."""
        spoken = defaultdict(list)
        for utterance in self.utterances:
            spoken[utterance.speaker].append(utterance)
        return {name: Score(*summed(own), tuple(own), self.method) for name, own in sorted(spoken.items())}

    @cached_property
    def confidences(self) -> list[tuple[float, bool]]:
        """Each hypothesis word's confidence and whether it is right; empty unless all have a probability."""
        heard = [column for column in self._columns() if column.hypothesis is not None]
        judged = [
            (column.confidence, column.edit is Edit.CORRECT)
            for column in heard
            if column.confidence is not None and 0 <= round(column.confidence, 2) <= 1
        ]
        return judged if len(judged) == len(heard) else []

    @cached_property
    def nce(self) -> float | None:
        """Normalised cross entropy; None without confidences, or if the words are all right or all wrong."""
        # As in sclite, an omitted optional word is a right word that costs no bits.
        right, wrong = self.correct, self.substitutions + self.insertions
        if not (self.confidences and right and wrong):
            return None
        entropy = -sum(count * math.log2(count / (right + wrong)) for count in (right, wrong))
        log_probability = sum(
            math.log2(min(max(confidence if is_right else 1 - confidence, 1 - _SUREST), _SUREST))
            for confidence, is_right in self.confidences
        )
        return (entropy + log_probability) / entropy

    def confusions(self, edit: Edit) -> Counter[tuple[str | None, str | None]]:
        """How often each (reference word, hypothesis word) is an error of the kind `edit`."""
        return Counter((step.reference, step.hypothesis) for step in self._columns() if step.edit == edit)

    def to_json(self, alignments: bool = False) -> dict[str, Any]:
        """What `asr score --json` prints; with `alignments`, each utterance too."""
        document = {
            "version": JSON_VERSION,
            **self._figures(),
            "method": self.method,
            "missing": list(self.missing),
            "unexpected": list(self.unexpected),
            "normalisation": list(self.normalisation),
            "speakers": {name: own._figures() for name, own in self.speakers.items()},
        }
        if alignments:
            document["utterances"] = [
                {"id": one.id, "speaker": one.speaker, **one._figures()}
                | {"alignment": [[step.edit, step.reference, step.hypothesis] for step in one.alignment]}
                for one in self.utterances
            ]
        return document

    def _figures(self) -> dict[str, Any]:
        return super()._figures() | ({"nce": self.nce} if self.confidences else {})

    def _columns(self) -> Iterable[Column]:
        return (column for utterance in self.utterances for column in utterance.alignment)


def summed(parts: Sequence[Counts]) -> tuple[int, int, int, int, int, int, int, int]:
    """The fields of the `Counts` of all the parts together."""
    return (
        sum(part.words for part in parts),
        sum(part.substitutions for part in parts),
        sum(part.deletions for part in parts),
        sum(part.insertions for part in parts),
        sum(part.characters for part in parts),
        sum(part.character_errors for part in parts),
        sum(part.sentences for part in parts),
        sum(part.sentence_errors for part in parts),
    )


def percent(count: int, total: int) -> float:
    """Of an empty reference, each error is 100%, as in jiwer."""
    return 100 * count / max(total, 1)
