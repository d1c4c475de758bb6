"""Discriminative training of a Gaussian system, one stored stage an iteration."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from decoder.arrays import Arrays, nested, part, require
from decoder.model.dictionary import Dictionary
from decoder.model.full_gaussians import chunks
from decoder.model.hmms import GaussianHmms, hmms_from_arrays, hmms_to_arrays
from decoder.model.mixtures import Mixtures, Statistics
from training.data import Data
from training.discriminative.ebw import extended_baum_welch
from training.discriminative.frame_discrimination import OneStateModel
from training.discriminative.gathering import Gathered, Gathering, aligned_frames
from training.discriminative.preparation import StoredLattices, prepare_lattices
from training.discriminative.rprop import rprop
from training.discriminative.settings import Discriminative
from training.run import Observer, Run, key_of, pack_json, unpack_json
from training.trained import Trained

CURVES = ("objective", "numerator_states", "denominator_states", "arcs")  # each is logged per frame
LEAST_SHARE_GAINED = 0.25  # of the gain that an update expected; with less, it went too far
REVISED = 2  # in the keys of frame discrimination and full searches, whose first stored results were unsound


@dataclass(frozen=True)
class UpdateReport:
    """Of one update. A stage that was stored without a report has these defaults."""

    caution: float = 1.0  # the factor on D
    taken_back: bool = False  # the update before, which this one replaces
    expected_gain: float = 0.0  # in the objective, a frame, from the Gaussians
    floored_variances: float = 0.0
    floored_constants: float = 0.0

    def __str__(self) -> str:
        return (
            f"its update should gain {self.expected_gain:.5f}, and floors {self.floored_variances:.2%} of "
            f"the variances and {self.floored_constants:.2%} of the Gaussians' D"
        )


def expected_gain(old: Mixtures, new: Mixtures, difference: Statistics) -> float:
    """The rise of the auxiliary function: a Gaussian's log density is linear in its moments."""
    before, after = old.gaussians.coefficients, new.gaussians.coefficients
    return float(
        sum(np.vdot(after[rows] - before[rows], difference.moments[rows]) for rows in chunks(len(after)))
    )


class _Point(NamedTuple):
    """Where an optimiser stands."""

    hmms: GaussianHmms
    memory: Arrays


class _Step(NamedTuple):
    """The last update."""

    origin: _Point
    objective: float  # there, a frame
    report: UpdateReport


@dataclass(frozen=True)
class _Optimiser:
    run: Run
    settings: Discriminative
    data: Data
    dictionary: Dictionary
    competitors: Callable[[], StoredLattices | OneStateModel]

    def iterate(self, task: str, point: _Point, last: _Step | None) -> Arrays:
        """D grows once steps have begun to undo each other. One that lowered the objective is taken back."""
        sums, backoff = self._gather(task, point.hmms), self.settings.ebw.backoff
        if last is None or backoff == 1:
            return self._updated(point, sums, UpdateReport())
        gain = sums.tally.objective / sums.tally.frames - last.objective
        if gain < 0:
            del sums
            retreat = UpdateReport(backoff * last.report.caution, taken_back=True)
            return self._updated(last.origin, self._gather(task, last.origin.hmms), retreat)
        stalled = gain < LEAST_SHARE_GAINED * last.report.expected_gain
        return self._updated(point, sums, UpdateReport(last.report.caution * (backoff if stalled else 1.0)))

    def _gather(self, task: str, hmms: GaussianHmms) -> Gathered:
        gathering = Gathering(self.settings, hmms, self.dictionary, self.competitors())
        sums = self.run.total(gathering.gather, self.data.in_groups(hmms.acoustic.moment_count), task)
        reasons = "".join(f" {utterance}: {reason}" for utterance, reason in sums.tally.left_out[:1])
        require(sums.tally.frames > 0, f"there is no utterance to train on.{reasons}")
        return sums

    def _updated(self, point: _Point, sums: Gathered, report: UpdateReport) -> Arrays:
        settings, (hmms, memory), caution = self.settings, point, report.caution
        if settings.optimiser == "ebw":
            update = extended_baum_welch(hmms, sums, settings.ebw, settings.update, caution)
        else:
            update, memory = rprop(hmms, sums, settings.rprop, settings.update, memory, caution)
        criterion = settings.criterion
        scale = criterion.frame_scale if criterion.kind == "fd" else criterion.acoustic_scale
        gain = scale * expected_gain(hmms.acoustic, update.hmms.acoustic, sums.difference) / sums.tally.frames
        report = UpdateReport(
            caution, report.taken_back, gain, update.floored_variances, update.floored_constants
        )
        return {
            **nested("hmms", hmms_to_arrays(update.hmms)),
            **nested("memory", memory),
            **pack_json({**asdict(sums.tally), "report": asdict(report)}),
        }


