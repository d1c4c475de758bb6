"""How far an aligner's word and phone boundaries lie from a reference's."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from statistics import fmean, median
from typing import Any, NamedTuple

from asr.errors import ArgumentError, InputError, PathName, Problem
from asr.results import Phone, Seconds
from asr.scoring.edits import Edit, align_words
from asr.scoring.labels import LabelMap
from asr.scoring.results import percent
from asr.scoring.spellings import counted
from asr.scoring.timings import LEVELS, Timed, Timings, Voices, read_timings
from decoder.spelling import WordIndex, fold

JSON_VERSION = 1
TOLERANCES_MS = (10, 20, 25, 50)
_PAUSES = ("", "sil", "sp", "<eps>", "<sil>", "<p:>", "<s>", "</s>")
_FEWEST_MATCHED = 70  # percent; TIMIT's phones match ARPAbet's 60% of the time, and 90% once mapped


class Boundary(NamedTuple):
    """The reference's `time` for an `edge` ("start" or "end") of `label`. A late hypothesis errs above 0."""

    recording: str
    label: str
    edge: str
    time: Seconds
    error_ms: float


@dataclass(frozen=True, repr=False)
class BoundaryErrors:
    """The `boundaries` that were compared, of the `matched` among the reference's `labels`; never empty."""

    boundaries: tuple[Boundary, ...]
    labels: int
    matched: int

    def __repr__(self) -> str:
        return f"BoundaryErrors(mean_ms={self.mean_ms:.1f}, boundaries={len(self.boundaries)})"

    @property
    def mean_ms(self) -> float:
        """The mean absolute error."""
        return fmean(abs(boundary.error_ms) for boundary in self.boundaries)

    @property
    def median_ms(self) -> float:
        """The median absolute error."""
        return median(abs(boundary.error_ms) for boundary in self.boundaries)

    @property
    def signed_mean_ms(self) -> float:
        """Above zero, the hypothesis is late on average."""
        return fmean(boundary.error_ms for boundary in self.boundaries)

    def within(self, milliseconds: float) -> float:
        """The percentage of boundaries that are off by at most `milliseconds`."""
        near = sum(abs(boundary.error_ms) <= milliseconds for boundary in self.boundaries)
        return percent(near, len(self.boundaries))

    @cached_property
    def by_label(self) -> dict[str, "BoundaryErrors"]:
        """The errors of each word or phone, in which only those with a compared boundary are counted."""
        groups = defaultdict(list)
        for boundary in self.boundaries:
            groups[boundary.label].append(boundary)
        starts = {label: sum(one.edge == "start" for one in own) for label, own in groups.items()}
        return {
            label: BoundaryErrors(tuple(groups[label]), starts[label], starts[label])
            for label in sorted(groups)
        }

    def to_json(self) -> dict[str, Any]:
        """The figures, without the boundaries themselves."""
        return {
            "boundaries": len(self.boundaries),
            "mean_ms": self.mean_ms,
            "median_ms": self.median_ms,
            "signed_mean_ms": self.signed_mean_ms,
            "within_ms": {str(tolerance): self.within(tolerance) for tolerance in TOLERANCES_MS},
        }


@dataclass(frozen=True)
class BoundaryScore:
    """The errors of `words` and of `phones`; None for a level that could not be compared."""

    words: BoundaryErrors | None
    phones: BoundaryErrors | None
    missing: tuple[str, ...] = ()  # recordings with no hypothesis: they are not scored
    unexpected: tuple[str, ...] = ()  # recordings with no reference
    warnings: tuple[Problem, ...] = ()
    failures: tuple[Problem, ...] = ()  # files that could not be read

    def to_json(self) -> dict[str, Any]:
        """What `asr score --boundaries --json` prints."""
        document: dict[str, Any] = {"version": JSON_VERSION}
        for level, errors in zip(LEVELS, (self.words, self.phones), strict=True):
            document[level] = errors and {
                "labels": errors.labels,
                "matched": errors.matched,
                **errors.to_json(),
            }
        if self.phones:
            document["by_phone"] = {label: own.to_json() for label, own in self.phones.by_label.items()}
        return document | {"missing": list(self.missing), "unexpected": list(self.unexpected)}


