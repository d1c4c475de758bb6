"""Discriminative training of a Gaussian system, one stored stage an iteration."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import cache, partial
from typing import Any

from decoder.arrays import Arrays, nested, part, require
from decoder.model.dictionary import Dictionary
from decoder.model.hmms import GaussianHmms, hmms_from_arrays, hmms_to_arrays
from training.discriminative.ebw import extended_baum_welch
from training.discriminative.frame_discrimination import OneStateModel
from training.discriminative.gathering import Gathered, Gathering, aligned_frames
from training.discriminative.preparation import StoredLattices, prepare_lattices
from training.discriminative.rprop import rprop
from training.discriminative.settings import Discriminative
from training.run import Run, key_of, pack_json, unpack_json
from training.trained import Trained

CURVES = ("objective", "numerator_states", "denominator_states", "arcs")  # each is logged per frame


def _updated(settings: Discriminative, hmms: GaussianHmms, sums: Gathered, memory: Arrays) -> Arrays:
    if settings.optimiser == "ebw":
        hmms = extended_baum_welch(hmms, sums, settings.ebw, settings.update)
    else:
        hmms, memory = rprop(hmms, sums, settings.rprop, settings.update, memory)
    return {
        **nested("hmms", hmms_to_arrays(hmms)),
        **nested("memory", memory),
        **pack_json(asdict(sums.tally)),
    }


def train_discriminative(
    run: Run,
    name: str,
    settings: Discriminative,
    start: Trained,
    lattice_source: Trained,
    dictionary: Dictionary,
    evaluate: Callable[[GaussianHmms], float] | None,
) -> Trained:
    """The iteration with the fewest errors by `evaluate`, which may be the start; without it, the last.

    The `run` stores the iterations of the system with this `name`. `settings` choose the criterion and the
    optimiser. `lattice_source` decodes the data of `start`, with the `dictionary`.
    """
    criterion, data, hmms = settings.criterion, start.data, start.system.hmms

    @cache
    def competitors() -> StoredLattices | OneStateModel:
        if criterion.kind != "fd":
            return prepare_lattices(run, settings.lattices, criterion, start, lattice_source, dictionary)
        occupancy = run.total(partial(aligned_frames, start.system.hmms, dictionary), data.chunks)
        return OneStateModel.of(start.system.hmms.acoustic, occupancy, criterion)

    def iterate(task: str, hmms: GaussianHmms, memory: Arrays) -> Arrays:
        sums = run.total(Gathering(settings, hmms, dictionary, competitors()).gather, data.chunks, task)
        if not sums.tally.frames:
            reasons = "".join(f" {utterance}: {reason}" for utterance, reason in sums.tally.left_out[:1])
            require(False, f"{name} has no utterance to train on.{reasons}")
        return _updated(settings, hmms, sums, memory)

    def error_rate(hmms: GaussianHmms) -> float | None:
        return None if evaluate is None else float(evaluate(hmms))

    inputs = [(trained.data.key, hmms_to_arrays(trained.system.hmms)) for trained in (start, lattice_source)]
    key = key_of("start", start.key, inputs[0])
    best, lowest = (0, key, hmms), error_rate(hmms)
    log: dict[str, Any] = {curve: [] for curve in CURVES} | {"wer": [] if lowest is None else [lowest]}
    if lowest is not None:
        run.observer.noted(f"{name}: WER {lowest:.2f}% at the start")
    recipe = key_of("recipe", inputs, dictionary.to_arrays(), replace(settings, iterations=1))
    memory: Arrays = {}
    left_out: dict[str, str] = {}
    for iteration in range(1, settings.iterations + 1):
        key = key_of(name, recipe, start.key, iteration)
        arrays = run.stage(key, partial(iterate, f"Training {name}, iteration {iteration}", hmms, memory))
        hmms, memory, tally = (
            hmms_from_arrays(part("hmms", arrays)),
            part("memory", arrays),
            unpack_json(arrays),
        )
        for utterance, reason in tally["left_out"]:
            if utterance not in left_out:
                run.observer.left_out(utterance, reason)
                left_out[utterance] = reason
        for curve in CURVES:
            log[curve].append(tally[curve] / tally["frames"])
        note = f"{name}: iteration {iteration} starts from an objective of {log['objective'][-1]:.5f} a frame"
        errors = error_rate(hmms)
        if errors is not None:
            log["wer"].append(errors)
            note += f" and ends with WER {errors:.2f}%"
        run.observer.noted(note)
        if errors is None or lowest is None or errors < lowest:
            best, lowest = (iteration, key, hmms), errors

    log["kept_iteration"], key, hmms = best
    log |= {"left_out": left_out, "warp_factors": start.log.get("warp_factors", {})}
    # The start's gender-dependent means would undo the training.
    system = replace(start.system, hmms=hmms, genders={}) if log["kept_iteration"] else start.system
    return Trained(system, data, log, key)
