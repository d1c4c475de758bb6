"""Where a transcript's tokens lie in its audio, and how well they fit there."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from asr.aligning.anchors import Cut
from asr.text.script import Token
from decoder.arrays import BoolArray, DoubleArray, FloatArray, IntArray, ints
from decoder.search.loose_alignment import Segment


class Window(NamedTuple):
    """Indices, ascending but perhaps with holes, of frames and of the tokens that are said in them."""

    frames: IntArray
    tokens: IntArray

    @classmethod
    def between(cls, start: Cut, end: Cut) -> "Window":
        """All from `start` to `end`."""
        return cls(ints(np.arange(start.frame, end.frame)), ints(np.arange(start.token, end.token)))

    def without_middle(self, most_frames: int, most_tokens: int) -> "Window":
        """With `most_frames` and `most_tokens` at most: what can still be aligned lies next to an anchor."""
        return Window(_ends(self.frames, most_frames), _ends(self.tokens, most_tokens))


def _ends(items: IntArray, most: int) -> IntArray:
    return items if len(items) <= most else np.append(items[: most // 2], items[-(most // 2) :])


class Gap(NamedTuple):
    """What lies between two matched tokens."""

    start: Cut
    end: Cut
    unsaid: list[int]  # its tokens that are no annotations
    speech: list[int]  # its unexplained frames

    @property
    def frames(self) -> slice:
        """All of them."""
        return slice(self.start.frame, self.end.frame)


@dataclass
class Placement:
    """Times are in frames. For `shortfall` and `misfit`, see `FillerScores`."""

    optional: BoolArray  # [tokens]: annotations
    unexplained: BoolArray  # [frames]: speech that no matched token accounts for
    shortfall: FloatArray  # [frames]
    misfit: FloatArray
    matched: dict[int, list[Segment]] = field(default_factory=dict)
    forced: dict[int, list[Segment]] = field(default_factory=dict)  # tokens of wrong passages
    times: dict[int, DoubleArray] = field(default_factory=dict)  # [phones, 2], between frames, once refined
    slips: list[tuple[int, int]] = field(default_factory=list)  # where matched tokens fit too badly

    @classmethod
    def empty(cls, tokens: Sequence[Token], speech: BoolArray) -> "Placement":
        """None of the `tokens` has a place, and none of the frames of `speech` is explained."""
        optional = np.array([token.annotation > 0 for token in tokens], dtype=np.bool_)
        return cls(optional, speech.copy(), *np.zeros((2, len(speech)), dtype=np.float32))

    @property
    def timed(self) -> dict[int, list[Segment]]:
        """The matched and the forced tokens, in order."""
        return dict(sorted((self.matched | self.forced).items()))

    def take(self, part: "Placement", window: Window) -> None:
        """Adds what was found in a `window`, in whose own numbering the `part` is."""
        frames, tokens = window.frames.tolist(), window.tokens.tolist()
        self.unexplained[window.frames] = part.unexplained
        self.shortfall[window.frames], self.misfit[window.frames] = part.shortfall, part.misfit
        for own, found in ((self.matched, part.matched), (self.forced, part.forced)):
            for token, phones in found.items():
                own[tokens[token]] = [
                    Segment(phone, frames[start], frames[end - 1] + 1) for phone, start, end in phones
                ]
        for token, times in part.times.items():
            within = ints(np.column_stack([np.floor(times[:, 0]), np.ceil(times[:, 1]) - 1]))
            within = within.clip(0, len(frames) - 1)
            self.times[tokens[token]] = times - within + window.frames[within]
        self.slips += [(frames[start], frames[end - 1] + 1) for start, end in part.slips]

    def gaps(self) -> Iterator[Gap]:
        """What lies before, between and after the matched tokens."""
        start = Cut(0, 0)
        for token, phones in sorted(self.matched.items()):
            yield self._gap(start, Cut(phones[0].start, token))
            start = Cut(phones[-1].end, token + 1)
        yield self._gap(start, Cut(len(self.unexplained), len(self.optional)))

    def _gap(self, start: Cut, end: Cut) -> Gap:
        unsaid = [token for token in range(start.token, end.token) if not self.optional[token]]
        speech = start.frame + np.flatnonzero(self.unexplained[start.frame : end.frame])
        return Gap(start, end, unsaid, speech.tolist())

    @property
    def is_whole(self) -> bool:
        """Whether every word is said, and nothing else."""
        return not any(gap.unsaid or gap.speech for gap in self.gaps())


def phone_means(values: FloatArray, phones: Sequence[Segment]) -> list[float]:
    """The mean of the frames' `values` in each of the `phones`."""
    return [sum(values[start:end].tolist()) / (end - start) for _, start, end in phones]
