"""Work for the tests of workers, in a module that a worker can import."""

import os
import signal

from threadpoolctl import threadpool_info

from asr import InputError


def _note(folder, number):
    with (folder / "calls").open("a") as file:
        file.write(f"{number}\n")


def calls(folder):
    return sorted(map(int, (folder / "calls").read_text().split()))


def note_and_die_once(folder, fatal, number):
    _note(folder, number)
    if number == fatal and not (folder / "died").exists():
        (folder / "died").touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return number * number


def fail_at_three(number):
    if number == 3:
        raise InputError("three", "is refused.", 3)
    return number


class Traveller:
    """Notes each process that unpickles it."""

    def __init__(self, folder):
        self.folder = folder

    def __setstate__(self, state):
        self.folder = state["folder"]
        _note(self.folder, os.getpid())

    def __call__(self, _):
        return os.getpid()


class bracketed(str):
    """A sum of these shows its tree."""

    def __add__(self, other):
        return bracketed(f"({self}{other})")


def blas_threads(_):
    return {library["num_threads"] for library in threadpool_info()}


def folders_of_parts(model):
    return {path.parent for path in model.parts.values() if path.is_file()}
