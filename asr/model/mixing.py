"""Mixing something new into all of a model's language models."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from asr.model.folder import Model, save_part
from decoder.lm import Automaton

MOST_CLASS_WEIGHT = 0.99  # leaves the word model a share to mix into


def with_mixture(
    model: Model, mixture: Callable[[Automaton, float], Automaton], weight: float, folder: Path
) -> Model:
    """What is mixed in has the same weight in the search as in rescoring, class model and all.

    `mixture` takes a language model and the weight of what is new. The new parts are stored in `folder`.
    """
    parts = {"language.first": save_part(folder, mixture(model.language_model, weight).to_arrays())}
    if model.rescoring_models is None:
        return model.with_parts(parts)
    full, classes = model.rescoring_models
    class_weight = (1 - weight) * min(model.class_weight, MOST_CLASS_WEIGHT) if classes else 0.0
    full = mixture(full, weight / (1 - class_weight))
    parts["language.full"] = save_part(folder, full.to_arrays())
    if classes:
        parts["language.classes"] = save_part(folder, classes.allowing(full.words).to_arrays())
    return replace(model.with_parts(parts), class_weight=class_weight)
