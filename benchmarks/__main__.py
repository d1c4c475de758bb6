"""Speed and memory on LibriSpeech, beside the peers'. docs/speed.md gives the method.

Figures are kept in FOLDER/figures. Run again, it measures only those that are missing.
"""

import argparse
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from asr import InputError
from asr.files.atomic import write_lines
from benchmarks.measurements import STEPS, Measurements
from benchmarks.rows import ROWS, stage_rows
from benchmarks.sweep import sweep_rows

SWEEP = "beams"
EARLIER = "\N{DAGGER}"


def _markdown(rows: Iterable[Sequence[str]]) -> list[str]:
    heading, *body = rows
    return [*(f"| {' | '.join(row)} |" for row in [heading, ["---"] * len(heading), *body]), ""]


def report(figures: Measurements, chosen: Sequence[str]) -> Iterator[str]:
    earlier: dict[str, str] = {}
    table = [["Work", "Ours", "Against", "Result", "Kaldi, measured elsewhere"]]
    for name in (name for name in ROWS if name in chosen):
        lines = list(ROWS[name](figures))
        table += [[work + f" {EARLIER}" * bool(figures.ledger.earlier), *rest] for work, *rest in lines]
        earlier |= figures.ledger.earlier
        figures.ledger.earlier.clear()
    if table[1:]:
        yield from _markdown(table)
    if trained := [step for step in STEPS if f"train-{step}" in chosen]:
        yield from _markdown(stage_rows(figures, trained[-1]))
    if SWEEP in chosen:
        yield from _markdown(sweep_rows(figures, figures.folder / "beams.png"))
    yield from (f"Transcribing with `{name}` used {path}." for name, path in figures.models.items())
    earlier |= figures.ledger.earlier
    for start in sorted(set(earlier.values())):
        names = ", ".join(name for name in earlier if earlier[name] == start)
        yield f"{EARLIER} From the earlier start of {start[:16]} UTC: {names}."


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    needs = "train-clean-5, train-more, dev, test, lexicon.txt and trigram.arpa.gz"
    parser.add_argument("corpus", type=Path, metavar="LIBRISPEECH", help=f"with {needs}")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FOLDER")
    names = [*ROWS, SWEEP]
    parser.add_argument("--only", action="append", choices=names, metavar="ROW", help=", ".join(names))
    for preset in ("base", "gmm", "full"):
        parser.add_argument(
            f"--{preset}", type=Path, metavar="MODEL", help="transcribe with this, not a new one"
        )
    arguments = parser.parse_args()
    for name in ("train-clean-5", "dev", "test", "lexicon.txt", "trigram.arpa.gz"):
        if not (arguments.corpus / name).exists():
            parser.error(f"{arguments.corpus} has no {name}")
    models = {preset: path for preset in ("base", "gmm", "full") if (path := getattr(arguments, preset))}
    try:
        arguments.output.mkdir(parents=True, exist_ok=True)
        lines = list(
            report(Measurements(arguments.corpus, arguments.output, models), arguments.only or names)
        )
        write_lines(arguments.output / "table.md", lines)
    except (InputError, OSError) as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit("Stopped. The same command goes on from here.")
    print(*lines, sep="\n")


if __name__ == "__main__":
    main()
