"""The confusion network: a row of sets of competing words (Hain et al. 2000, section 8)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

UNSURE = "<unsure>"  # some word, but a branch cannot say which; it is never the best of a set
_NEGLIGIBLE = 1e-9


class Entry(NamedTuple):
    """An empty `word` is the choice of no word at all. Times are seconds."""

    word: str
    posterior: float
    start: float
    end: float


@dataclass(frozen=True)
class ConfusionSet:
    """Each word once, best first. The posteriors sum to one."""

    entries: tuple[Entry, ...]

    @classmethod
    def of(cls, words: Iterable[Entry]) -> Self:
        """One or more different words; what their posteriors leave goes to no word."""
        entries = sorted(words, key=lambda entry: -entry.posterior)
        rest = 1 - sum(entry.posterior for entry in entries)
        if rest > _NEGLIGIBLE:
            place = sum(entry.posterior >= rest for entry in entries)
            entries.insert(place, Entry("", rest, entries[0].start, entries[0].end))
        return cls(tuple(entries))

    @property
    def best(self) -> Entry:
        """The entry with the highest posterior."""
        return self.entries[0]

    @property
    def word_mass(self) -> float:
        """The posterior of there being any word here."""
        return sum(entry.posterior for entry in self.entries if entry.word)


@dataclass(frozen=True)
class ConfusionNetwork:
    """The `sets` of rival words of an utterance, in the order of time."""

    sets: tuple[ConfusionSet, ...]

    @property
    def spoken(self) -> list[int]:
        """The positions of the sets whose best entry is a word."""
        return [position for position, rivals in enumerate(self.sets) if rivals.best.word]

    def best(self) -> list[Entry]:
        """The words with the fewest expected errors, one from each `spoken` set."""
        return without_overlaps(self.sets[position].best for position in self.spoken)


def with_unsure_last(network: ConfusionNetwork) -> ConfusionNetwork:
    """A branch's doubt lowers its word's posterior, but is no vote for there being no word."""

    def reordered(rivals: ConfusionSet) -> ConfusionSet:
        return ConfusionSet(tuple(sorted(rivals.entries, key=lambda entry: entry.word == UNSURE)))

    return ConfusionNetwork(tuple(reordered(rivals) for rivals in network.sets if _has_choice(rivals)))


def _has_choice(rivals: ConfusionSet) -> bool:
    return any(entry.word != UNSURE for entry in rivals.entries)


def without_overlaps(entries: Iterable[Entry]) -> list[Entry]:
    """Words that were chosen one by one may overlap in time; those that do meet half way."""
    words: list[Entry] = []
    for entry in entries:
        if words and entry.start < words[-1].end:
            boundary = max(words[-1].start, (entry.start + min(words[-1].end, entry.end)) / 2)
            words[-1] = words[-1]._replace(end=boundary)
            entry = entry._replace(start=boundary, end=max(boundary, entry.end))
        words.append(entry)
    return words
