"""How far an alignment can be trusted: confidences, an utterance's score, and wholly wrong transcripts."""

from collections.abc import Sequence
from itertools import groupby
from statistics import fmean

import numpy as np

from asr.aligning.anchors import SHORTEST_RUN
from asr.aligning.placement import Placement, phone_means
from decoder.model.phones import GARBAGE

# Misfits, of which right words have 0.05 in clear speech, and wrong words 1.
EVEN_MISFIT = 0.5  # gives a confidence of a half
SURE_MISFIT = 0.2  # of a run of words that cannot have fitted by chance
# Margins: by how much a transcript's misfit lies under that of wrong words.
FEWEST_PHONES, USUAL_PHONES, MOST_PHONES = 8, 15, 40
LEAST_MARGIN = 0.5  # of a right transcript
SURE_MARGIN = 0.75  # wrong words do not reach it, wherever they are free to lie
FEWEST_UTTERANCES = 5  # to tell a speaker's usual margin from
SHARE_OF_USUAL = 0.55
LEAST_USUAL = 0.35  # below it, most of the speaker's transcripts are wrong


def confidence_of(misfit: float) -> float:
    """From 0 to 1, for a phone or word with this `misfit`."""
    return round(1 / (1 + (misfit / EVEN_MISFIT) ** 2), 3)


def _word_misfits(placement: Placement) -> dict[int, float]:
    """Of the words that can be judged. One with no time is as bad as a wrong one."""
    timed, misfits = placement.timed, {}
    for token in np.flatnonzero(~placement.optional).tolist():
        if token not in timed:
            misfits[token] = 1.0
        elif known := [own for own in timed[token] if own.phone != GARBAGE]:
            misfits[token] = fmean(phone_means(placement.misfit, known))
    return misfits


def score_of(placement: Placement) -> float:
    """The mean confidence of a `placement`'s words, times the share of its speech that they explain."""
    timed, misfits = placement.timed, _word_misfits(placement)
    confidences = [confidence_of(misfit) * (token in timed) for token, misfit in misfits.items()]
    unexplained = placement.unexplained.copy()
    explained = 0
    for phones in timed.values():
        unexplained[phones[0].start : phones[-1].end] = False
        explained += phones[-1].end - phones[0].start
    left = int(unexplained.sum())
    share = explained / (explained + left) if left else 1.0
    return round(share * fmean(confidences or [confidence_of(EVEN_MISFIT)]), 3)


def margin_of(loose: Placement, strict: Placement | None) -> float:
    """By how much a transcript fits better than wrong words do, by its `loose` and `strict` placements.

    The strict one tells more, as the loose one lets wrong words choose the sounds that suit them.
    """
    misfits = _word_misfits(loose)
    if not misfits or _has_sure_run(loose, misfits):
        return np.inf
    margin = _margin(loose)
    return margin if strict is None or margin > SURE_MARGIN else _margin(strict)


def _margin(placement: Placement) -> float:
    """With few phones a good fit may be chance, so it counts less."""
    phones = np.clip(sum(map(len, placement.timed.values())), FEWEST_PHONES, MOST_PHONES)
    return float((1 - fmean(_word_misfits(placement).values())) * (phones / USUAL_PHONES) ** 0.25)


def _has_sure_run(placement: Placement, misfits: dict[int, float]) -> bool:
    def is_sure(token: int) -> bool:
        return token in placement.matched and misfits[token] < SURE_MISFIT

    return any(sure and len(list(run)) >= SHORTEST_RUN for sure, run in groupby(misfits, is_sure))


def wholly_wrong(margins: Sequence[float]) -> list[bool]:
    """For each of one speaker's utterances, by their `margins`, whether its transcript is of something else.

    Less is asked of a speaker whom the model hears badly. More is asked where most transcripts are wrong, as
    when files are paired in the wrong order.
    """
    least = LEAST_MARGIN
    if len(margins) >= FEWEST_UTTERANCES:
        usual = float(np.quantile(np.minimum(margins, 1.0), 0.75))
        least = SHARE_OF_USUAL * usual if usual >= LEAST_USUAL else SURE_MARGIN
    return [margin < least for margin in margins]
