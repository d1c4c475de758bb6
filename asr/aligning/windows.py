"""Dividing a long recording and its transcript into windows that can be aligned one by one."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from adaptation.grouping import even_parts
from asr.aligning.anchors import SHORTEST_RUN, Anchors, Cut, Heard
from asr.aligning.placement import Window
from asr.aligning.recording import SpooledRecording
from asr.model.folder import Model
from asr.recognition.adapting import SpeakerAdapter
from asr.text.script import Token
from decoder.arrays import IntArray, offsets_of, ranges
from decoder.model.dictionary import Dictionary
from decoder.search.filler import FillerScores
from frontend import SegmentSettings, speech_segments
from frontend.speech import Speech

PIECES = SegmentSettings(longest_seconds=8.0)
SAMPLING = 4  # at first, one piece in so many is recognised
PIECES_TOGETHER = 6  # are normalised as one speaker's
ROUNDS = 2  # of recognising all between two anchors, each with the language model of less text
USUAL_FRAMES, MOST_FRAMES, MOST_TOKENS = 4000, 7000, 300  # of a window
CLEAR_PAUSE = 10  # frames


def is_small(start: Cut, end: Cut) -> bool:
    """Whether all from `start` to `end` can be one window."""
    return end.frame - start.frame <= MOST_FRAMES and end.token - start.token <= MOST_TOKENS


class Divider:
    """Its cuts count only the frames of `speech`, which leaves out long pauses."""

    def __init__(
        self,
        recording: SpooledRecording,
        tokens: Sequence[Token],
        model: Model,
        dictionary: Dictionary,
        advanced: Callable[[int, int], None],
    ) -> None:
        self._recording, self._tokens, self._model, self._dictionary = recording, tokens, model, dictionary
        self._advanced = advanced
        front_end = model.front_end
        segments = np.reshape(speech_segments(recording.blocks(), front_end.rate, PIECES), (-1, 2))
        start, end = np.rint(segments / front_end.frame_seconds).clip(max=recording.frame_count).T
        self.speech: IntArray = ranges(start, end - start)
        self._edges = offsets_of(end - start)  # of the pieces

    def windows(self) -> Iterator[Window]:
        """In the recording's frames. Where no anchor is found for long, the middle is in no window."""
        start, end = Cut(0, 0), Cut(len(self.speech), len(self._tokens))
        cuts = [start, *self._anchors(start, end, SAMPLING), end]
        searched: set[tuple[Cut, Cut]] = set()
        for _ in range(ROUNDS):
            gaps = [gap for gap in pairwise(cuts) if gap not in searched]
            searched.update(gaps)
            cuts = sorted([*cuts, *(cut for gap in gaps for cut in self._anchors(*gap))])
        for pair in pairwise(_thinned(cuts)):
            window = Window.between(*pair).without_middle(MOST_FRAMES, MOST_TOKENS)
            yield Window(self.speech[window.frames], window.tokens)

    def _anchors(self, start: Cut, end: Cut, sampling: int = 1) -> list[Cut]:
        if is_small(start, end) or end.token - start.token < SHORTEST_RUN or start.frame == end.frame:
            return []
        edges = np.unique(self._edges.clip(start.frame, end.frame)).tolist()
        pieces = list(pairwise(edges))[sampling // 2 :: sampling]
        step = self._model.passes[self._model.passes.first]
        tree = self._model.first_system.hmms.tree
        anchors = Anchors(self._tokens[start.token : end.token], self._dictionary, tree, step.scales)
        heard: list[list[Heard]] = []
        for part in even_parts([1] * len(pieces), PIECES_TOGETHER) if pieces else []:
            samples = [self._recording.samples(self.speech[first:last]) for first, last in pieces[part]]
            speaker = SpeakerAdapter(self._model, Speech(self._model.front_end, samples))
            hmms, features = speaker.adapted(self._model.passes.first)
            for (first, _), own in zip(pieces[part], features, strict=True):
                heard.append(anchors.hear(FillerScores.of(hmms, own, step.scales.acoustic), first))
            self._advanced(len(heard), len(pieces))
        return [cut._replace(token=start.token + cut.token) for cut in anchors.cuts(heard, sampling > 1)]


def _thinned(cuts: Sequence[Cut]) -> Iterator[Cut]:
    """Each cut robs two words of their context, so few are kept, and those in pauses first."""
    at = 0
    while at < len(cuts) - 1:
        yield (last := cuts[at])
        reach = at + 1
        while reach + 1 < len(cuts) and is_small(last, after := cuts[reach + 1]):
            if after.frame - last.frame > USUAL_FRAMES:
                break
            reach += 1
        at = max(range(at + 1, reach + 1), key=lambda at: (cuts[at].pause >= CLEAR_PAUSE, at))
    yield cuts[-1]
