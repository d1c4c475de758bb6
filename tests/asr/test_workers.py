import os
import signal
from functools import partial

import pytest

from asr import InputError
from asr.workers import Workers


def square_unless_first_try(folder, number):
    if number == 5 and not (folder / "died").exists():
        (folder / "died").touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return number * number


def always_dies(_):
    os.kill(os.getpid(), signal.SIGKILL)


def test_a_killed_worker_loses_no_item_and_order_is_kept(tmp_path):
    with Workers(2) as workers:
        squares = list(workers.map(partial(square_unless_first_try, tmp_path), range(20)))
    assert (tmp_path / "died").exists() and squares == [number**2 for number in range(20)]


def test_workers_that_keep_dying_end_in_advice():
    with Workers(2) as workers, pytest.raises(InputError, match="lack of memory"):
        list(workers.map(always_dies, range(3)))
