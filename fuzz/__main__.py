"""Fuzzes with atheris: python -m fuzz [NAME ...] [--seconds 60]

What it learns stays in build/fuzz/NAME, and an input that fails is saved as build/fuzz/NAME-crash-...
To run that one again: python -m fuzz NAME --replay FILE
"""

import argparse
import multiprocessing
import random
import sys
import tempfile
from functools import partial
from pathlib import Path

import atheris

from fuzz.mutations import mutated

with atheris.instrument_imports(include=["adaptation", "asr", "decoder", "frontend"]):
    from fuzz.harnesses import HARNESSES, accepts, seeds_of

FINDINGS = Path("build", "fuzz")
LONGEST_RUN = 20  # seconds for one input, of which instrumenting takes most


def fuzz(name: str, seconds: int, scratch: Path) -> None:
    corpus = FINDINGS / name
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds_of(name)):
        (corpus / f"seed-{number}").write_bytes(seed)
    options = [f"-max_total_time={seconds}", f"-timeout={LONGEST_RUN}", f"-artifact_prefix={corpus}-"]
    options += ["-verbosity=0", "-print_final_stats=1", "-max_len=8192"]
    mutator = {} if name in ("htk", "manifest", "parts") else {"custom_mutator": _mutate_text}
    atheris.Setup([name, *options, str(corpus)], partial(_run, name, scratch), **mutator)
    atheris.Fuzz()


def _run(name: str, scratch: Path, data: bytes) -> None:
    accepts(name, data, scratch)


def _mutate_text(data: bytes, most_bytes: int, seed: int) -> bytes:
    draw = random.Random(seed)
    changed: bytes = mutated(data, draw) if draw.randrange(3) else atheris.Mutate(data, most_bytes)
    return changed[:most_bytes]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(HARNESSES)}; by default all")
    parser.add_argument("--seconds", type=int, default=60, help="for each")
    parser.add_argument("--replay", type=Path, metavar="FILE")
    arguments, failed = parser.parse_args(), []
    if unknown := set(arguments.names) - HARNESSES.keys():
        parser.error(f"there is no harness {unknown.pop()}")
    for name in arguments.names or HARNESSES:
        print(f"== {name}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            if arguments.replay:
                print(
                    "a result" if accepts(name, arguments.replay.read_bytes(), Path(scratch)) else "refused"
                )
                continue
            # libFuzzer ends its process, so each harness gets one.
            process = multiprocessing.get_context("fork").Process(
                target=fuzz, args=(name, arguments.seconds, Path(scratch))
            )
            process.start()
            process.join()
        if process.exitcode:
            failed.append(name)
    if failed:
        sys.exit(f"Findings for {', '.join(failed)} are in {FINDINGS}.")


main()
