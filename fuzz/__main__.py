"""Fuzzes the readers and the stored models: python -m fuzz [NAME ...] [--seconds 60]

What atheris learns stays in build/fuzz/NAME, and an input that fails is saved as build/fuzz/NAME-crash-...
To run that one again: python -m fuzz NAME --replay FILE
"""

import argparse
import faulthandler
import hashlib
import multiprocessing
import random
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from fuzz.mutations import mutated

FINDINGS = Path("build", "fuzz")
LONGEST_RUN = 20  # seconds for one input
MODELS = ("manifest", "parts")
READERS = sorted(path.name for path in Path(__file__).with_name("seeds").iterdir() if path.is_dir())
BINARY = ("audio", "htk")
_IMPORTED_LATE = ("asr.scoring.english", "frontend.tracks")


def _save(name: str, data: bytes) -> None:
    path = FINDINGS / f"{name}-crash-{hashlib.sha256(data).hexdigest()[:12]}"
    path.write_bytes(data)
    print(f"The input is saved as {path}.", flush=True)


def fuzz_model(name: str, seconds: int, scratch: Path) -> None:
    """With random edits. Coverage would slow each input down, and cannot see into NumPy or the kernels."""
    from fuzz.harnesses import accepts
    from fuzz.models import drawn

    draw, outcomes, running = random.Random(), Counter[str](), FINDINGS / f"{name}-crash-last"
    faulthandler.enable()
    while time.process_time() < seconds:
        running.write_bytes(data := drawn(draw))  # it stays if the process dies
        faulthandler.dump_traceback_later(LONGEST_RUN, exit=True)
        try:
            outcomes["used" if accepts(name, data, scratch) else "refused"] += 1
        except Exception:
            outcomes["failed"] += 1
            traceback.print_exc()
            _save(name, data)
    running.unlink(missing_ok=True)
    print(f"{outcomes.total():,} inputs: {dict(outcomes)}")
    sys.exit(1 if outcomes["failed"] else 0)


def fuzz_reader(name: str, seconds: int, scratch: Path) -> None:
    import atheris

    from fuzz.harnesses import accepts, seeds_of

    def run(data: bytes) -> None:
        try:
            accepts(name, data, scratch)
        except Exception:  # libFuzzer would save it at exit, but a forked process runs no exit handlers
            _save(name, data)
            raise
        if time.process_time() > seconds:
            signal.raise_signal(signal.SIGUSR1)  # libFuzzer ends well on this; its own limit is by the clock

    def mutate_text(data: bytes, most_bytes: int, seed: int) -> bytes:
        draw = random.Random(seed)
        changed: bytes = mutated(data, draw) if draw.randrange(3) else atheris.Mutate(data, most_bytes)
        return changed[:most_bytes]

    corpus = FINDINGS / name
    corpus.mkdir(exist_ok=True)
    for number, seed in enumerate(seeds_of(name)):
        (corpus / f"seed-{number}").write_bytes(seed)
    options = [f"-timeout={LONGEST_RUN}", f"-artifact_prefix={corpus}-"]
    options += ["-verbosity=0", "-print_final_stats=1", "-max_len=8192"]
    mutator = {} if name in BINARY else {"custom_mutator": mutate_text}
    atheris.Setup([name, *options, str(corpus)], run, **mutator)
    atheris.Fuzz()


def _instrument() -> None:
    import atheris

    with atheris.instrument_imports(include=["adaptation", "asr", "decoder", "frontend"]):
        for module in ("fuzz.harnesses", *_IMPORTED_LATE):
            import_module(module)


def _passes(fuzz: Callable[[str, int, Path], None], name: str, seconds: int) -> bool:
    """libFuzzer ends its process, and so may a kernel, so each harness gets one."""
    print(f"== {name}", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        process = multiprocessing.get_context("fork").Process(
            target=fuzz, args=(name, seconds, Path(scratch))
        )
        process.start()
        process.join()
    return process.exitcode == 0


def _replay(name: str, path: Path) -> None:
    from fuzz.harnesses import accepts

    with tempfile.TemporaryDirectory() as scratch:
        print(name, "gives a result" if accepts(name, path.read_bytes(), Path(scratch)) else "refuses it")


def main() -> None:
    known = [*MODELS, *READERS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(known)}; by default all")
    parser.add_argument("--seconds", type=int, default=60, help="of CPU time for each")
    parser.add_argument("--replay", type=Path, metavar="FILE")
    arguments = parser.parse_args()
    names, seconds = arguments.names or known, arguments.seconds
    if unknown := set(names) - set(known):
        parser.error(f"there is no harness {unknown.pop()}")
    if arguments.replay:
        for name in names:
            _replay(name, arguments.replay)
        return
    FINDINGS.mkdir(parents=True, exist_ok=True)
    failed = [name for name in names if name in MODELS and not _passes(fuzz_model, name, seconds)]
    if readers := [name for name in names if name in READERS]:
        _instrument()  # once for them all, and only now that the models are done
        failed += [name for name in readers if not _passes(fuzz_reader, name, seconds)]
    if failed:
        sys.exit(f"Findings for {', '.join(failed)} are in {FINDINGS}.")


main()
