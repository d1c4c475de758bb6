"""Training, with the CPU time of each stage. The benchmark runs this as a command, to measure it whole.

python -m benchmarks.stages TIMES ARGUMENTS, where ARGUMENTS are `asr.train`'s in JSON
"""

import json
import os
import re
import sys
from collections import defaultdict
from pathlib import Path

import asr
from asr.files.atomic import write_lines
from benchmarks.recognizer import cpu_seconds_of

OTHER = "Start-up, checks, language, saving"
TUNING = ("Held-out", "Tuning", "Confidence")  # how the stages that work on `dev` begin


class StageClock(asr.Observer):
    """Time goes to the stage that speaks next. It adds to the times of a run that was cut short."""

    def __init__(self, path: Path) -> None:
        self._path, self._counted = path, 0.0
        self._seconds = defaultdict(float, json.loads(path.read_text()) if path.exists() else {})

    def charge(self, stage: str) -> None:
        now = cpu_seconds_of(os.getpid())
        self._seconds[stage] += now - self._counted
        self._counted = now

    def advanced(self, task: str, done: int, total: int) -> None:
        self.charge(task)
        if done == total:
            self.save()

    def noted(self, message: str) -> None:
        system = re.match(r"([\w-]+): [\d,]+ states", message)
        # A system that was read from the work folder has no stage of its own.
        self.charge(stage if system and (stage := f"Training {system[1]}") in self._seconds else OTHER)
        print(message, file=sys.stderr, flush=True)

    def save(self) -> None:
        write_lines(self._path, [json.dumps(self._seconds)])


def main() -> None:
    clock = StageClock(Path(sys.argv[1]))
    try:
        asr.train(**json.loads(sys.argv[2]), observer=clock)
    except asr.InputError as error:
        sys.exit(str(error))
    clock.charge(OTHER)
    clock.save()


if __name__ == "__main__":
    main()
