"""Finding single words that are wrong or left out, by a fit that is poor for this speaker.

How well right words fit depends on the model, the voice and the noise. So the audio's own words set the
scale: a stretch is a slip if its shortfall, summed over its frames, is far above theirs.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import fmean, median

import numpy as np

from asr.aligning.anchors import Cut
from asr.aligning.placement import Placement, phone_means
from asr.aligning.placing import Candidates
from decoder.arrays import FloatArray
from decoder.model.phones import GARBAGE

# Shortfalls, of which wrong words have about 1.
PRIOR_LEVEL, PRIOR_WORDS = 0.2, 8  # a speaker is taken to be hard to hear until words show otherwise
LEVEL_FLOOR = 0.05  # is added: even the best speaker says some words in a way that the lexicon lacks
MOST_RIGHT = 0.6  # a frame above this counts against the transcript, whoever speaks
TOLERATED_LEVELS = 3.0
GUESSED_SHARE = 0.5  # of its shortfall counts against a word whose pronunciation is guessed

# Evidence is the sum over frames of the shortfall beyond what is tolerated, in levels.
CLEAR_EVIDENCE = 130.0
FAINT_EVIDENCE = 60.0  # is enough in a transcript with many clear errors, where another is likely
MANY_ERRORS = 0.02  # a word


def review(windows: Sequence[Candidates], guessed: Sequence[Sequence[bool]]) -> list[Placement]:
    """The better account of each part of one speaker's `windows`, with its slips.

    `guessed` tells, for each window's tokens, whether the pronunciation is a guess.
    """
    for candidates, own in zip(windows, guessed, strict=True):
        for placement in filter(None, candidates):
            for token, phones in placement.timed.items():
                if phones[0].phone == GARBAGE or own[token]:
                    placement.shortfall[phones[0].start : phones[-1].end] *= GUESSED_SHARE
    level = _level([strict or loose for loose, strict in windows])
    threshold = _threshold(windows, level)
    for loose, strict in windows:
        if strict is not None:
            _prefer_strict(loose, strict, level, threshold)
        found = _poor_stretches(loose.shortfall, level)
        loose.slips = [(start, end) for start, end, evidence in found if evidence > threshold]
    return [loose for loose, _ in windows]


def _level(placements: Sequence[Placement]) -> float:
    """The usual shortfall of right words."""
    words = [
        fmean(phone_means(own.shortfall, phones)) for own in placements for phones in own.matched.values()
    ]
    right = [shortfall for shortfall in words if shortfall < MOST_RIGHT]
    total = PRIOR_WORDS * PRIOR_LEVEL + len(right) * median(right or [0.0])
    return LEVEL_FLOOR + total / (PRIOR_WORDS + len(right))


def _threshold(windows: Sequence[Candidates], level: float) -> float:
    stretches = [_poor_stretches((strict or loose).shortfall, level) for loose, strict in windows]
    clear = sum(evidence > CLEAR_EVIDENCE for own in stretches for _, _, evidence in own)
    words = sum(len(loose.optional) for loose, _ in windows)
    rate = (clear - 1) / (words + 1 / MANY_ERRORS)  # one may be the model's fault
    return float(np.interp(rate, [0, MANY_ERRORS], [CLEAR_EVIDENCE, FAINT_EVIDENCE]))


def _poor_stretches(shortfall: FloatArray, level: float) -> list[tuple[int, int, float]]:
    """The start, end and evidence of each stretch whose sum no longer one exceeds (Page's CUSUM)."""
    excess = (shortfall - min(TOLERATED_LEVELS * level, MOST_RIGHT)) / level
    total = np.append(0.0, np.cumsum(excess, dtype=np.float64))
    evidence = total - np.minimum.accumulate(total)
    zeros = np.append(np.flatnonzero(evidence == 0), len(evidence))
    found = []
    for at in np.flatnonzero(np.diff(zeros) > 1):
        end = zeros[at] + evidence[zeros[at] : zeros[at + 1]].argmax()
        found.append((int(zeros[at]), int(end), float(evidence[end])))
    return found


def _prefer_strict(loose: Placement, strict: Placement, level: float, threshold: float) -> None:
    """The loose search's costs suit clear speech. In other speech it rejects words that are right."""
    for start, end in _differences(loose, strict):
        frames = slice(start.frame, end.frame)
        if all(evidence <= threshold for *_, evidence in _poor_stretches(strict.shortfall[frames], level)):
            loose.unexplained[frames] = False
            loose.shortfall[frames], loose.misfit[frames] = strict.shortfall[frames], strict.misfit[frames]
            for token in range(start.token, end.token):
                loose.forced.pop(token, None)
                loose.matched.pop(token, None)
                if token in strict.matched:
                    loose.matched[token] = strict.matched[token]


def _differences(loose: Placement, strict: Placement) -> Iterator[tuple[Cut, Cut]]:
    """The stretches between the tokens that both put in the same place."""
    cuts = [Cut(0, 0)]
    for token, phones in sorted(loose.matched.items()):
        if strict.matched.get(token) == phones:
            cuts += [Cut(phones[0].start, token), Cut(phones[-1].end, token + 1)]
    cuts.append(Cut(len(loose.unexplained), len(loose.optional)))
    return ((start, end) for start, end in list(pairwise(cuts))[::2] if start != end)
