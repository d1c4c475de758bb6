"""`asr info`: what a model holds."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from adaptation.network_system import NetworkSystem
from adaptation.system import System
from asr.cli.terminal import emit
from asr.errors import naming
from asr.model.folder import MANIFEST, Model
from asr.model.passes import Pass
from decoder.arrays import FloatArray
from decoder.model.gaussians import DiagonalGaussians
from decoder.model.phones import FIRST_SPEECH_PHONE
from frontend.speech import Speech

CONTEXTS = ("monophones", "triphones", "quinphones")


def command(
    model: Annotated[Path | None, typer.Argument(help="A model's folder or name. Default: english.")] = None,
) -> None:
    """Describe a model, and check that it is whole.

    \b
    Example:
      asr info model
    """
    emit(list(_describe(Model.open(model))))


def _describe(model: Model) -> Iterator[str]:
    front_end, dictionary, record = model.front_end, model.dictionary, model.training
    top = min(front_end.high_hz, front_end.rate / 2)
    yield f"Front end: {front_end.kind} at {front_end.rate} Hz, band {front_end.low_hz:g}-{top:g} Hz"
    yield f"Lexicon: {len(dictionary.lexicon.words):,} words, {dictionary.garbage:,} pronunciations"
    yield f"Phones: {' '.join(dictionary.phones[FIRST_SPEECH_PHONE:])}"
    language = model.language_model
    units = "word pieces" if model.word_pieces else "words"
    yield f"Language model: {len(language.words):,} {units}, {len(language.word):,} n-grams"
    if rescoring := model.rescoring_models:
        yield f"Rescoring model: {len(rescoring[0].word):,} n-grams, class weight {model.class_weight:.2f}"
    if {"hours", "utterances", "speakers"} <= record.keys():
        yield "Trained on: {hours} hours, {utterances} utterances, {speakers} speakers".format_map(record)
    if model.encoder:
        yield f"Encoder: {model.encoder.name}, SHA-256 {model.encoder.checksum}"
    yield "Systems:"
    for name in model.system_names:
        system = model.system(name)
        with naming(MANIFEST):
            traits = (
                _network(model, system) if isinstance(system, NetworkSystem) else _gaussians(model, system)
            )
        hmms = system.hmms
        yield f"  {name}: {CONTEXTS[hmms.tree.reach]}, {hmms.state_count:,} states, {', '.join(traits)}"
    yield f"Passes (first {model.passes.first}, final {model.passes.final}):"
    for name in model.passes.in_order():
        confidences = ", with confidences" if model.confidence(name) else ""
        yield f"  {name}: {_action(model.passes[name])}{confidences}{_held_out(model, name)}"


def _features(model: Model, system: System) -> FloatArray:
    """Of one frame, to show that the parts fit together."""
    return system.space.features(np.zeros((1, model.front_end.dimension), np.float32))


def _gaussians(model: Model, system: System) -> list[str]:
    mixtures = system.hmms.acoustic
    mixtures.expand(_features(model, system))
    traits = {
        "LDA": system.space.projection is not None,
        "VTLN": system.warp_judge is not None,
        "soft-tied": len(mixtures.gaussian) > mixtures.gaussian_count,
        "full covariances": not isinstance(mixtures.gaussians, DiagonalGaussians),
        "gender-dependent": bool(system.genders),
    }
    return [
        f"{mixtures.gaussian_count:,} Gaussians",
        *(trait for trait, present in traits.items() if present),
    ]


def _network(model: Model, system: NetworkSystem) -> list[str]:
    silence = Speech(model.front_end, [np.zeros(model.front_end.window_samples, np.float32)])
    network, dimension = system.hmms.acoustic, system.own_inputs(silence)[0].shape[1]
    inputs = "the encoder's states" if system.encoder else "filters" if system.filters else "cepstra"
    traits = [f"a network of {network.parameter_count:,} weights on {inputs}"]
    if system.adapted_by is not None:
        dimension += _features(model, model.gaussians(system.adapted_by)).shape[1]
        traits.append(f"adapted by {system.adapted_by}")
    network.activations(np.zeros((1, dimension), np.float32))
    return traits


def _action(step: Pass) -> str:
    if step.combine:
        return f"{'ROVER' if step.rover else 'CNC'} of {', '.join(step.combine)}"
    if step.whisper:
        return f"Whisper's decoder, timed by {step.system}"
    action = f"rescores {step.lattices}" if step.lattices else "searches"
    if step.system:
        action += f" with {step.system}"
    if step.supervision:
        action += f" adapted to {step.supervision}"
    scales = step.scales
    return f"{action}, acoustic scale 1/{1 / scales.acoustic:.3g}, word penalty {scales.word_penalty:g}"


def _held_out(model: Model, name: str) -> str:
    try:
        return f"; held-out WER {list(model.training['passes'][name].values())[-1]:.1f}%"
    except (
        LookupError,
        TypeError,
        AttributeError,
        ValueError,
        OverflowError,
    ):  # the record is for people, and may be edited
        return ""
