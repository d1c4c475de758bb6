"""Growing the context trees, with questions found by clustering the phones."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce
from operator import add

import numpy as np
from numpy.typing import NDArray

from adaptation.later_setting import later_setting
from decoder.arrays import BoolArray, DoubleArray, IntArray, ints, offsets_of
from decoder.model.dictionary import Dictionary
from decoder.model.phones import (
    FIRST_SPEECH_PHONE,
    SHORT_PAUSE,
    SILENCE,
    STATES_PER_PHONE,
    ContextColumn,
    Position,
)
from decoder.model.tree import ContextTree
from training.data import Chunk, Data
from training.run import Run

# By reach: the leading columns of a context.
SLOTS_WITHIN = {0: 0, 1: ContextColumn.POSITION + 1, 2: len(ContextColumn)}


@dataclass(frozen=True)
class TreeSettings:
    fewest_frames: float = 100.0  # in a leaf
    smallest_gain: float = 150.0  # in log likelihood, for a split
    variance_floor: float = 0.01  # as a share of the data's variance
    questions: tuple[tuple[str, ...], ...] = ()  # sets of phones, besides those that clustering finds
    word_position: bool = later_setting(True)  # it may ask whether a phone begins or ends its word


@dataclass(frozen=True)
class ContextStatistics:
    """Sums of `[x, x², 1]` for each state of each phone in each context that was seen."""

    keys: IntArray  # distinct rows of phone, state of the phone, context
    moments: DoubleArray

    @classmethod
    def merged(cls, keys: IntArray, moments: DoubleArray) -> "ContextStatistics":
        distinct, place = _distinct_rows(keys)
        return cls(distinct, _sum_by(place, moments, len(distinct)))

    def __add__(self, other: "ContextStatistics") -> "ContextStatistics":
        distinct, place = _distinct_rows(np.vstack([self.keys, other.keys]))
        moments = np.zeros((len(distinct), self.moments.shape[1]))
        moments[place[: len(self.keys)]] = self.moments
        moments[place[len(self.keys) :]] += other.moments
        return ContextStatistics(distinct, moments)

    def by_state(self, tree: ContextTree) -> DoubleArray:
        states = tree.states(ints(self.keys[:, 0]), ints(self.keys[:, 2:]))
        return _sum_by(states[np.arange(len(states)), self.keys[:, 1]], self.moments, tree.state_count)


def _distinct_rows(keys: IntArray) -> tuple[IntArray, IntArray]:
    """In order, and which of them each row is."""
    order, place = np.lexsort(keys.T[::-1]), np.empty(len(keys), np.int32)
    new = np.append(True, (np.diff(keys[order], axis=0) != 0).any(axis=1))[: len(keys)]
    place[order] = np.cumsum(new) - 1
    return keys[order[new]], place


def _sum_by(group: NDArray[np.integer], rows: DoubleArray, count: int) -> DoubleArray:
    from scipy.sparse import csc_array

    members = csc_array((np.ones(len(group)), group, np.arange(len(group) + 1)), shape=(count, len(group)))
    return np.asarray(members @ rows)


def gather_contexts(run: Run, data: Data, dictionary: Dictionary, reach: int) -> ContextStatistics:
    """Summed in a row: the partial sums of a tree would each hold most of the contexts."""
    return reduce(add, run.map(partial(_gather, dictionary, reach), data.chunks))


def _gather(dictionary: Dictionary, reach: int, chunk: Chunk) -> ContextStatistics:
    width = 2 * chunk.dimension() + 1
    keys, moments = [np.zeros((0, 2 + len(ContextColumn)), np.int32)], [np.zeros((0, width))]
    for batch in chunk.batches(dictionary):
        alignment = batch.alignment
        phones = alignment.phones(dictionary, reach)
        phone, state = np.nonzero(alignment.durations)
        rows = ints(np.column_stack([phones.phone[phone], state, phones.context[phone]]))
        rows[rows[:, 0] == SHORT_PAUSE, :2] = SILENCE, 1
        rows[:, 2 + SLOTS_WITHIN[reach] :] = rows[rows[:, 0] < FIRST_SPEECH_PHONE, 2:] = 0
        features, durations = batch.features.astype(np.float64), alignment.durations[phone, state]
        expanded = (
            np.column_stack([features, features**2, np.ones(len(features))]) * batch.frame_weight[:, None]
        )
        keys.append(rows)
        moments.append(np.add.reduceat(expanded, offsets_of(durations)[:-1]))
    return ContextStatistics.merged(np.vstack(keys), np.vstack(moments))


class _Likelihood:
    """The log likelihood of frames under their own Gaussian, less a constant for each frame."""

    def __init__(self, statistics: ContextStatistics, floor_share: float) -> None:
        self.floor: DoubleArray = np.full(1, 1e-10)
        self.floor = np.maximum(floor_share * self._variances(statistics.moments.sum(axis=0)), 1e-10)

    def _variances(self, moments: DoubleArray) -> DoubleArray:
        dimension, count = moments.shape[-1] // 2, np.maximum(moments[..., -1:], 1e-10)
        return np.maximum(
            moments[..., dimension:-1] / count - (moments[..., :dimension] / count) ** 2, self.floor
        )

    def __call__(self, moments: DoubleArray) -> DoubleArray:
        return np.asarray(-0.5 * moments[..., -1] * np.log(self._variances(moments)).sum(axis=-1))


def cluster_phones(moments: DoubleArray, likelihood: _Likelihood) -> list[BoolArray]:
    """Every set met while merging phones, [phones, states, moments], by least loss of likelihood."""
    seen = moments[..., -1].sum(axis=1) > 0
    # Equal counts, or rare phones would all join the first cluster that comes.
    clusters = list(moments[seen] / np.maximum(moments[seen][..., -1:], 1e-10))
    sets = list(np.eye(len(moments), dtype=np.bool_)[seen])
    found = list(sets)
    while len(sets) > 2:
        stacked = np.array(clusters)
        own = likelihood(stacked).sum(axis=1)
        loss = own[:, None] + own - likelihood(stacked[:, None] + stacked).sum(axis=2)
        loss[np.tril_indices(len(sets))] = np.inf
        first, second = np.unravel_index(loss.argmin(), loss.shape)
        clusters[first], sets[first] = clusters[first] + clusters.pop(second), sets[first] | sets.pop(second)
        found.append(sets[first])
    return found


def phone_questions(
    statistics: ContextStatistics, phones: Sequence[str], settings: TreeSettings, likelihood: _Likelihood
) -> BoolArray:
    """[questions, phones]: from clustering on each state and on all three, and the user's own."""
    rows = statistics.keys[:, 0] * STATES_PER_PHONE + statistics.keys[:, 1]
    moments = _sum_by(rows, statistics.moments, len(phones) * STATES_PER_PHONE)
    moments = moments.reshape(len(phones), STATES_PER_PHONE, -1)
    views = [moments, *np.split(moments, STATES_PER_PHONE, axis=1)]
    found = [question for view in views for question in cluster_phones(view, likelihood)]
    return np.unique([*found, *(np.isin(phones, question) for question in settings.questions)], axis=0)