def train_discriminative(
    run: Run,
    name: str,
    settings: Discriminative,
    start: Trained,
    lattice_source: Trained,
    dictionary: Dictionary,
    evaluate: Callable[[GaussianHmms], float] | None,
    marker: Trained | None = None,
) -> Trained:
    """The iteration with the fewest errors by `evaluate`, which may be the start; without it, the last.

    The `run` stores the iterations of the system with this `name`. `settings` choose the criterion and the
    optimiser. `lattice_source` decodes the data of `start`, with the `dictionary`. A `marker` on the same
    tree times the phones in place of `start`.
    """
    criterion, data, marking = settings.criterion, start.data, marker or start
    trees = (key_of("tree", each.system.hmms.tree.to_arrays()) for each in (start, marking))
    require(len(set(trees)) == 1, "the system that marks the phones has another tree.")

    @cache
    def competitors() -> StoredLattices | OneStateModel:
        if criterion.kind != "fd":
            return prepare_lattices(run, settings.lattices, criterion, marking, lattice_source, dictionary)
        occupancy = run.total(partial(aligned_frames, start.system.hmms, dictionary), data.chunks)
        return OneStateModel.of(start.system.hmms.acoustic, occupancy, criterion)

    sources = [start, lattice_source, *([marker] if marker else [])]
    inputs = [(trained.data.key, hmms_to_arrays(trained.system.hmms)) for trained in sources]
    revision = [REVISED] if criterion.kind == "fd" or criterion.search == "full" else []
    of_updates = replace(settings, iterations=1, tolerance=0.0)
    recipe = key_of("recipe", inputs, dictionary.to_arrays(), of_updates, *revision)
    keys = [key_of("start", start.key, inputs[0])]
    del inputs
    log: dict[str, Any] = {curve: [] for curve in (*CURVES, *asdict(UpdateReport()), "wer")} | {
        "left_out": {}
    }
    optimiser = _Optimiser(run, settings, data, dictionary, competitors)
    point, last = _Point(start.system.hmms, {}), None
    if evaluate is not None:
        log["wer"].append(float(evaluate(point.hmms)))
        run.observer.noted(f"{name}: WER {log['wer'][0]:.2f}% at the start")
    for iteration in range(1, settings.iterations + 1):
        keys.append(key_of(name, recipe, start.key, iteration))
        task = f"Training {name}, iteration {iteration}"
        arrays = run.stage(keys[-1], partial(optimiser.iterate, task, point, last))
        tally = unpack_json(arrays)
        report = UpdateReport(**tally.get("report", {}))
        note = f"{name}: iteration {iteration} {_logged(run.observer, log, tally, report)}"
        last = _Step(last.origin if last and report.taken_back else point, log["objective"][-1], report)
        point = _Point(hmms_from_arrays(part("hmms", arrays)), part("memory", arrays))
        if evaluate is not None:
            log["wer"].append(float(evaluate(point.hmms)))
            note += f"; it ends with WER {log['wer'][-1]:.2f}%"
        run.observer.noted(note)

    kept = _best_iteration(log["wer"], settings.tolerance) if log["wer"] else settings.iterations
    log |= {"kept_iteration": kept, "warp_factors": start.log.get("warp_factors", {})}
    if not kept:
        return Trained(start.system, data, log, keys[0])
    hmms = hmms_from_arrays(part("hmms", run.store.load(keys[kept])))
    # The start's gender-dependent means would undo the training.
    return Trained(replace(start.system, hmms=hmms, genders={}), data, log, keys[kept])


def _best_iteration(rates: list[float], tolerance: float) -> int:
    near = [iteration for iteration, rate in enumerate(rates) if rate < (1 + tolerance) * min(rates)]
    return max(near, default=int(np.argmin(rates)))


def _logged(observer: Observer, log: dict[str, Any], tally: dict[str, Any], report: UpdateReport) -> str:
    """Adds an iteration to the `log`, and describes it."""
    for utterance, reason in tally["left_out"]:
        if utterance not in log["left_out"]:
            observer.left_out(utterance, reason)
            log["left_out"][utterance] = reason
    for curve in CURVES:
        log[curve].append(tally[curve] / tally["frames"])
    for curve, value in asdict(report).items():
        log[curve].append(value)
    note = f"starts from an objective of {log['objective'][-1]:.5f} a frame"
    if report.taken_back:
        note = f"takes back the last update, as the objective fell, and {note}"
    if report.caution > 1:
        note += f", with D times {report.caution:g}"
    return f"{note}; {report}" if "report" in tally else note
