"""Placing a few dozen words in a window of audio, whatever is wrong with them."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from asr.aligning.anchors import SHORTEST_RUN, Anchors, Cut
from asr.aligning.placement import Gap, Placement, Window
from asr.text.script import Token
from decoder.lattice import Scales
from decoder.model.dictionary import Dictionary
from decoder.search.filler import FillerScores
from decoder.search.loose_alignment import Freedom, best_path

NARROW_BEAM = 18.0
WIDE_BEAM = 90.0  # its cost is in proportion to frames times tokens, so these are limited:
WIDE_FRAMES, WIDE_TOKENS = 1200, 32
STRICT_BEAM = 50.0
SLIP_FRAMES, SLIP_TOKENS = 100, 2  # after more that is unmatched, a narrow search may be lost
# Frames of speech for each unmatched token. With fewer it is not said; over more it is not stretched.
FEWEST_FRAMES, MOST_FRAMES = 5, 100


def place(scores: FillerScores, dictionary: Dictionary, tokens: Sequence[Token], scales: Scales) -> Placement:
    """Where the `tokens` lie in the `scores`, by the `dictionary`'s pronunciations.

    One narrow search settles most windows. The others are recognised with these `scales`, and cut up at their
    anchors.
    """
    placement = _search(scores, dictionary, tokens, Freedom.FILLERS, NARROW_BEAM)
    if not placement.optional.all() and (not placement.matched or _passages(placement)):
        anchors = Anchors(tokens, dictionary, scores.hmms.tree, scales)
        cuts = [Cut(0, 0), *anchors.cuts([anchors.hear(scores)]), Cut(len(scores), len(tokens))]
        placement = Placement.empty(tokens, scores.speech)
        for start, end in pairwise(cuts):
            window = Window.between(start, end).without_middle(WIDE_FRAMES, WIDE_TOKENS)
            own = [tokens[at] for at in window.tokens]
            placement.take(_search(scores[window.frames], dictionary, own, Freedom.SKIPS, WIDE_BEAM), window)
        _drop_chance_matches(placement, scores)
    _force_wrong_passages(placement, scores, dictionary, tokens)
    return placement


def place_strictly(scores: FillerScores, dictionary: Dictionary, tokens: Sequence[Token]) -> Placement | None:
    """As `place`, but every one of the `tokens` is said, and nothing else. None if they cannot be."""
    placement = _search(scores, dictionary, tokens, Freedom.NONE, STRICT_BEAM)
    return placement if placement.matched else None


def _search(
    scores: FillerScores, dictionary: Dictionary, tokens: Sequence[Token], freedom: Freedom, beam: float
) -> Placement:
    placement = Placement.empty(tokens, scores.speech)
    if (path := best_path(scores, dictionary, tokens, freedom, beam)) is not None:
        placement.matched = path.words
        placement.shortfall, placement.misfit = scores.shortfall(path.states), scores.misfit(path.states)
        placement.unexplained = np.zeros(len(scores), dtype=np.bool_)
        for _, start, end in path.fillers:
            placement.unexplained[start:end] = scores.speech[start:end]
    return placement


def _passages(placement: Placement) -> list[Gap]:
    """The gaps that are more than a slip."""
    return [gap for gap in placement.gaps() if len(gap.unsaid) > SLIP_TOKENS or len(gap.speech) > SLIP_FRAMES]


def _drop_chance_matches(placement: Placement, scores: FillerScores) -> None:
    """Within a wrong passage, a word or two will fit somewhere."""
    for before, after in pairwise(_passages(placement)):
        start, end = before.end, after.start
        if end.token - start.token < SHORTEST_RUN:
            placement.unexplained[start.frame : end.frame] = scores.speech[start.frame : end.frame]
            for token in range(start.token, end.token):
                placement.matched.pop(token, None)


def _force_wrong_passages(
    placement: Placement, scores: FillerScores, dictionary: Dictionary, tokens: Sequence[Token]
) -> None:
    """Words that fit badly may still be right, and a subtitle needs a time even where they are not."""
    for gap in list(placement.gaps()):
        count = len(gap.unsaid)
        if count and FEWEST_FRAMES * count <= len(gap.speech) <= MOST_FRAMES * (count + 1):
            window = Window.between(gap.start, gap.end)._replace(tokens=np.array(gap.unsaid, dtype=np.int32))
            words = [tokens[at] for at in gap.unsaid]
            found = _search(scores[gap.frames], dictionary, words, Freedom.NONE, WIDE_BEAM)
            found.matched, found.forced = {}, found.matched
            found.unexplained = placement.unexplained[gap.frames]
            placement.take(found, window)