def grow_tree(
    statistics: ContextStatistics, phones: Sequence[str], reach: int, most_states: int, settings: TreeSettings
) -> ContextTree:
    """Splits whichever leaf gains most, until there are `most_states` or no split is worth making."""
    likelihood = _Likelihood(statistics, settings.variance_floor)
    about_phones = phone_questions(statistics, phones, settings, likelihood)
    values = np.arange(len(phones))
    about_position = np.array([values & Position.FIRST > 0, values & Position.LAST > 0])
    slots = range(SLOTS_WITHIN[reach])
    questions = [about_position if slot == ContextColumn.POSITION else about_phones for slot in slots]
    if not settings.word_position:
        about_position[:] = False
    contexts, moments = statistics.keys[:, 2:], statistics.moments

    roots = ContextTree.monophones(len(phones)).roots.copy()
    state_count = -int(roots.min())
    children = np.zeros((max(most_states - state_count, 0), 2), dtype=np.int32)
    asked: list[tuple[int, BoolArray]] = []
    queue: list[tuple[float, int, int, BoolArray, IntArray, IntArray]] = []

    def consider(reference: IntArray, rows: IntArray) -> None:
        """Queues the best split of a leaf. `reference` is a view of the one place that points to it."""
        own = moments[rows]
        whole = own.sum(axis=0)
        if whole[-1] < 2 * settings.fewest_frames or not slots:
            return
        yes = np.vstack([questions[slot] @ _sum_by(contexts[rows, slot], own, len(phones)) for slot in slots])
        allowed = np.flatnonzero(np.minimum(yes[:, -1], whole[-1] - yes[:, -1]) >= settings.fewest_frames)
        gains = likelihood(yes[allowed]) + likelihood(whole - yes[allowed]) - likelihood(whole)
        if len(allowed) and gains.max() > settings.smallest_gain:
            slot, members = every_question[allowed[gains.round(6).argmax()]]
            heapq.heappush(queue, (-gains.max(), int(reference[0]), slot, members, reference, rows))

    every_question = [(slot, members) for slot in slots for members in questions[slot]]
    for phone in range(FIRST_SPEECH_PHONE, len(phones)):
        for state in range(STATES_PER_PHONE):
            rows = np.flatnonzero((statistics.keys[:, 0] == phone) & (statistics.keys[:, 1] == state))
            consider(roots[phone, state : state + 1], ints(rows))
    while queue and len(asked) < len(children):
        _, leaf, slot, members, reference, own_rows = heapq.heappop(queue)
        node = reference[0] = len(asked)
        children[node] = leaf, ~(state_count + node)
        asked.append((slot, members))
        answers = members[contexts[own_rows, slot]]
        consider(children[node, :1], own_rows[~answers])
        consider(children[node, 1:], own_rows[answers])
    table = np.array([members for _, members in asked], dtype=np.bool_).reshape(len(asked), len(phones))
    return ContextTree(roots, ints([slot for slot, _ in asked]), table, children[: len(asked)].copy())
