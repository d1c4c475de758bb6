"""Whether two systems differ by more than chance, on the same reference."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from asr.errors import InputError
from asr.scoring.edits import Edit
from asr.scoring.results import Score, UtteranceScore
from decoder.arrays import DoubleArray

RESAMPLES = 2000
_BOUNDARY_WORDS = 2  # right words in a row that make the errors on either side independent


@dataclass(frozen=True)
class Comparison:
    """Differences are the second system's WER less the first's, in points: below zero, it is better."""

    difference: float
    interval: tuple[float, float] | None  # 95%, by resampling utterances; None with only one
    probability_of_improvement: float | None  # the share of resamples in which the second is better
    segments: int  # of the matched-pairs test: stretches in which either system errs
    z: float | None  # None with fewer than two segments
    p_value: float | None  # two-sided


def compare(first: Score, second: Score) -> Comparison:
    """A paired bootstrap over utterances, and NIST's matched-pairs sentence-segment word error test.

    `first` and `second` are two systems' results from `score`, with one reference and the same options, such
    as `normalise="english"`. Raises InputError if their utterances differ.
    """
    if [utterance.id for utterance in first.utterances] != [utterance.id for utterance in second.utterances]:
        raise InputError("scores", "they cover different utterances. Score both against one reference.")
    interval = improvement = None
    if len(first.utterances) > 1:
        resampled = _resampled_differences(first, second)
        low, high = np.percentile(resampled, [2.5, 97.5])
        interval, improvement = (float(low), float(high)), float(np.mean(resampled < 0))
    differences = [
        difference
        for pair in zip(first.utterances, second.utterances, strict=True)
        for difference in _segment_differences(*pair)
    ]
    return Comparison(second.wer - first.wer, interval, improvement, len(differences), *_z_test(differences))


def _resampled_differences(first: Score, second: Score) -> DoubleArray:
    counts = np.array(
        [
            (one.errors, other.errors, one.words, other.words)
            for one, other in zip(first.utterances, second.utterances, strict=True)
        ]
    )
    random = np.random.default_rng(0)
    draws = (random.integers(len(counts), size=len(counts)) for _ in range(RESAMPLES))
    totals = np.array([np.bincount(drawn, minlength=len(counts)) @ counts for drawn in draws])
    rates: DoubleArray = 100 * totals[:, :2] / np.maximum(totals[:, 2:], 1)
    return rates[:, 1] - rates[:, 0]


def _segment_differences(first: UtteranceScore, second: UtteranceScore) -> list[int]:
    """The second system's errors less the first's, in each stretch between words that both have right."""
    # The edits of each system at reference word i (place 2i), and in the gap after it (2i + 1).
    places: dict[int, tuple[list[Edit], list[Edit]]] = defaultdict(lambda: ([], []))
    for system, utterance in enumerate((first, second)):
        gap = -1
        for column in utterance.alignment:
            if column.position is not None:
                places[2 * column.position][system].append(column.edit)
                gap = 2 * column.position + 1
            elif column.edit is not Edit.CORRECT:
                places[gap][system].append(column.edit)
    differences = []
    right_in_a_row = _BOUNDARY_WORDS
    for place in sorted(places):
        errors = [sum(edit is not Edit.CORRECT for edit in edits) for edits in places[place]]
        if any(errors):
            if right_in_a_row >= _BOUNDARY_WORDS:
                differences.append(0)
            differences[-1] += errors[1] - errors[0]
            right_in_a_row = 0
        else:
            right_in_a_row += all(places[place])
    return differences


def _z_test(differences: list[int]) -> tuple[float | None, float | None]:
    if len(differences) < 2:
        return None, None
    mean, deviation = float(np.mean(differences)), float(np.std(differences, ddof=1))
    # Where every segment differs alike, the variance is that of a fair coin's choice of the better system.
    z = mean * math.sqrt(len(differences)) / (deviation or abs(mean) or 1.0)
    return z, math.erfc(abs(z) / math.sqrt(2))
