"""The papers' comparisons of discriminative training, on LibriSpeech, with their figures beside ours.

    python -m recipes.discriminative LIBRISPEECH [--only ROW]... [--test] [--search ROW]... [--more]

The start has about 1,000 Gaussians an hour, on derivatives and unadapted, as in the papers. Rows
rescore that start's lattices of the development speakers, who also choose each row's iteration. With --test,
they rescore the test set's too, or, for a row in --search, search it anew. --more adds the set
train-more to the training data.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import asr
from recipes.librispeech import LibriSpeech
from recipes.shared import DENSE_LATTICES, first_in, parser_for, print_table, run

SCALE = 0.04
LATTICES = {"acoustic_scale": SCALE, "beams": {"beam": 10, "most_active": 1500}}
PLAIN = {"cancel": False, "prior_frames": 0, "weight_prior_frames": 0}  # extended Baum-Welch as in 2000
SINGLE = {
    "start": "bootstrap",
    "splice": 0,
    "size": 0.4,
    "gaussians": 1,
    "schedule": {"iterations": 3, "growing": 0, "realign_before": [3], "baum_welch": 0},
}
MLLR = {"supervision": "P1", "adaptation": {"fmllr": False, "mllr": "block"}}


@dataclass(frozen=True)
class Row:
    what: str
    paper: str = ""  # its relative gain over maximum likelihood
    system: str | dict[str, Any] = "bootstrap"  # a name, or how to train one
    against: str = "P1"
    step: dict[str, Any] = field(default_factory=dict)


def trained(criterion: dict[str, Any], **settings: Any) -> dict[str, Any]:
    defaults = {"start": "bootstrap", "lattices_from": "bootstrap", "iterations": 3, "lattices": LATTICES}
    return {
        "method": "discriminative",
        **defaults,
        "criterion": {"acoustic_scale": SCALE, **criterion},
        **settings,
    }


MMIE = {"boost": 0}
FD = {"kind": "fd"}  # with a D for each Gaussian: the paper's, for each phone, moves more slowly
ROWS = {
    "P1": Row("Maximum likelihood"),
    "boosted": Row("Boosted MMI with I-smoothing", "", trained({})),
    "mmie": Row("MMIE: exact match, unigram, E = 2", "3.7", trained(MMIE, ebw=PLAIN)),
    "e1": Row("E = 1", "5.0", trained(MMIE, ebw={**PLAIN, "e": 1})),
    "halfmax": Row("E = halfmax", "overtrains less", trained(MMIE, ebw={**PLAIN, "constant": "halfmax"})),
    "lm-scaling": Row(
        "Language-model scaling",
        "-0.8",
        trained({**MMIE, "acoustic_scale": 1, "language_scale": 12}, ebw=PLAIN),
    ),
    "bigram": Row("Bigram", "3.3", trained(MMIE, ebw=PLAIN, lattices={**LATTICES, "order": 2})),
    "full-search": Row("Full search", "as exact match", trained({**MMIE, "search": "full"}, ebw=PLAIN)),
    "mce": Row(
        "Lattice MCE, Rprop",
        "13.4",
        trained({"kind": "mce", "loss": "linear"}, optimiser="rprop", rprop={"first_step": 0.04}),
    ),
    "smbr": Row("sMBR", "21", trained({"kind": "smbr"})),
    "mpe": Row("MPE", "", trained({"kind": "mpe"}, ebw={"prior_frames": 25})),
    "fd": Row("Frame discrimination", "6.0-8.3", trained(FD)),
    "single": Row("One Gaussian a state", "", SINGLE),
    "single-fd": Row(
        "One Gaussian: frame discrimination",
        "10.4-20.3",
        trained(FD, start="single", iterations=10),
        "single",
    ),
    "single-mmie": Row(
        "One Gaussian: MMIE", "8.6 with two", trained(MMIE, start="single", ebw=PLAIN), "single"
    ),
    "mllr": Row("MLLR on maximum likelihood", "5.6", step=MLLR),
    "mllr-mmie": Row("MLLR on MMIE", "6.1", "mmie", "mmie", MLLR),
}


def configuration(names: list[str]) -> dict[str, Any]:
    systems = {name: row.system for name, row in ROWS.items() if isinstance(row.system, dict)}
    passes = {}
    for name in names:
        system = name if name in systems else ROWS[name].system
        lattices = name != "P1" and "P1"
        passes[name] = {"system": system, "lattices": lattices, "consensus": False, **ROWS[name].step}
    passes["P1"] |= DENSE_LATTICES
    return {"systems": systems, "passes": passes}


def gain(wer: dict[str, float], name: str) -> float | None:
    before = wer.get(ROWS[name].against)
    return 100 * (1 - wer[name] / before) if before and name not in ("P1", "single") else None


def report_test(model: Path, test: Path, names: list[str], searching: list[str], jobs: int | None) -> None:
    recognizer = asr.Recognizer.load(model)
    anew = {own for name in searching for own in (name, ROWS[name].against)} & set(names) - {"P1"}
    searches = {f"{name}, anew": {**recognizer.passes[name], "lattices": False} for name in sorted(anew)}
    with asr.Progress() as progress:
        batches = recognizer.with_passes(searches).transcribe_passes(test, jobs=jobs, observer=progress)
    wer = {name: asr.score(test, batch.transcripts).wer for name, batch in batches.items()}
    searched = {"P1": wer["P1"]} | {name: wer[f"{name}, anew"] for name in anew}
    rows = [
        (
            name,
            wer[name],
            gain(wer, name),
            *((searched[name], gain(searched, name)) if name in searched else ("", "")),
        )
        for name in names
    ]
    print_table(["Row", "Test WER", "Gain %", "Searching anew", "Gain %"], rows)


def main() -> None:
    parser = parser_for(__doc__, "the folder with the sets, the lexicon and the trigram")
    parser.add_argument("--only", action="append", choices=ROWS, metavar="ROW", help=f"of {', '.join(ROWS)}")
    parser.add_argument("--test", action="store_true")
    parser.add_argument("--search", action="append", choices=ROWS, default=[], metavar="ROW")
    parser.add_argument("--more", action="store_true")
    arguments = parser.parse_args()
    wanted = {"P1", *(name for only in arguments.only or ROWS for name in (only, ROWS[only].against))}
    names, corpus = [name for name in ROWS if name in wanted], LibriSpeech(arguments.corpus)
    training = corpus.train_model(
        arguments.output,
        "discriminative",
        corpora=[corpus.train, *([first_in(corpus.folder, "train-more")] if arguments.more else [])],
        preset="base",
        config=configuration(names),
        jobs=arguments.jobs,
    )

    wer = {name: training.record["passes"][name]["best_path_wer"] for name in names}
    rows = []
    for name in names:
        log = training.record["systems"].get(name, {})
        states = [f"{log[side][0]:.2f}" for side in ("numerator_states", "denominator_states") if side in log]
        curve = " ".join(f"{rate:.1f}" for rate in log.get("wer", [])[1:])
        rows.append(
            (name, ROWS[name].what, curve, wer[name], gain(wer, name), ROWS[name].paper, " / ".join(states))
        )
    print_table(
        ["Row", "System", "By iteration", "WER", "Gain %", "Paper's gain %", "States above 0.01"], rows
    )
    if arguments.test:
        report_test(training.model, corpus.test, names, arguments.search, arguments.jobs)


if __name__ == "__main__":
    run(main)
