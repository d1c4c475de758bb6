"""The language models of a new model, from an ARPA file, from texts, or from the transcripts."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

from asr.building.material import digest
from asr.errors import PathName, Problem
from asr.files.arpa import load_arpa
from asr.text.language_models import build_language_models
from decoder.arrays import Arrays, nested, part
from training.data import Recording
from training.lm import LanguageModelSettings, estimate_ngrams
from training.run import Run, key_of, pack_json, unpack_json


@dataclass(frozen=True)
class LanguageSources:
    arpa: PathName | None
    texts: tuple[PathName, ...]
    encoding: str | None
    settings: LanguageModelSettings


@dataclass(frozen=True)
class Language:
    parts: dict[str, Arrays]  # by their names in a model
    class_weight: float
    warnings: list[Problem]


def build_language(
    run: Run,
    sources: LanguageSources,
    vocabulary: Sequence[str],
    spoken: Sequence[Recording],
    held_out: Sequence[Recording],
) -> Language:
    """The `held_out` transcripts set the texts' weights, and are in no model."""
    transcripts, development = (sorted(item.words for item in group) for group in (spoken, held_out))

    def compute() -> Arrays:
        notes: dict[str, object] = {"class_weight": 0.0, "warnings": []}
        if sources.arpa is not None:
            parts = {"first": load_arpa(sources.arpa, sources.encoding).automaton().to_arrays()}
        elif not sources.texts:
            model = estimate_ngrams(transcripts, sources.settings.first_pass_order, vocabulary)
            parts = {"first": model.automaton().to_arrays()}
        else:
            run.observer.noted("Estimating language models")
            models, warnings = build_language_models(
                sources.texts,
                vocabulary,
                development,
                sources.settings,
                transcripts=transcripts,
                encoding=sources.encoding,
            )
            parts = {
                "first": models.first_pass.automaton().to_arrays(),
                "full": models.rescoring.automaton().to_arrays(),
                "classes": models.class_model.to_arrays(),
            }
            notes = {"class_weight": models.class_weight, "warnings": list(map(asdict, warnings))}
        return {
            **pack_json(notes),
            **{key: array for name in parts for key, array in nested(name, parts[name]).items()},
        }

    if sources.arpa is not None:
        key = key_of("language", digest(sources.arpa), sources.encoding)
    else:
        texts = list(map(digest, sources.texts))
        key = key_of(
            "language", texts, sources.encoding, sources.settings, vocabulary, transcripts, development
        )
    stored = run.stage(key, compute)
    notes = unpack_json(stored)
    parts: dict[str, Arrays] = {
        f"language.{name}": arrays for name in ("first", "full", "classes") if (arrays := part(name, stored))
    }
    return Language(parts, notes["class_weight"], [Problem(**warning) for warning in notes["warnings"]])
