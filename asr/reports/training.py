"""The report that training leaves in a model's folder."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from asr.errors import Problem
from asr.model.passes import Passes
from asr.reports.pages import chart, render_page

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS = 2000  # of a list of words or utterances

_GENDERS = {"f": "female", "m": "male", "": "speakers"}


class Misfit(NamedTuple):
    """An utterance that was trained on, though its alignment is poor."""

    utterance: str
    fit: float
    words: Sequence[str]
    worst_word: int
    seconds: float  # from the utterance's start to that word


@dataclass(frozen=True)
class Findings:
    """What the report tells beside the model's own record."""

    misfits: Sequence[Misfit] = ()
    median_fit: float = 0.0
    left_out: Sequence[Problem] = ()
    warnings: Sequence[Problem] = ()
    uses: Mapping[str, int] = field(default_factory=dict)  # of each word of the transcripts


class _Plot(NamedTuple):
    title: str
    keys: tuple[str, ...]  # of a system's record; a second curve is dashed
    x_label: str
    y_label: str
    first_x: int = 1
    as_gain: bool = False  # systems differ in features or criterion, so their levels do not compare


_PLOTS = (
    _Plot("Maximum likelihood", ("log_likelihood",), "Iteration", "Gain in log likelihood a frame", 1, True),
    _Plot("Network training", ("cross_entropy", "held_out_cross_entropy"), "Epoch", "Cross-entropy a frame"),
    _Plot("Discriminative training", ("objective",), "Iteration", "Gain in the objective a frame", 1, True),
    _Plot("Choosing an iteration", ("wer",), "Trial (0 is the starting system)", "Held-out WER, %", 0),
)


def training_report(title: str, record: Mapping[str, Any], passes: Passes, findings: Findings) -> str:
    """The page's HTML, from the record that the manifest holds."""
    systems, results = record["systems"], record["passes"]
    rates = {name: own.get("consensus_wer", own.get("best_path_wer")) for name, own in results.items() if own}
    charts = {
        plot.title: chart(partial(_draw_curves, plot, curves))
        for plot in _PLOTS
        if (curves := _curves(systems, plot.keys))
    }
    warps: Mapping[str, float] = max((own.get("warp_factors", {}) for own in systems.values()), key=len)
    genders: Mapping[str, str] = max((own.get("genders", {}) for own in systems.values()), key=len)
    return render_page(
        "training.html",
        title,
        record=record,
        passes=passes,
        rates=rates,
        charts=charts,
        warps=[(speaker, f"{warps[speaker]:.2f}") for speaker in sorted(warps, key=warps.__getitem__)],
        warp_chart=chart(partial(_draw_warps, warps, genders)) if warps else None,
        findings=findings,
        left_out=[(str(problem),) for problem in findings.left_out],
        warnings=[(str(problem),) for problem in findings.warnings],
        missing=list(record["missing_words"].items()),
        guessed=[
            (word, " | ".join(variants), findings.uses.get(word, ""))
            for word, variants in record["guessed_words"].items()
        ],
        most_rows=MOST_ROWS,
    )


def _curves(systems: Mapping[str, Any], keys: Sequence[str]) -> dict[str, list[list[float]]]:
    """A system that only repeats the curve of the one that it starts from is not drawn."""
    curves: dict[str, list[list[float]]] = {}
    for name, own in systems.items():
        found = [own.get(key, []) for key in keys]
        if any(found) and found not in curves.values():
            curves[name] = found
    return curves


def _draw_curves(plot: _Plot, curves: Mapping[str, list[list[float]]], axes: "Axes") -> None:
    for number, (name, own) in enumerate(curves.items()):
        for values, style, label in zip(own, ("-", "--"), (name, f"{name}, held out"), strict=False):
            if values:
                axes.plot(
                    range(plot.first_x, plot.first_x + len(values)),
                    [value - values[0] * plot.as_gain for value in values],
                    style,
                    color=f"C{number}",
                    marker=".",
                    label=f" {label}",  # a legend leaves out a label that begins with an underscore
                )
    axes.set(xlabel=plot.x_label, ylabel=plot.y_label)
    axes.locator_params(axis="x", integer=True)
    axes.legend(frameon=False, fontsize="small")


def _draw_warps(warps: Mapping[str, float], genders: Mapping[str, str], axes: "Axes") -> None:
    below: Counter[float] = Counter()
    for gender, label in _GENDERS.items():
        counts = Counter(round(warps[name], 2) for name in warps if genders.get(name, "") == gender)
        if counts:
            bottoms = [below[factor] for factor in counts]
            axes.bar(list(counts), list(counts.values()), 0.016, bottoms, label=label)
            below += counts
    axes.set(xlabel="Warp factor", ylabel="Speakers", ylim=(0, 1.05 * max(below.values())))
    axes.locator_params(axis="y", integer=True)
    if genders:
        axes.legend(frameon=False, fontsize="small")
