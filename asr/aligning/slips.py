"""Finding the wrong and missing words that the search let pass, by a fit that is poor for this speaker.

How well right words fit depends on the model, the voice and the noise. So the audio's own words set the
scale: a stretch is a slip if its shortfall, summed over its frames, is far above theirs.
"""

from collections.abc import Sequence
from statistics import fmean, median

import numpy as np

from asr.aligning.placement import Placement, phone_means
from decoder.arrays import FloatArray

# Shortfalls, of which wrong words have about 1.
PRIOR_LEVEL, PRIOR_WORDS = 0.2, 8  # a speaker is taken to be hard to hear until words show otherwise
LEVEL_FLOOR = 0.1  # is added: even the best speaker says some words in a way that the lexicon lacks
MOST_RIGHT = 0.6  # a frame above this counts against the transcript, whoever speaks
TOLERATED_LEVELS = 2.5
GUESSED_SHARE = 0.5  # of its shortfall counts against a word whose pronunciation is guessed

# Evidence is the sum over frames of the shortfall beyond what is tolerated, in levels.
CLEAR_EVIDENCE = 100.0
FAINT_EVIDENCE = 31.0  # is enough where the search found many errors, so that another is likely
MANY_ERRORS = 0.01  # a word


def mark_slips(placements: Sequence[Placement], guessed: Sequence[Sequence[bool]]) -> None:
    """Fills the `slips` of one speaker's `placements`.

    `guessed` tells, for each one's tokens, whether the pronunciation is a guess.
    """
    for placement, own in zip(placements, guessed, strict=True):
        for token, phones in placement.timed.items():
            if own[token]:
                placement.shortfall[phones[0].start : phones[-1].end] *= GUESSED_SHARE
    level = _level(placements)
    is_hard = TOLERATED_LEVELS * level > MOST_RIGHT  # then the search's many errors may be its own
    threshold = CLEAR_EVIDENCE if is_hard else _threshold(placements)
    for placement in placements:
        found = _poor_stretches(placement.shortfall, level)
        placement.slips = [(start, end) for start, end, evidence in found if evidence > threshold]


def _level(placements: Sequence[Placement]) -> float:
    """The usual shortfall of right words."""
    right: list[float] = []
    for placement in placements:
        words = [fmean(phone_means(placement.shortfall, phones)) for phones in placement.matched.values()]
        if words and median(words) < MOST_RIGHT:
            right += words
    total = PRIOR_WORDS * PRIOR_LEVEL + len(right) * median(right or [0.0])
    return LEVEL_FLOOR + total / (PRIOR_WORDS + len(right))


def _threshold(placements: Sequence[Placement]) -> float:
    errors = sum(bool(gap.unsaid or gap.speech) for placement in placements for gap in placement.gaps())
    words = sum(len(placement.optional) for placement in placements)
    rate = (errors - 1) / (words + 1 / MANY_ERRORS)  # one may be the model's fault
    return float(np.interp(rate, [0, MANY_ERRORS], [CLEAR_EVIDENCE, FAINT_EVIDENCE]))


def _poor_stretches(shortfall: FloatArray, level: float) -> list[tuple[int, int, float]]:
    """The start, end and evidence of each stretch whose sum no longer one exceeds (Page's CUSUM)."""
    excess = (np.minimum(shortfall, 1.0) - min(TOLERATED_LEVELS * level, MOST_RIGHT)) / level
    total = np.append(0.0, np.cumsum(excess, dtype=np.float64))
    evidence = total - np.minimum.accumulate(total)
    zeros = np.append(np.flatnonzero(evidence == 0), len(evidence))
    found = []
    for at in np.flatnonzero(np.diff(zeros) > 1):
        end = zeros[at] + evidence[zeros[at] : zeros[at + 1]].argmax()
        found.append((int(zeros[at]), int(end), float(evidence[end])))
    return found
