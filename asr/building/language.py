"""The language models of a new model, from an ARPA file, from texts, or from the transcripts."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass

from asr.building.material import digest
from asr.errors import PathName, Problem
from asr.files.arpa import load_arpa
from asr.text.language_models import build_language_models
from decoder.arrays import Arrays, nested, part
from decoder.model.lexicon import Lexicon
from training.data import Recording
from training.lm import LanguageModels, LanguageModelSettings, estimate_ngrams
from training.run import Run, key_of, pack_json, unpack_json

PARTS = ("first", "full", "classes")

Estimate = tuple[dict[str, Arrays], float, list[Problem]]  # parts, the class model's weight, and warnings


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
    pieces: Lexicon | None = None  # where its units are word pieces
    piece_count: int = 0  # as many as were asked for


def build_language(
    run: Run,
    sources: LanguageSources,
    vocabulary: Sequence[str],
    spoken: Sequence[Recording],
    held_out: Sequence[Recording],
) -> Language:
    """The `held_out` transcripts set the texts' weights, and are in no model."""
    transcripts, development = (sorted(item.words for item in group) for group in (spoken, held_out))

    def estimate() -> Estimate:
        if sources.arpa is not None:
            return {"first": load_arpa(sources.arpa, sources.encoding).automaton().to_arrays()}, 0.0, []
        if not sources.texts:
            model = estimate_ngrams(transcripts, sources.settings.first_pass_order, vocabulary)
            return {"first": model.automaton().to_arrays()}, 0.0, []
        run.observer.noted("Estimating language models")
        models, warnings = build_language_models(
            sources.texts,
            vocabulary,
            development,
            sources.settings,
            transcripts=transcripts,
            encoding=sources.encoding,
        )
        return with_rescoring(models), models.class_weight, warnings

    if sources.arpa is not None:
        key = key_of("language", digest(sources.arpa), sources.encoding)
    else:
        texts = list(map(digest, sources.texts))
        key = key_of(
            "language", texts, sources.encoding, sources.settings, vocabulary, transcripts, development
        )
    return language_stage(run, key, estimate)


def with_rescoring(models: LanguageModels) -> dict[str, Arrays]:
    return {
        "first": models.first_pass.automaton().to_arrays(),
        "full": models.rescoring.automaton().to_arrays(),
        "classes": models.class_model.to_arrays(),
    }


def language_stage(run: Run, key: str, estimate: Callable[[], Estimate]) -> Language:
    def compute() -> Arrays:
        parts, class_weight, warnings = estimate()
        arrays = dict(pack_json({"class_weight": class_weight, "warnings": list(map(asdict, warnings))}))
        for name in parts:
            arrays |= nested(name, parts[name])
        return arrays

    stored = run.stage(key, compute)
    notes = unpack_json(stored)
    parts: dict[str, Arrays] = {
        f"language.{name}": arrays for name in PARTS if (arrays := part(name, stored))
    }
    return Language(parts, notes["class_weight"], [Problem(**warning) for warning in notes["warnings"]])
