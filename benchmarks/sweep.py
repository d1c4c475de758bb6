"""WER against CPU time over beams, for `base` and for PocketSphinx."""

from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.measurements import EVERY, Measurements, seconds_of

OUR_BEAMS = ((8, 300), (10, 600), (12, 1000), (14, 1500), (17, 5000))  # with the most active HMMs
POCKETSPHINX_SHARES = (0.55, 0.7, 0.85, 1.0)  # of its default beams


def sweep_rows(figures: Measurements, picture: Path) -> Iterator[list[str]]:
    """A heading, then a row for each point of the picture."""
    curves = {
        "Consensus base": {f"{beam}, {most} HMMs": figures.our_point(beam, most) for beam, most in OUR_BEAMS},
        "PocketSphinx": {f"{share:.0%}": figures.pocketsphinx_point(share) for share in POCKETSPHINX_SHARES},
    }
    subset = figures.utterances("dev")[::EVERY]
    audio, words = seconds_of(subset), sum(len(utterance.words or ()) for utterance in subset)
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.subplots()
    yield ["Recogniser", "Beams", "CPU s for a second of audio", "WER"]
    for name, points in curves.items():
        places = {label: (seconds / audio, wer) for label, (seconds, wer) in points.items()}
        axes.plot(*zip(*places.values(), strict=True), marker="o", label=name)
        for label, (speed, wer) in places.items():
            axes.annotate(label, (speed, wer), (4, 4), textcoords="offset points", fontsize="x-small")
            yield [name, label, f"{speed:.3f}", f"{wer:.1f}"]
    axes.set(xscale="log", xlabel="CPU seconds for a second of audio", ylabel="WER, %")
    axes.set_title(f"Every {EVERY}th utterance of dev: {words:,} words")
    axes.grid(which="both", alpha=0.3)
    axes.legend()
    figure.savefig(picture)
