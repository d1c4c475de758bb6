import os
import signal
from functools import partial

import pytest

from asr import InputError
from asr.parallel.workers import Workers
from tests.asr.parallel.chores import Traveller, bracketed, calls, fail_at_three, note_and_die_once
from training.run import sum_in_tree


def always_dies(_):
    os.kill(os.getpid(), signal.SIGKILL)


def test_a_killed_worker_costs_only_its_item_and_order_is_kept(tmp_path):
    with Workers(2) as workers:
        squares = list(workers.map(partial(note_and_die_once, tmp_path, 5), range(20)))
    assert squares == [number**2 for number in range(20)] and calls(tmp_path) == sorted([*range(20), 5])


def test_workers_that_keep_dying_end_in_advice():
    with Workers(2) as workers, pytest.raises(InputError, match="lack of memory"):
        list(workers.map(always_dies, range(3)))


def test_a_function_reaches_each_worker_once_a_map(tmp_path):
    with Workers(2) as workers:
        used = set(workers.map(Traveller(tmp_path), range(12)))
    assert calls(tmp_path) == sorted(used) and len(used) == 2


@pytest.mark.parametrize("jobs", [1, 3])
def test_the_tree_of_a_sum_is_the_same_for_any_workers(jobs):
    heard = []
    with Workers(jobs) as workers:
        assert workers.total(bracketed, "abcdefg", heard.append) == "(((ab)(cd))((ef)g))"
    assert heard == [1, 2, 3, 4, 5, 6, 7]


def test_a_sum_holds_one_value_for_each_level():
    alive = []

    class Counted:
        def __init__(self):
            alive.append(alive[-1] + 1 if alive else 1)

        def __add__(self, other):
            return Counted()

        def __del__(self):
            alive.append(alive[-1] - 1)

    sum_in_tree(Counted() for _ in range(1024))
    assert max(alive) <= 13


def test_an_error_comes_in_its_turn_and_the_workers_go_on():
    with Workers(2) as workers:
        results = workers.map(fail_at_three, range(30))
        assert [next(results) for _ in range(3)] == [0, 1, 2]
        with pytest.raises(InputError, match="three, line 3"):
            next(results)
        nested = [sum(workers.map(abs, [-outer, 1])) for outer in workers.map(abs, range(9))]
        assert nested == list(range(1, 10))
