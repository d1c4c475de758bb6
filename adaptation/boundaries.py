"""Moving the boundaries of aligned phones to where the sound changes.

A recogniser's states see far to both sides, and those beside a pause have learnt to take part of it. Here
each phone is three plain Gaussians on short windows, estimated on the audio itself from the first alignment.
A boundary is then its posterior mean, which lies between frames.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add

import numpy as np

from decoder.arrays import BoolArray, DoubleArray, FloatArray, IntArray, floats, ints, offsets_of, rows_of
from decoder.model.acoustic import AcousticModel, Occupancies
from decoder.model.gaussians import DiagonalGaussians
from decoder.model.mixtures import Mixtures, Statistics
from decoder.model.phones import FIRST_SPEECH_PHONE, GARBAGE, SILENCE, STATES_PER_PHONE
from decoder.search.graph import StateGraph
from frontend import FrontEnd, Moments, add_derivatives

FRAME_SECONDS, WINDOW_SECONDS = 0.005, 0.0125
MOST_DEVIATIONS = 6.0  # of a feature from the mean of speech; digital silence lies further
LEVEL = 12  # the feature that is c0
DIGITAL_SILENCE_MARGIN = 0.01  # over a clip's lowest level
QUIET, LOUDEST_PAUSE = -2.5, 0.0  # levels, in deviations from the mean of speech
SPEAKER_FRAMES = 200.0  # the weight of the speaker's moments, beside a clip's own
FARTHEST_MOVE = 40  # frames
SHORTEST_PAUSE = 6  # frames, between two words
PRIOR_MEAN_FRAMES, PRIOR_VARIANCE_FRAMES = 10.0, 30.0
USUAL_VARIANCES = (1.0, 0.03, 0.005)  # of the statics and of their two derivatives
SCALE = 0.035  # of each model's log likelihoods: frames overlap, and posteriors would be far too sharp
MOST_SHORTFALL = 25.0  # of a state in a frame, so a model that does not suit the audio cannot rule alone
PAUSE_COST = 3.0
PAUSE_BONUS = 0.2  # a frame, or the faint ends of phones would spread into pauses
PAUSE_STATE = SILENCE * STATES_PER_PHONE


@dataclass(frozen=True)
class Clip:
    """Audio with the phones that are said in it. Each silence is a place where there may be a pause."""

    front_end: FrontEnd
    statics: FloatArray
    phones: IntArray  # garbage is any sound, and its ends stay where they are
    edges: IntArray  # [phones + 1], in frames
    breaks: IntArray  # frames where audio was cut out, which no boundary crosses; the first and last too
    speaker: Moments | None = None  # of all the speaker's clips

    @classmethod
    def of(
        cls,
        samples: FloatArray,
        rate: int,
        phones: IntArray,
        edges: DoubleArray,
        breaks: Sequence[float] = (),
    ) -> "Clip":
        """From `samples` at a `rate`, `phones` that fill them, and their `edges` and `breaks` in seconds."""
        shift = round(FRAME_SECONDS * rate) / rate
        front_end = FrontEnd("mfcc", rate, frame_seconds=shift, window_seconds=WINDOW_SECONDS)
        statics = front_end.statics(samples)

        def frames(seconds: DoubleArray | Sequence[float]) -> IntArray:
            inner = np.rint((np.asarray(seconds) - front_end.time_offset) / shift).clip(0, len(statics))
            return ints(np.r_[0, inner, len(statics)])

        own_edges = frames(edges[1:-1])
        return cls(front_end, statics, phones, own_edges, frames(breaks))

    @cached_property
    def moments(self) -> Moments:
        """Of the statics in speech."""
        return Moments.of(self.statics[np.repeat(self.phones != SILENCE, np.diff(self.edges))])

    @cached_property
    def features(self) -> FloatArray:
        """Normalised, with derivatives. A few words say little about the channel, so the `speaker` helps."""
        moments = self.moments
        if self.speaker is not None and self.speaker.count:
            share = SPEAKER_FRAMES / self.speaker.count
            moments += Moments(SPEAKER_FRAMES, share * self.speaker.sums, share * self.speaker.squares)
        return add_derivatives(moments.normalise(self.statics).clip(-MOST_DEVIATIONS, MOST_DEVIATIONS))

    @cached_property
    def even_states(self) -> IntArray:
        """For each frame, with each phone's time shared evenly among its states."""
        place = rows_of(self.edges)
        third = (np.arange(len(place)) - self.edges[place]) * STATES_PER_PHONE // np.diff(self.edges)[place]
        return _states(self.phones[place], third)

    def statistics(self, phone_count: int) -> Statistics:
        """Of each state of so many phones, from the frames whose phone can be trusted."""
        durations, is_pause = np.diff(self.edges), self.phones == SILENCE
        paused = is_pause & (durations > 0)
        paused[[0, -1]] = True
        beside_pause = (np.roll(paused, 1) | np.roll(paused, -1)) & ~is_pause  # it may hold part of that
        states = np.where(np.repeat(beside_pause, durations), -1, self.even_states)
        level = self.features[:, LEVEL]
        states[(states == PAUSE_STATE) & (level > LOUDEST_PAUSE)] = -1
        states[(states < 0) & (level < QUIET)] = PAUSE_STATE
        # Digital silence would teach that a pause is nothing else, and the room's sound would go to words.
        states[level < level.min() + DIGITAL_SILENCE_MARGIN] = -1
        flat = flat_mixtures(phone_count, self.features.shape[1])
        statistics = Statistics.zeros(flat)
        statistics.accumulate(flat, self.features, Occupancies.of_path(states).select(states >= 0))
        return statistics

    def best_path(self, scores: FloatArray) -> tuple["Clip", IntArray] | None:
        """With the likeliest edges by these scaled `scores`, and each frame's state; None if none fit."""
        is_pause = self.phones == SILENCE
        graph = self._graph(np.ones_like(is_pause), is_pause)
        if (path := graph.viterbi(scores, _free_transitions(scores), 1.0)) is None:
            return None
        durations = np.bincount(graph.source[graph.arc_of[path.place]], minlength=len(self.phones))
        return replace(self, edges=offsets_of(durations)), graph.states[path.place]

    def mean_edges(self, scores: FloatArray) -> DoubleArray | None:
        """In seconds, by these scaled `scores`, with the pauses of the likeliest path. None if none fit."""
        if (found := self.best_path(scores)) is None:
            return None
        present = np.diff(found[0].edges) > 0
        graph = self._graph(present, ~present)
        posteriors = graph.forward_backward(scores, _free_transitions(scores), 1.0, smallest=1e-6)
        if posteriors is None:
            return None
        place = graph.source[graph.arc_of[posteriors.place]]
        durations = np.bincount(place, posteriors.occupancies.weight, len(self.phones))
        frames: DoubleArray = np.append(0.0, np.cumsum(durations))
        return frames * self.front_end.frame_seconds + self.front_end.time_offset

    def _graph(self, present: BoolArray, skippable: BoolArray) -> StateGraph:
        """Phone `i` runs from node `i` to the next."""
        is_pause = self.phones == SILENCE
        lengths = np.select([is_pause, self.phones == GARBAGE], [SHORTEST_PAUSE, 1], STATES_PER_PHONE)
        lengths[[0, -1]] = np.where(is_pause[[0, -1]], 1, lengths[[0, -1]])
        source = ints(np.append(np.flatnonzero(present), np.flatnonzero(skippable)))
        lengths = np.append(lengths[present], np.zeros(np.count_nonzero(skippable), dtype=int))
        order = np.argsort(source, kind="stable")
        source, offsets = source[order], offsets_of(lengths[order])
        arc = rows_of(offsets)
        states = _states(self.phones[source[arc]], np.arange(len(arc)) - offsets[arc])
        weights = np.where(is_pause[source] & (np.diff(offsets) > 1), -PAUSE_COST, 0.0)
        return StateGraph(source, source + 1, weights, offsets, states, *self._limits())

    def _limits(self) -> tuple[IntArray, IntArray]:
        """The earliest and the latest frame of each edge."""
        is_garbage = self.phones == GARBAGE
        move = np.where(np.append(is_garbage, True) | np.append(True, is_garbage), 0, FARTHEST_MOVE)
        move[[0, -1]] = 0
        before = self.breaks[np.maximum(np.searchsorted(self.breaks, self.edges) - 1, 0)]
        after = self.breaks[np.searchsorted(self.breaks[:-1], self.edges, side="right")]
        at_break = np.isin(self.edges, self.breaks[1:-1])
        move[at_break] = 0
        return ints(np.maximum(self.edges - move, before)), ints(np.minimum(self.edges + move, after))


