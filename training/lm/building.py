"""All of a recogniser's language models, from one or more texts (Hain et al. 2000, section 9.2)."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from decoder.lm import ClassModel, NgramModel
from decoder.lm.ngram import MAX_ORDER
from training.lm.class_model import class_model_of
from training.lm.clustering import ClassSettings
from training.lm.counts import count_ngrams
from training.lm.interpolation import fit_weights, interpolate
from training.lm.kneser_ney import kneser_ney
from training.lm.pruning import prune
from training.lm.text import Text


@dataclass(frozen=True)
class LanguageModelSettings:
    """The orders and sizes of the language models for the first pass and for rescoring."""

    first_pass_order: int = 3
    first_pass_ngrams: int = 1_500_000  # at most; a smaller model is not pruned
    rescoring_order: int = 4
    rescoring_ngrams: int = 8_000_000
    class_weight: float = 0.3  # where there are no development sentences to fit it on
    classes: ClassSettings = field(default_factory=ClassSettings)

    def __post_init__(self) -> None:
        orders = self.first_pass_order, self.rescoring_order, self.classes.order
        if not all(1 <= order <= MAX_ORDER for order in orders):
            raise ValueError(f"an n-gram order must be 1 to {MAX_ORDER}")
        if min(self.first_pass_ngrams, self.rescoring_ngrams) < 1:
            raise ValueError("a model's number of n-grams must be at least 1")
        if not 0 <= self.class_weight <= 1:
            raise ValueError("class_weight must be 0 to 1")


@dataclass(frozen=True)
class LanguageModels:
    """All three have the same words, in the same order."""

    first_pass: NgramModel
    rescoring: NgramModel
    class_model: ClassModel
    class_weight: float  # of the class model in its linear interpolation with `rescoring`
    text_weights: tuple[float, ...]  # one for each text, or a single 1 where they were pooled


def train_language_models(
    texts: Sequence[Text], development: Sequence[Sequence[str]], settings: LanguageModelSettings
) -> LanguageModels:
    """The models for the first pass and for rescoring, of the sizes that the `settings` give.

    With `development` sentences, which the `texts` must not hold, the texts' models are merged with fitted
    weights. Without, the texts are pooled.
    """
    sources = texts if development else [Text.joined(texts)]
    first_passes, rescorings = zip(*(_word_models(text, settings) for text in sources), strict=True)
    weights = fit_weights(rescorings, development) if len(sources) > 1 else [1.0]
    # Each step lets go of the unpruned models before the next, as they are most of the memory.
    rescoring = interpolate(rescorings, weights)
    del rescorings
    rescoring = prune(rescoring, max_ngrams=settings.rescoring_ngrams)
    first_pass = rescoring
    if (settings.first_pass_order, settings.first_pass_ngrams) != (
        settings.rescoring_order,
        settings.rescoring_ngrams,
    ):
        first_pass = prune(interpolate(first_passes, weights), max_ngrams=settings.first_pass_ngrams)
    del first_passes
    class_model = class_model_of(sources, weights, settings.classes)
    class_weight = settings.class_weight
    if development:
        class_weight = fit_weights([class_model, rescoring], development)[0]
    return LanguageModels(first_pass, rescoring, class_model, class_weight, tuple(weights))


def _word_models(text: Text, settings: LanguageModelSettings) -> tuple[NgramModel, NgramModel]:
    """Both are estimated afresh: a Kneser-Ney model's lower orders are poor models on their own."""
    counts = count_ngrams(text, max(settings.first_pass_order, settings.rescoring_order))
    models = {
        order: kneser_ney(counts, order) for order in {settings.first_pass_order, settings.rescoring_order}
    }
    return models[settings.first_pass_order], models[settings.rescoring_order]
