"""CMU's AN4: trains each preset, and scores the test set with the corpus's own language model.

python -m recipes.an4 AN4 [-o FOLDER] [--preset NAME]... [--download]
"""

from pathlib import Path

import asr
from recipes.shared import download, first_in, parser_for, print_table, report_passes, run

ARCHIVE = "https://github.com/cmusphinx/an4/archive/refs/heads/main.tar.gz"


def train_and_test(corpus: Path, output: Path, preset: str, jobs: int | None) -> None:
    """AN4 has no development set, so training holds some of its speakers out."""
    model, test = output / f"an4-{preset}", asr.read_corpus(first_in(corpus, "etc/an4_test.fileids"))
    with asr.Progress() as progress:
        asr.train(
            first_in(corpus, "etc/an4_train.fileids"),
            model,
            lm=first_in(corpus, "etc/an4.lm", "etc/an4.ug.lm"),
            preset=preset,
            work=output / "an4-work",
            jobs=jobs,
            observer=progress,
        )
    print(f"AN4 test, preset {preset}\n")
    speakers = next(iter(report_passes(model, test, jobs).values())).speakers
    genders = {utterance.speaker: utterance.gender for utterance in test.utterances}
    rows = [
        (name, genders[name], found.gender, f"{found.warp_factor:.2f}")
        for name, found in speakers.items()
        if found.warp_factor
    ]
    if rows:
        print_table(["Speaker", "Gender", "Found", "Warp factor"], sorted(rows))


def main() -> None:
    parser = parser_for(__doc__, "the folder with etc/ and wav/")
    parser.add_argument("--preset", action="append", help="default: base and gmm")
    parser.add_argument("--download", action="store_true", help="fetch the corpus if it is not there")
    arguments = parser.parse_args()
    if arguments.download:
        download(ARCHIVE, arguments.corpus.parent, arguments.corpus.name, "an4-main")
    for preset in arguments.preset or ["base", "gmm"]:
        train_and_test(arguments.corpus, arguments.output, preset, arguments.jobs)


if __name__ == "__main__":
    run(main)