def score_boundaries(
    references: Timed,
    hypotheses: Timed,
    *,
    labels: PathName | Mapping[str, str] | None = None,
    level: str | None = None,
    word_tier: str | None = None,
    phone_tier: str | None = None,
    exact: bool = False,
    encoding: str | None = None,
) -> BoundaryScore:
    """Measures the times of `hypotheses` against those of `references`.

    Each side is a TextGrid, CTM or JSON file, a folder of TextGrids or CTM files, or transcripts. Pauses are
    dropped and the labels are aligned by fewest edits. Both ends of each matching word are compared, and the
    start of each phone that matches, unless an error comes just before it.

    `labels` maps the phones of both sides: a file, "timit", or `{"ix": "ih", "tcl+t": "t", "q": ""}`.
    `level` is "words" or "phones", to compare those alone. `word_tier` and `phone_tier` name tiers that are
    not called "words" and "phones". `exact` makes letter case, stress and punctuation count. `encoding` names
    the code page of files that are not Unicode. Raises InputError if no boundary can be compared.

    >>> score_boundaries("corrected/", "aligned/").words.within(25)  # doctest: +SKIP
    """
    if level not in (None, *LEVELS):
        raise ArgumentError("level", f'"{level}" is not a level. Use words or phones.')
    label_map = LabelMap({} if labels is None else labels, encoding)
    tiers = {"words": word_tier, "phones": phone_tier}
    said = read_timings(references, "references", level, tiers, encoding)
    heard = read_timings(hypotheses, "hypotheses", level, tiers, encoding)
    shared = [each for each in LEVELS if said.levels[each] and heard.levels[each] and level in (None, each)]
    if not shared:
        ours, theirs = (" and ".join(filter(side.levels.get, LEVELS)) or "nothing" for side in (heard, said))
        raise InputError(
            heard.source,
            f"it has {ours}, and {said.source} has {theirs}, so no {level or 'boundaries'} can be compared. "
            "Say what a CTM file holds with `level=`, or name tiers with `word_tier=` and `phone_tier=`.",
        )
    comparer = _Comparer(said, heard, label_map, exact)
    errors = {each: comparer.errors(each) for each in shared}
    warnings = tuple(comparer.warnings())
    if not any(errors.values()):
        raise InputError(heard.source, f"no boundary could be compared: {warnings[0].message}")
    return BoundaryScore(
        errors.get("words"),
        errors.get("phones"),
        tuple(comparer.missing),
        tuple(comparer.unexpected),
        warnings,
        (*said.failures, *heard.failures),
    )


class _Comparer:
    def __init__(self, said: Timings, heard: Timings, label_map: LabelMap, exact: bool) -> None:
        self._said, self._heard, self._label_map, self._exact = said, heard, label_map, exact
        self.missing: dict[str, None] = {}  # ordered sets
        self.unexpected: dict[str, None] = {}
        self._doubts: list[str] = []

    def errors(self, level: str) -> BoundaryErrors | None:
        boundaries: list[Boundary] = []
        labels = matched = 0
        for recording, said, heard in self._recordings(level):
            for pair in _paired_voices(said, heard):
                reference, hypothesis = (self._prepared(items, level) for items in pair)
                steps = align_words([one.text for one in reference], [one.text for one in hypothesis])
                follows_match = True
                for edit, i, j in steps:
                    if edit is Edit.CORRECT and i is not None and j is not None:
                        if level == "words" or follows_match:
                            boundaries += _edges(recording, reference[i], hypothesis[j], level)
                        matched += 1
                    follows_match = edit is Edit.CORRECT
                labels += len(reference)
        if not boundaries or percent(matched, labels) < _FEWEST_MATCHED:
            remedy = "Map one set to the other with `labels=`." if level == "phones" else "Check the texts."
            self._doubts.append(f"only {matched:,} of {labels:,} {level} match the reference's. {remedy}")
        return BoundaryErrors(tuple(boundaries), labels, matched) if boundaries else None

    def warnings(self) -> Iterator[Problem]:
        for names, lack in ((self.missing, "hypothesis"), (self.unexpected, "reference")):
            if names:
                message = f"no {lack} for {counted(len(names), 'recording')}, not scored: {' '.join(names)}"
                yield Problem(self._heard.source, message)
        yield from (Problem(self._heard.source, doubt) for doubt in self._doubts)

    def _recordings(self, level: str) -> Iterator[tuple[str, Voices, Voices]]:
        said, heard = self._said.levels[level], self._heard.levels[level]
        if len(said) == len(heard) == 1 and (self._said.is_one_grid or self._heard.is_one_grid):
            heard = dict(zip(said, heard.values(), strict=True))  # a grid's file may have any name
        names = list(heard)
        index = WordIndex(names)
        unused = dict.fromkeys(names)
        for name, voices in said.items():
            at = index.find(name)
            if at < 0 or (names[at] != name and names[at] in said):
                self.missing[name] = None
            else:
                unused.pop(names[at], None)
                yield name, voices, heard[names[at]]
        self.unexpected |= unused

    def _prepared(self, items: Iterable[Phone], level: str) -> list[Phone]:
        ordered: Iterable[Phone] = sorted(items, key=lambda item: item.start)
        if level == "phones":
            ordered = self._label_map(list(ordered), self._exact)
        spoken = [item for item in ordered if fold(item.text) not in _PAUSES]
        if level == "phones" or self._exact:
            return spoken
        return [replace(word, text=text) for word in spoken if (text := _unpunctuated(word.text))]


def _paired_voices(said: Voices, heard: Voices) -> Iterator[tuple[Iterable[Phone], Iterable[Phone]]]:
    """By speaker or channel if both sides name them alike; otherwise all together."""
    if said.keys() == heard.keys():
        yield from ((said[voice], heard[voice]) for voice in said)
    else:
        yield chain(*said.values()), chain(*heard.values())


def _unpunctuated(word: str) -> str:
    return "".join(letter for letter in fold(word) if unicodedata.category(letter)[0] != "P").strip()


def _edges(recording: str, said: Phone, heard: Phone, level: str) -> Iterator[Boundary]:
    edges = [("start", said.start, heard.start), ("end", said.end, heard.end)]
    for edge, time, found in edges if level == "words" else edges[:1]:
        # Rounding keeps an error of exactly 10 ms within 10 ms.
        yield Boundary(recording, said.text, edge, time, round(1000 * (found - time), 6))
