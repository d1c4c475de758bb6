"""ROVER: aligning several systems' best words, and voting (Fiscus 1997)."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from decoder.arrays import require
from decoder.lattice.confusion_networks import Entry, without_overlaps
from decoder.lattice.slots import Costs, Slot, align_slots
from decoder.spelling import fold

# These costs follow NIST's program. Time matters only between words too far apart to be the same speech.
_GAP = 3.0
_PASSING_NO_WORD = 0.001
_NO_WORD_WEIGHT = 0.75  # a word joins a column where some system has none for a quarter of a substitution
_SENIORITY = 1e-6  # between equal alignments, match the earlier system's word
_COSTS = Costs(substitution=4.0, per_second=1.0, slack=2.0)

Votes = list[Entry | None]  # one for each system


@dataclass(frozen=True)
class Voting:
    """A word scores `alpha` times its share of the votes, plus the rest times its voters' confidence."""

    alpha: float = 1.0
    null_confidence: float = 0.0  # of a vote for no word
    maximum: bool = False  # take the voters' highest confidence, not their mean

    def __post_init__(self) -> None:
        inside = 0 <= self.alpha <= 1 and 0 <= self.null_confidence <= 1
        require(inside, "alpha and the null confidence must be between 0 and 1.")


def rover(systems: Sequence[Sequence[Entry]], voting: Voting | None = None) -> list[Entry]:
    """The winning words, with their voters' mean times and confidence. `posterior` holds a confidence.

    Give the best system first: it wins ties.

    `systems` holds each system's words, and `voting` says how votes and confidences count.
    """
    columns: list[Votes] = []
    for earlier, words in enumerate(systems):
        pairs = align_slots(list(map(_column, columns)), list(map(_arrival, words)), _COSTS)
        absent: Votes = [None] * earlier
        columns = [[*(columns[i] if i >= 0 else absent), words[j] if j >= 0 else None] for i, j in pairs]
    winners = (_winner(votes, voting or Voting()) for votes in columns)
    return without_overlaps(winner for winner in winners if winner)


def _column(votes: Votes) -> Slot:
    """Weights such that what an arriving word does not share with the column is the cost of joining it."""
    words = [vote for vote in votes if vote]
    optional = len(words) < len(votes)
    free = _NO_WORD_WEIGHT if optional else 0.0
    spellings = dict.fromkeys(fold(vote.word) for vote in words)
    weights = {word: 1 - free - _SENIORITY * rank for rank, word in enumerate(spellings)} | {"": free}
    return Slot(weights, _PASSING_NO_WORD if optional else _GAP, (words[0].start + words[0].end) / 2)


def _arrival(word: Entry) -> Slot:
    return Slot({fold(word.word): 1.0, "": 1.0}, _GAP, (word.start + word.end) / 2)


def _winner(votes: Votes, voting: Voting) -> Entry | None:
    parties: dict[str, list[Entry]] = {}
    for vote in filter(None, votes):
        parties.setdefault(fold(vote.word), []).append(vote)

    def score(count: int, confidence: float) -> float:
        return voting.alpha * count / len(votes) + (1 - voting.alpha) * confidence

    def confidence_of(party: list[Entry]) -> float:
        confidences = [vote.posterior for vote in party]
        return max(confidences) if voting.maximum else fmean(confidences)

    best = max(parties.values(), key=lambda party: score(len(party), confidence_of(party)))
    abstaining = votes.count(None)
    if abstaining and score(abstaining, voting.null_confidence) > score(len(best), confidence_of(best)):
        return None
    words, confidences, starts, ends = zip(*best, strict=True)
    return Entry(words[0], fmean(confidences), fmean(starts), fmean(ends))
