"""Confusion network combination (Hain et al. 2000, section 8)."""

import math
from collections.abc import Sequence

from decoder.arrays import require
from decoder.lattice.confusion_networks import ConfusionNetwork, ConfusionSet, Entry
from decoder.lattice.slots import Costs, Slot, align_slots
from decoder.spelling import fold

# Two sets are as far apart as the posterior that they do not share; an unpaired one is set against no word.
_COSTS = Costs(substitution=1.0, per_second=1.0, slack=0.0)


def combine_networks(
    networks: Sequence[ConfusionNetwork], weights: Sequence[float] | None = None
) -> ConfusionNetwork:
    """Aligns each of the `networks` with the combination of those before it (CNC).

    Posteriors are averaged by the `weights`, which are equal by default.

    Give the best system first. Words are matched by their folded spellings, and the first spelling stays.
    """
    weights = [1.0] * len(networks) if weights is None else weights
    require(
        len(weights) == len(networks) and 0 < sum(weights) < math.inf and min(weights) >= 0,
        "give one weight for each system, none negative and not all zero.",
    )
    (combined, total), *others = (pair for pair in zip(networks, weights, strict=True) if pair[1])
    for network, weight in others:
        total += weight
        combined = _mix(combined, network, weight / total)
    return combined


def _mix(first: ConfusionNetwork, second: ConfusionNetwork, share: float) -> ConfusionNetwork:
    sets = []
    for pair in align_slots(list(map(_slot, first.sets)), list(map(_slot, second.sets)), _COSTS):
        words: dict[str, Entry] = {}
        for network, position, weight in zip((first, second), pair, (1 - share, share), strict=True):
            for word, posterior, start, end in network.sets[position].entries if position >= 0 else ():
                if word:
                    entry, key = Entry(word, weight * posterior, start, end), fold(word)
                    words[key] = _added(words[key], entry) if key in words else entry
        sets.append(ConfusionSet.of(words.values()))
    return ConfusionNetwork(tuple(sets))


def _slot(rivals: ConfusionSet) -> Slot:
    weights: dict[str, float] = {}
    for entry in rivals.entries:
        key = fold(entry.word)
        weights[key] = weights.get(key, 0.0) + entry.posterior
    return Slot(weights, 1 - weights.get("", 0.0), (rivals.best.start + rivals.best.end) / 2)


def _added(one: Entry, other: Entry) -> Entry:
    posterior = one.posterior + other.posterior
    pull = other.posterior / posterior if posterior else 0.0
    start, end = one.start + pull * (other.start - one.start), one.end + pull * (other.end - one.end)
    return Entry(one.word, min(posterior, 1.0), start, end)
