"""Giving placed words their exact times."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from adaptation.boundaries import Clip, refined_edges
from asr.aligning.placement import Placement, Window
from decoder.arrays import DoubleArray, FloatArray, ints
from decoder.model.acoustic import AcousticModel
from decoder.model.phones import GARBAGE, SILENCE
from frontend import FrontEnd
from frontend.speech import Speech


class _Chain:
    """A placement's phones, with a place for a pause around each word, and garbage for unexplained speech."""

    def __init__(self, placement: Placement, window: Window, front_end: FrontEnd) -> None:
        self._placement, self._window, self._front_end = placement, window, front_end
        self._phones: list[int] = []
        self._edges = [0]  # in frames
        self._places: dict[int, list[int]] = defaultdict(list)  # of each token's phones
        for token, segments in placement.timed.items():
            for position, (phone, start, end) in enumerate(segments):
                if position == 0 or start > self._edges[-1]:
                    self._add_gap(start)
                self._places[token].append(len(self._phones))
                self._add(phone, end)
        self._add_gap(len(placement.unexplained))

    def _add(self, phone: int, end: int) -> None:
        self._phones.append(phone)
        self._edges.append(end)

    def _add_gap(self, end: int) -> None:
        start = self._edges[-1]
        if speech := (start + np.flatnonzero(self._placement.unexplained[start:end])).tolist():
            self._add(SILENCE, speech[0])
            self._add(GARBAGE, speech[-1] + 1)
        self._add(SILENCE, end)

    def clip(self, samples: FloatArray) -> Clip:
        shift, offset = self._front_end.frame_seconds, self._front_end.time_offset
        breaks = np.flatnonzero(np.diff(self._window.frames) != 1) + 1
        edges, breaks = (np.asarray(frames) * shift + offset for frames in (self._edges, breaks))
        return Clip.of(samples, self._front_end.rate, ints(self._phones), edges, breaks.tolist())

    def set_times(self, seconds: DoubleArray) -> None:
        frames = (seconds - self._front_end.time_offset) / self._front_end.frame_seconds
        frames = frames.round(2).clip(0, len(self._window.frames))
        for token, places in self._places.items():
            self._placement.times[token] = np.column_stack([frames[places], frames[np.add(places, 1)]])


def refine(
    placements: Sequence[Placement],
    windows: Sequence[Window],
    speech: Speech,
    phone_count: int,
    trained: AcousticModel | None,
) -> None:
    """Fills the `times` of the `placements` in these `windows` of one speaker's `speech`.

    `trained` are monophones for the model's `phone_count` phones, if there are any.
    """
    chains, clips = [], []
    for placement, window, samples in zip(placements, windows, speech.utterances, strict=True):
        if placement.timed:
            chains.append(_Chain(placement, window, speech.front_end))
            clips.append(chains[-1].clip(samples))
    for chain, seconds in zip(chains, refined_edges(clips, phone_count, trained), strict=True):
        if seconds is not None:
            chain.set_times(seconds)