def _states(phones: IntArray, positions: np.typing.ArrayLike) -> IntArray:
    return ints(phones * STATES_PER_PHONE + np.where(phones >= FIRST_SPEECH_PHONE, positions, 0))


def _free_transitions(scores: FloatArray) -> FloatArray:
    return np.zeros((scores.shape[1], 2), dtype=np.float32)


def _single_gaussians(means: DoubleArray, variances: DoubleArray) -> Mixtures:
    gaussians = DiagonalGaussians(floats(means), floats(variances))
    return Mixtures.unshared(gaussians, ints(np.arange(len(means) + 1)), np.ones(len(means)))


def flat_mixtures(phone_count: int, dimension: int) -> Mixtures:
    """A standard Gaussian of this `dimension` for each state of `phone_count` phones."""
    shape = phone_count * STATES_PER_PHONE, dimension
    return _single_gaussians(np.zeros(shape), np.ones(shape))


def _estimated(statistics: Statistics) -> Mixtures:
    """A state with few frames is drawn towards its phone, and such a phone towards speech at large."""
    count, sums, squares = statistics.occupancy[:, None], statistics.sums, statistics.squares
    phone_count, phone_sums = (
        np.add.reduceat(own, range(0, len(own), STATES_PER_PHONE)) for own in (count, sums)
    )
    prior = np.repeat(phone_sums / (phone_count + PRIOR_MEAN_FRAMES), STATES_PER_PHONE, axis=0)
    prior[PAUSE_STATE, LEVEL] += QUIET * PRIOR_MEAN_FRAMES / (count[PAUSE_STATE, 0] + PRIOR_MEAN_FRAMES)
    prior[:, statistics.dimension // 3 :] = 0  # the derivatives
    means = (sums + PRIOR_MEAN_FRAMES * prior) / (count + PRIOR_MEAN_FRAMES)
    total = count.sum() + PRIOR_MEAN_FRAMES  # a clip may have no frame to trust
    overall = squares.sum(axis=0) / total - (sums.sum(axis=0) / total) ** 2
    overall += PRIOR_MEAN_FRAMES / total * np.repeat(USUAL_VARIANCES, statistics.dimension // 3)
    scatter = np.maximum(squares - 2 * means * sums + count * means**2, 0)
    variances = (scatter + PRIOR_VARIANCE_FRAMES * overall) / (count + PRIOR_VARIANCE_FRAMES)
    return _single_gaussians(means, variances)


def scaled_scores(clip: Clip, models: Sequence[AcousticModel]) -> FloatArray:
    """What `Clip`'s searches take: the product of these `models` on the `clip`."""
    each = (model.log_likelihoods(clip.features) for model in models)
    floored = (np.maximum(own - own.max(axis=1, keepdims=True), -MOST_SHORTFALL) for own in each)
    scores: FloatArray = reduce(add, floored)
    scores *= np.float32(2 * SCALE / len(models))
    scores[:, PAUSE_STATE] += PAUSE_BONUS
    return scores


def refined_edges(
    clips: Sequence[Clip], phone_count: int, trained: AcousticModel | None = None
) -> list[DoubleArray | None]:
    """The edges of one speaker's `clips`, in seconds; None for a clip whose phones do not fit its frames.

    Each clip's own Gaussians are joined by the `trained` ones for these `phone_count` phones, or else by
    those of all the clips.
    """
    if not clips:
        return []
    speaker = reduce(add, (clip.moments for clip in clips))
    clips = [replace(clip, speaker=speaker) for clip in clips]
    statistics = [clip.statistics(phone_count) for clip in clips]
    broad = trained or _estimated(reduce(add, statistics))
    return [
        clip.mean_edges(scaled_scores(clip, [_estimated(own), broad]))
        for clip, own in zip(clips, statistics, strict=True)
    ]
