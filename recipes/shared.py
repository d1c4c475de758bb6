"""What the recipes have in common: options, fetching a corpus, and tables of results."""

import argparse
import shutil
import sys
import tarfile
import tempfile
import urllib.request
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import asr

# For a pass that others rescore: the default beams, where the presets prune harder.
DENSE_LATTICES = {"beams": {"most_active": 2000, "look_ahead": 1.5, "history_beam": 0, "word_end_share": 1}}


def parser_for(description: str | None, corpus: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("corpus", type=Path, help=corpus)
    parser.add_argument("-o", "--output", type=Path, default=Path("work"), help="for models; default: work")
    parser.add_argument("--jobs", type=int, help="default: one for each core")
    return parser


def run(main: Callable[[], None]) -> None:
    try:
        main()
    except asr.InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)


def first_in(folder: Path, *names: str) -> Path:
    """The first of these that is there."""
    for name in names:
        if (folder / name).exists():
            return folder / name
    raise asr.InputError(
        folder, f"has no {' or '.join(names)}. Name the corpus's folder, or pass --download."
    )


def download(url: str, folder: Path, name: str, member: str | None = None) -> None:
    """Makes `folder / name` from the file at `url`, or from a `member` of that archive, if need be."""
    if (folder / name).exists():
        return
    print(f"Downloading {url}", file=sys.stderr)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with (
            tempfile.TemporaryDirectory(dir=folder) as scratch,
            urllib.request.urlopen(url, timeout=60) as source,
        ):
            if member is None:
                with Path(scratch, name).open("wb") as file:
                    shutil.copyfileobj(source, file)
            else:
                with tarfile.open(fileobj=source, mode="r|*") as archive:
                    archive.extractall(scratch, filter="data")
            Path(scratch, member or name).rename(folder / name)
    except (OSError, tarfile.TarError) as error:
        raise asr.InputError(
            url, f"could not be fetched ({error}). Try again, or put {name} in {folder}."
        ) from error


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown. Numbers with a fraction get one decimal."""
    for row in (header, ["---"] * len(header), *rows):
        cells = (
            f"{cell:.1f}" if isinstance(cell, float) else "" if cell is None else str(cell) for cell in row
        )
        print(f"| {' | '.join(cells)} |")
    print(flush=True)


def weighted(corpus: asr.Corpus, weight: float) -> asr.Corpus:
    return replace(corpus, utterances=tuple(replace(each, weight=weight) for each in corpus.utterances))


def gain_and_significance(before: asr.Score | None, after: asr.Score) -> tuple[float | None, str | None]:
    """The percentage of errors removed, and the p of the matched-pairs test."""
    if before is None or not before.wer:
        return None, None
    p = asr.compare(before, after).p_value
    shown = None if p is None else "< 0.001" if p < 0.001 else f"{p:.3f}" if p < 0.01 else f"{p:.2f}"
    return 100 * (1 - after.wer / before.wer), shown


def with_contrasts(recognizer: asr.Recognizer) -> tuple[asr.Recognizer, list[str]]:
    """Adds the rows of Hain et al.'s Table 5: no full variance, no confusion network, and ROVER.

    A branch's networks are also clustered without phonetic similarity.
    """
    added: dict[str, Mapping[str, Any]] = {}
    order = []
    for name, step in recognizer.passes.items():
        own: dict[str, Mapping[str, Any]] = {}
        if step["combine"]:
            own[f"{name} by ROVER"] = {"combine": step["combine"], "rover": True}
        elif step["consensus"]:
            kept = {key: step[key] for key in ("scales", "pronunciations", "beams")}
            own[f"{name} no CN"] = {**kept, "lattices": name, "consensus": False}
            if any(name in other["combine"] for other in recognizer.passes.values()):
                by_time = {"phonetic_similarity": False, "posterior_scale": step["posterior_scale"]}
                own[f"{name} by time alone"] = {**kept, "lattices": name, **by_time}
        if step["supervision"] and step["adaptation"]["full_variance"]:
            without = {**step["adaptation"], "full_variance": None}
            own[f"{name} no FV/CN"] = {**step, "adaptation": without, "consensus": False}
        added |= own
        order += [name, *own]
    return recognizer.with_passes(added), order


def report_passes(
    model: Path, test: asr.Corpus | Path, jobs: int | None, **scoring: Any
) -> dict[str, asr.Batch]:
    """Prints WER, NCE and CPU time for each pass. A contrast's time is what it adds to its pass.

    A pass is set against its best path, and a combination against its best branch.
    """
    recognizer, order = with_contrasts(asr.Recognizer.load(model))
    with asr.Progress() as progress:
        batches = recognizer.transcribe_passes(test, order, jobs=jobs, observer=progress)
    scores = {name: asr.score(test, batch.transcripts, **scoring) for name, batch in batches.items()}
    rows = []
    for name, result in scores.items():
        others = [
            other for other in (f"{name} no CN", *recognizer.passes[name]["combine"]) if other in scores
        ]
        against = min(others, key=lambda other: scores[other].wer, default="")
        measures = result.wer, result.nce and f"{result.nce:.3f}", round(batches[name].cpu_seconds)
        rows.append((name, *measures, against, *gain_and_significance(scores.get(against), result)))
    for problem in batches[order[-1]].failures:
        print(problem, file=sys.stderr)
    print_table(["Pass", "WER", "NCE", "CPU s", "Against", "Gain %", "p"], rows)
    return batches
