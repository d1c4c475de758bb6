"""Language models from text: estimation, pruning, perplexity, interpolation and word classes."""

from training.lm.building import LanguageModels, LanguageModelSettings, train_language_models
from training.lm.class_model import train_class_model
from training.lm.clustering import ClassSettings
from training.lm.evaluation import Perplexity, perplexity
from training.lm.interpolation import fit_weights, interpolate
from training.lm.kneser_ney import estimate_ngrams
from training.lm.pruning import prune
from training.lm.text import Text

__all__ = [
    "ClassSettings",
    "LanguageModelSettings",
    "LanguageModels",
    "Perplexity",
    "Text",
    "estimate_ngrams",
    "fit_weights",
    "interpolate",
    "perplexity",
    "prune",
    "train_class_model",
    "train_language_models",
]
