"""Training and decoding on LibriSpeech, as ratios to PocketSphinx's decoding of `test` in the same run.

    python -m benchmarks.recognizer LIBRISPEECH -o FOLDER [--preset base] [--preset gmm]

Each preset trains in a work folder of its own, so its time is whole only on the first run. Times are user
plus system seconds of a command and its workers; memory is the peak of their summed proportional set sizes.
"""

import argparse
import resource
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import asr
from benchmarks.pocketsphinx_time import pocketsphinx_seconds


@dataclass(frozen=True)
class Cost:
    work: str
    cpu_seconds: float
    gigabytes: float
    result: str = ""


def _gigabytes(process: int) -> float:
    """Of a process and its descendants; 0 where there is no /proc."""
    with suppress(OSError, StopIteration):
        lines = Path(f"/proc/{process}/smaps_rollup").read_text().splitlines()
        own = next(int(line.split()[1]) for line in lines if line.startswith("Pss:")) / 2**20
        lists = Path(f"/proc/{process}/task").glob("*/children")
        return own + sum(_gigabytes(int(child)) for path in lists for child in path.read_text().split())
    return 0.0


def measure(*arguments: object) -> tuple[float, float]:
    """The CPU seconds and peak gigabytes of an `asr` command."""
    before, peak = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), 0.0
    with subprocess.Popen([sys.executable, "-m", "asr", *map(str, arguments)]) as process:
        while process.poll() is None:
            peak = max(peak, _gigabytes(process.pid))
            time.sleep(0.5)
    if process.returncode:
        sys.exit(f"asr {arguments[0]} failed")
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, peak


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "corpus", type=Path, help="with train-clean-5, dev, test, lexicon.txt and trigram.arpa.gz"
    )
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--preset", action="append", help="default: base and gmm")
    arguments = parser.parse_args()
    corpus, lexicon, arpa = (arguments.corpus / name for name in ("", "lexicon.txt", "trigram.arpa.gz"))

    costs = []
    for preset in arguments.preset or ["base", "gmm"]:
        model, words = arguments.output / preset, arguments.output / f"{preset}.json"
        work = f"Training `{preset}`" + " (resumed: not whole)" * model.exists()
        options = ["--lexicon", lexicon, "--lm", arpa, "--dev", corpus / "dev", "--preset", preset]
        costs.append(Cost(work, *measure("train", corpus / "train-clean-5", "-o", model, *options)))
        lattices = arguments.output / f"{preset}-lattices"
        used = measure("transcribe", corpus / "test", "-m", model, "-o", words, "--lattices", lattices)
        wer = asr.score(corpus / "test", words).wer
        costs.append(Cost(f"Transcribing `test` with `{preset}`, lattices written", *used, f"{wer:.1f}"))
        print(*costs[-2:], sep="\n", file=sys.stderr)

    unit = pocketsphinx_seconds(corpus / "test", lexicon, arpa)
    print(f"PS = {unit:.0f} CPU s\n\n| Work | CPU s | PS | Peak GB | WER |\n| --- | --- | --- | --- | --- |")
    for cost in costs:
        print(
            f"| {cost.work} | {cost.cpu_seconds:.0f} | {cost.cpu_seconds / unit:.2f} "
            f"| {cost.gigabytes:.1f} | {cost.result} |"
        )


if __name__ == "__main__":
    main()
