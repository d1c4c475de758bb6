"""Errors against the amount of training speech, for the presets base and pretrained: a table and a plot.

    python -m recipes.learning_curve LIBRISPEECH [-o FOLDER] [--minutes N]... [--plot FILE]

The subsets of train-clean-5 are drawn from all its speakers. The rates are on the development set, which
also chooses each model's two scales.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile
from matplotlib.figure import Figure

import asr
from recipes.librispeech import LibriSpeech
from recipes.shared import parser_for, print_table, run

PRESETS = ("base", "pretrained")


def drawn(corpus: asr.Corpus, minutes: float) -> tuple[asr.Corpus, float]:
    """About so many minutes of it, or all; and how many they are."""
    order = np.random.default_rng(0).permutation(len(corpus.utterances))
    ends = np.cumsum([soundfile.info(corpus.utterances[place].audio).duration / 60 for place in order])
    count = min(int(np.searchsorted(ends, minutes)) + 1, len(ends))
    utterances = tuple(corpus.utterances[place] for place in sorted(order[:count]))
    return replace(corpus, utterances=utterances), float(ends[count - 1])


def plot(rates: Mapping[float, Mapping[str, float]], path: Path) -> None:
    figure = Figure(figsize=(5.5, 3.3), layout="constrained")
    axes = figure.subplots()
    for preset in PRESETS:
        axes.plot(
            list(rates), [row[preset] for row in rates.values()], marker="o", label=f"--preset {preset}"
        )
    axes.set(
        xscale="log", xlabel="Minutes of training speech", ylabel="WER on LibriSpeech dev, %", ylim=(0, None)
    )
    axes.set_xticks(list(rates), [f"{minutes:.0f}" for minutes in rates])
    axes.minorticks_off()
    axes.legend(frameon=False)
    figure.savefig(path, dpi=120)


def main() -> None:
    parser = parser_for(__doc__, "the folder with the sets, the lexicon and the trigram")
    parser.add_argument("--minutes", type=float, action="append", help="default: 10, 60 and all")
    parser.add_argument("--plot", type=Path, help="default: learning-curve.png in the output folder")
    arguments = parser.parse_args()
    sources, rates = LibriSpeech(arguments.corpus), dict[float, dict[str, float]]()
    for wanted in arguments.minutes or [10, 60, np.inf]:
        corpus, minutes = drawn(asr.read_corpus(sources.train), wanted)
        for preset in PRESETS:
            name = f"librispeech-{preset}-{minutes:.0f}-minutes"
            training = sources.train_model(
                arguments.output, name, corpora=corpus, preset=preset, jobs=arguments.jobs
            )
            rates.setdefault(minutes, {})[preset] = training.record["passes"]["P1"]["consensus_wer"]
    print_table(["Minutes", *PRESETS], [(round(minutes), *row.values()) for minutes, row in rates.items()])
    plot(rates, arguments.plot or arguments.output / "learning-curve.png")


if __name__ == "__main__":
    run(main)
