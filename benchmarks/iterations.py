"""The CPU time of one iteration of discriminative training, against one of Baum-Welch.

python -m benchmarks.iterations LIBRISPEECH

Each starts from the same triphones of 5,400 Gaussians, on every fourth training utterance.
"""

import argparse
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import asr

EVERY = 4
SCALE = 0.04
CRITERIA: dict[str, dict[str, object]] = {
    "mmie": {"boost": 0},
    "fd": {"kind": "fd"},
    "smbr": {"kind": "smbr"},
}


class Clock(asr.Observer):
    """The CPU seconds before each of a task's steps."""

    def __init__(self) -> None:
        self.steps: dict[str, list[float]] = defaultdict(list)
        self._last = time.process_time()

    def advanced(self, task: str, done: int, total: int) -> None:
        before, self._last = self._last, time.process_time()
        self.steps[task].append(self._last - before)

    def noted(self, message: str) -> None:
        self._last = time.process_time()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, metavar="LIBRISPEECH")
    folder = parser.parse_args().corpus
    lattices = {"acoustic_scale": SCALE, "beams": {"beam": 10, "most_active": 1500}}
    common = {"method": "discriminative", "start": "bootstrap", "iterations": 2, "lattices": lattices}
    systems = {
        "bootstrap": {"states": 876, "gaussians": 5400, "schedule": {"baum_welch": 1, "realign_before": [6]}},
        **{name: {**common, "criterion": {"acoustic_scale": SCALE, **own}} for name, own in CRITERIA.items()},
    }
    passes = {name: {"system": name} for name in CRITERIA} | {"P1": {"system": "bootstrap"}}
    clock = Clock()
    with tempfile.TemporaryDirectory() as scratch:
        asr.train(
            asr.Corpus(asr.read_corpus(folder / "train-clean-5").utterances[::EVERY]),
            scratch,
            lexicon=folder / "lexicon.txt",
            guess_pronunciations=False,
            dev=asr.Corpus(()),
            preset="base",
            config={"systems": systems, "passes": passes},
            jobs=1,
            observer=clock,
        )
    unit = clock.steps["Training bootstrap"][-1]
    print(f"Baum-Welch: {unit:.1f} CPU s")
    for name in CRITERIA:
        seconds = sum(clock.steps[f"Training {name}, iteration 2"])
        print(f"{name}: {seconds:.1f} CPU s, {seconds / unit:.1f} iterations of Baum-Welch")


if __name__ == "__main__":
    main()
