import numpy as np

from asr.parallel.workers import Workers
from frontend import FrontEnd
from tests.training.runs import Listener, Memory
from training.data import Recording
from training.features import extract_features
from training.run import Run


def test_a_recording_that_could_not_be_read_is_tried_again_and_changes_what_depends_on_it():
    store, attempts = Memory(), []

    def load(rate):
        attempts.append(rate)
        if len(attempts) < 3:
            raise ValueError("the disk is not there.")
        return np.random.default_rng(0).normal(0, 0.1, rate).astype(np.float32)

    def extract():
        with Workers(1) as workers:
            run = Run(workers, store, Listener())
            data = extract_features(run, [Recording("a", "anna", ("x",), 1.0, "", load)], FrontEnd())
        return data.key, len(next(data.chunks[0].examples()).statics), run.observer.missing

    first, second, third, fourth = (extract() for _ in range(4))
    assert first == second and first[1:] == (0, [("a", "the disk is not there.")])
    assert third == fourth and third[1:] == (98, []) and third[0] != first[0] and len(attempts) == 3
