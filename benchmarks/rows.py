"""The table's rows: what is measured, beside its peer."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from benchmarks.measurements import SHORT_SECONDS, Measurements
from benchmarks.recognizer import Cost
from benchmarks.stages import TUNING


class Line(NamedTuple):
    work: str
    ours: str
    peer: str = ""
    result: str = ""
    kaldi: str = ""  # measured elsewhere


def _against_pocketsphinx(figures: Measurements, work: str, ours: str, seconds: float, kaldi: str) -> Line:
    unit = figures.unit()
    return Line(
        work, f"{seconds:.0f} CPU s, {ours}", f"PS = {unit:.0f} CPU s", f"{seconds / unit:.3f} PS", kaldi
    )


def _transcribing(model: str, work: str, kaldi: str, figures: Measurements) -> Iterator[Line]:
    test = figures.test(model)
    ours = f"{test['gigabytes']:.1f} GB, WER {test['wer']:.1f}"
    yield _against_pocketsphinx(figures, work, ours, test["cpu_seconds"], kaldi)


def _wide_beam(figures: Measurements) -> Iterator[Line]:
    usual, wide = figures.test("base")["wer"], figures.wide_beam_wer()
    work = "The first pass's WER against a very wide beam"
    yield Line(work, f"{usual:.2f}", f"{wide:.2f}", f"{usual - wide:+.2f}")


def _training(last: str, work: str, kaldi: str, figures: Measurements) -> Iterator[Line]:
    steps = figures.steps(last).values()
    cost = sum((step.cost for step in steps), Cost())
    tuning = sum(time for step in steps for name, time in step.stages.items() if name.startswith(TUNING))
    ours = f"{tuning:.0f} of them on `dev`, {cost.gigabytes:.2f} GB"
    work += " (stopped and resumed)" * any(step.resumed for step in steps)
    yield _against_pocketsphinx(figures, work, ours, cost.cpu_seconds, kaldi)


def _forward_pass(figures: Measurements) -> Iterator[Line]:
    work = "The network's forward pass"
    yield _against_pocketsphinx(figures, work, "in NumPy", figures.forward_pass(), "")


def _against_sgemm(
    work: str, measure: Callable[[Measurements], Any], figures: Measurements
) -> Iterator[Line]:
    ours, peer = (measure(figures)[name] for name in ("ours", "sgemm"))
    yield Line(work, f"{ours:.0f} GFLOP/s", f"`sgemm`: {peer:.0f} GFLOP/s", f"{ours / peer:.0%}")


def _instruction_sets(figures: Measurements) -> Iterator[Line]:
    found = figures.by_instruction_set()
    times = ", ".join(f"{name} {cost.cpu_seconds:.0f}" for name, (cost, _) in found.items())
    differ = [
        len(set(versions)) > 1 for versions in zip(*(lines for _, lines in found.values()), strict=True)
    ]
    result = f"{sum(differ)} of {len(differ)} utterances differ"
    yield Line("Words with each instruction set", f"{times} CPU s", "", result)


def _front_end(figures: Measurements) -> Iterator[Line]:
    seconds = figures.front_end()
    for peer in ("python_speech_features", "kaldi-native-fbank"):
        ours, theirs = seconds["MF-PLP"], seconds[peer]
        times = f"{1000 * ours:.1f} ms", f"`{peer}`: {1000 * theirs:.1f} ms"
        yield Line("Front end, one utterance", *times, f"{theirs / ours:.1f} times as fast")


def _two_workers(figures: Measurements) -> Iterator[Line]:
    trained = [(cost, parts) for cost, _, parts in (figures.fixed_size(1, jobs) for jobs in (1, 2))]
    heard = [figures.words(f"test-{jobs}-workers", "test", 1, "--jobs", jobs) for jobs in (1, 2)]
    for work, ((one, first), (two, second)) in [("training", trained), ("transcribing", heard)]:
        ours, against = (f"{cost.wall_seconds:.1f} s for {cost.cpu_seconds:.1f} CPU s" for cost in (two, one))
        result = f"{one.wall_seconds / two.wall_seconds:.2f} times as fast, "
        result += "the same result" if first == second else "ANOTHER RESULT"
        yield Line(f"Two workers against one, {work}", ours, against, result)


def _first_words(work: str, cost: Cost) -> Line:
    return Line(
        work, f"{cost.cpu_seconds:.2f} CPU s", "", f"{cost.wall_seconds:.2f} s", "190 s for its graph"
    )


def _start_up(figures: Measurements) -> Iterator[Line]:
    work = f"Command start to the words of a {SHORT_SECONDS:.0f} s file"
    yield _first_words(work, figures.first_words("start-up"))


def _new_arpa(figures: Measurements) -> Iterator[Line]:
    cost = figures.first_words("new-arpa", "--lm", figures.arpa)
    yield _first_words("A new ARPA file, until it has decoded", cost)


def _ten_times(figures: Measurements) -> Iterator[Line]:
    (large, _, _), (small, _, _) = runs = [figures.fixed_size(every, 2) for every in (1, 10)]
    ours, against = (
        f"{hours:.1f} h: {cost.cpu_seconds:.0f} CPU s, {cost.gigabytes:.2f} GB" for cost, hours, _ in runs
    )
    result = (
        f"time {large.cpu_seconds / small.cpu_seconds:.1f}, memory {large.gigabytes / small.gigabytes:.2f}"
    )
    yield Line("Ten times the audio, triphones of one size", ours, against, result)


ROWS: dict[str, Callable[[Measurements], Iterator[Line]]] = {
    "first-pass": partial(_transcribing, "base", "First pass with lattices, `base`", "1.1 PS"),
    "wide-beam": _wide_beam,
    "all-passes": partial(_transcribing, "gmm", "All passes of `gmm`", "0.9 PS"),
    "train-base": partial(_training, "base", "Training `base`", "0.8 PS"),
    "train-mmie": partial(_training, "mmie", "Training through one adapted MMIE model", "3.0 PS"),
    "train-gmm": partial(_training, "gmm", "Training `gmm` from nothing", ""),
    "train-full": partial(_training, "full", "Training `gmm`, then `full`", ""),
    "forward-pass": _forward_pass,
    "gaussians": partial(_against_sgemm, "Dense Gaussian scoring", Measurements.gaussians),
    "encoder": partial(_against_sgemm, "Whisper base's encoder", Measurements.encoder),
    "instruction-sets": _instruction_sets,
    "front-end": _front_end,
    "two-workers": _two_workers,
    "start-up": _start_up,
    "new-arpa": _new_arpa,
    "ten-times": _ten_times,
}


def stage_rows(figures: Measurements, last: str) -> Iterator[list[str]]:
    """A heading, then CPU seconds by stage and step."""
    steps = [Counter(step.stages) for step in figures.steps(last).values()]
    yield ["Stage", *(f"Step `{name}`" for name in figures.steps(last)), "CPU s"]
    for stage in dict.fromkeys(stage for step in steps for stage in step):
        times = [step[stage] for step in steps]
        yield [stage, *(f"{time:.0f}" if time >= 0.5 else "" for time in times), f"{sum(times):.0f}"]
