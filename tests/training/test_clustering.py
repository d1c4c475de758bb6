import itertools

import numpy as np

from decoder.arrays import ints
from decoder.model.phones import ContextColumn, phone_set
from training.clustering import ContextStatistics, TreeSettings, grow_tree

PHONES = phone_set("abcdef")
A, B, C, D, E, F = range(3, 9)
MEANS = {A: 0.0, B: 0.3, C: 5.0, D: 5.3, E: 10.0, F: 10.3}  # three natural classes
SETTINGS = TreeSettings(fewest_frames=10, smallest_gain=50)


def statistics_with(shift):
    """Exact moments of 40 frames a state and context; `shift` moves the mean of phone A's first state."""
    keys, moments = [], []
    for phone, state, left, right, far in itertools.product(MEANS, range(3), MEANS, MEANS, MEANS):
        context = {
            ContextColumn.LEFT: left,
            ContextColumn.RIGHT: right,
            ContextColumn.POSITION: 0,
            ContextColumn.FAR_LEFT: far,
            ContextColumn.FAR_RIGHT: 0,
        }
        mean = MEANS[phone] + ((phone, state) == (A, 0)) * shift(context)
        keys.append([phone, state, *(context[slot] for slot in ContextColumn)])
        moments.append(40 * np.array([mean, mean**2 + 1, 1]))
    return ContextStatistics.merged(ints(keys), np.array(moments))


def first_states(tree, slot):
    contexts = np.full((6, len(ContextColumn)), A, dtype=np.int32)
    contexts[:, slot] = list(MEANS)
    states = tree.states(ints([A] * 6), contexts)[:, 0]
    return (states == states[0]).tolist()


def test_one_question_from_clustering_finds_a_planted_class():
    tree = grow_tree(
        statistics_with(lambda context: context[ContextColumn.LEFT] in (C, D)), PHONES, 1, 100, SETTINGS
    )
    assert tree.slot.tolist() == [ContextColumn.LEFT] and tree.reach == 1
    assert first_states(tree, ContextColumn.LEFT) == [True, True, False, False, True, True]


def test_a_users_question_does_in_one_split_what_clustering_cannot():
    statistics = statistics_with(lambda context: context[ContextColumn.RIGHT] in (B, C, F))
    own = TreeSettings(10, 50, questions=(("b", "c", "f"),))
    assert len(grow_tree(statistics, PHONES, 1, 100, SETTINGS).slot) > 1
    tree = grow_tree(statistics, PHONES, 1, 100, own)
    assert len(tree.slot) == 1 and first_states(tree, ContextColumn.RIGHT) == [
        True,
        False,
        False,
        True,
        True,
        False,
    ]


def test_only_quinphones_see_two_phones_away():
    statistics = statistics_with(lambda context: context[ContextColumn.FAR_LEFT] in (E, F))
    assert grow_tree(statistics, PHONES, 1, 100, SETTINGS).reach == 0
    assert (
        first_states(grow_tree(statistics, PHONES, 2, 100, SETTINGS), ContextColumn.FAR_LEFT)
        == [True] * 4 + [False] * 2
    )


def test_the_tree_stops_at_its_size_and_loses_no_frames():
    statistics = statistics_with(
        lambda context: context[ContextColumn.LEFT] + 7 * context[ContextColumn.RIGHT]
    )
    tree = grow_tree(statistics, PHONES, 1, 30, SETTINGS)
    assert tree.state_count == 30
    np.testing.assert_allclose(statistics.by_state(tree).sum(axis=0), statistics.moments.sum(axis=0))
