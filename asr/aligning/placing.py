"""Placing a few dozen words in a window of audio, whatever is wrong with them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from asr.aligning.anchors import SHORTEST_RUN, Anchors, Cut
from asr.text.script import Token
from decoder.arrays import BoolArray, IntArray, ints
from decoder.lattice import Scales
from decoder.model.dictionary import Dictionary
from decoder.search.filler import FillerScores
from decoder.search.loose_alignment import Freedom, Segment, best_path

NARROW_BEAM = 18.0
WIDE_BEAM = 90.0  # its cost is in proportion to frames times tokens, so these are limited:
WIDE_FRAMES, WIDE_TOKENS = 1200, 32
SLIP_FRAMES, SLIP_TOKENS = 100, 2  # after more that is unmatched, a narrow search may be lost
# Frames of speech for each unmatched token. With fewer it is not said; over more it is not stretched.
FEWEST_FRAMES, MOST_FRAMES = 5, 100


class Window(NamedTuple):
    """Indices, ascending but perhaps with holes, of frames and of the tokens that are said in them."""

    frames: IntArray
    tokens: IntArray

    @classmethod
    def between(cls, start: Cut, end: Cut) -> "Window":
        return cls(ints(np.arange(start.frame, end.frame)), ints(np.arange(start.token, end.token)))

    def without_middle(self, most_frames: int, most_tokens: int) -> "Window":
        """Between two anchors, what can still be aligned lies next to one of them."""
        return Window(_ends(self.frames, most_frames), _ends(self.tokens, most_tokens))


def _ends(items: IntArray, most: int) -> IntArray:
    return items if len(items) <= most else np.append(items[: most // 2], items[-(most // 2) :])


@dataclass
class Placement:
    unexplained: BoolArray  # [frames]: speech that no matched token accounts for
    matched: dict[int, list[Segment]] = field(default_factory=dict)
    forced: dict[int, list[Segment]] = field(default_factory=dict)  # tokens of wrong passages

    def take(self, part: "Placement", window: Window) -> None:
        """Adds what was found in a window, in whose own numbering `part` is."""
        frames = window.frames.tolist()
        self.unexplained[window.frames] = part.unexplained
        for own, found in ((self.matched, part.matched), (self.forced, part.forced)):
            for token, phones in found.items():
                own[int(window.tokens[token])] = [
                    Segment(phone, frames[start], frames[end - 1] + 1) for phone, start, end in phones
                ]

    def gaps(self, token_count: int) -> Iterator[tuple[Cut, Cut]]:
        """What lies before, between and after the matched tokens."""
        start = Cut(0, 0)
        for token, phones in sorted(self.matched.items()):
            yield start, Cut(phones[0].start, token)
            start = Cut(phones[-1].end, token + 1)
        yield start, Cut(len(self.unexplained), token_count)

    def passages(self, token_count: int) -> Iterator[tuple[Cut, Cut]]:
        """The gaps that are more than a slip."""
        for start, end in self.gaps(token_count):
            speech = self.unexplained[start.frame : end.frame].sum()
            if end.token - start.token > SLIP_TOKENS or speech > SLIP_FRAMES:
                yield start, end


def place(scores: FillerScores, dictionary: Dictionary, tokens: Sequence[Token], scales: Scales) -> Placement:
    """One narrow search settles most windows. The others are recognised, and cut up at their anchors."""
    placement = _search(scores, dictionary, tokens, Freedom.FILLERS, NARROW_BEAM)
    if tokens and not _is_settled(placement, len(tokens)):
        anchors = Anchors(tokens, dictionary, scores.hmms.tree, scales)
        cuts = [Cut(0, 0), *anchors.cuts([anchors.hear(scores)]), Cut(len(scores), len(tokens))]
        placement = Placement(scores.speech.copy())
        for start, end in pairwise(cuts):
            window = Window.between(start, end).without_middle(WIDE_FRAMES, WIDE_TOKENS)
            own = [tokens[at] for at in window.tokens]
            placement.take(_search(scores[window.frames], dictionary, own, Freedom.SKIPS, WIDE_BEAM), window)
        _drop_chance_matches(placement, scores, len(tokens))
    _force_wrong_passages(placement, scores, dictionary, tokens)
    return placement


def _search(
    scores: FillerScores, dictionary: Dictionary, tokens: Sequence[Token], freedom: Freedom, beam: float
) -> Placement:
    path = best_path(scores, dictionary, [token.readings for token in tokens], freedom, beam)
    if path is None:
        return Placement(scores.speech.copy())
    unexplained = np.zeros(len(scores), dtype=np.bool_)
    for _, start, end in path.fillers:
        unexplained[start:end] = scores.speech[start:end]
    return Placement(unexplained, path.words)


def _is_settled(placement: Placement, token_count: int) -> bool:
    return bool(placement.matched) and not any(placement.passages(token_count))


def _drop_chance_matches(placement: Placement, scores: FillerScores, token_count: int) -> None:
    """Within a wrong passage, a word or two will fit somewhere."""
    for (_, start), (end, _) in pairwise(list(placement.passages(token_count))):
        if end.token - start.token < SHORTEST_RUN:
            placement.unexplained[start.frame : end.frame] = scores.speech[start.frame : end.frame]
            for token in range(start.token, end.token):
                placement.matched.pop(token, None)


def _force_wrong_passages(
    placement: Placement, scores: FillerScores, dictionary: Dictionary, tokens: Sequence[Token]
) -> None:
    """Words that fit badly may still be right, and a subtitle needs a time even where they are not."""
    for start, end in placement.gaps(len(tokens)):
        frames, words = slice(start.frame, end.frame), tokens[start.token : end.token]
        speech = placement.unexplained[frames].sum()
        if words and FEWEST_FRAMES * len(words) <= speech <= MOST_FRAMES * (len(words) + 1):
            readings = [token.readings for token in words]
            path = best_path(scores[frames], dictionary, readings, Freedom.NONE, WIDE_BEAM)
            found = Placement(placement.unexplained[frames], forced=path.words if path else {})
            placement.take(found, Window.between(start, end))
