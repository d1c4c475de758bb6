"""Estimating a class n-gram model on automatically derived classes."""

from collections.abc import Iterable, Sequence

import numpy as np

from decoder.arrays import floats, ints
from decoder.lm import ClassModel
from training.lm.clustering import ClassSettings, cluster_words
from training.lm.counts import count_ngrams
from training.lm.interpolation import interpolate
from training.lm.kneser_ney import kneser_ney
from training.lm.pruning import prune
from training.lm.text import Text

ADDED_COUNT = 0.5  # gives a word that the text lacks a share of its class


def train_class_model(
    sentences: Iterable[Sequence[str]],
    vocabulary: Sequence[str] | None = None,
    settings: ClassSettings | None = None,
) -> ClassModel:
    """A class model of the `sentences`, of the size that the `settings` give.

    Every word of the `vocabulary` gets a class; other words become `<unk>`.
    """
    return class_model_of([Text.of(sentences, vocabulary)], [1.0], settings or ClassSettings())


def class_model_of(texts: Sequence[Text], weights: Sequence[float], settings: ClassSettings) -> ClassModel:
    """The classes come from all the texts together; the probabilities mix the texts by these weights."""
    words = texts[0].words
    word_class = cluster_words(count_ngrams(Text.joined(texts), 2), settings)
    names = tuple(f"class{number}" for number in range(word_class.max() + 1))
    class_token = ints([*word_class, len(names), len(names) + 1])
    total = sum(len(text.tokens) for text in texts)
    count = np.full(len(words), ADDED_COUNT)
    models = []
    for text, weight in zip(texts, weights, strict=True):
        scale = weight * total / max(len(text.tokens), 1)
        count += scale * np.bincount(text.tokens, minlength=len(words))[: len(words)]
        class_counts = count_ngrams(Text(names, class_token[text.tokens]), settings.order)
        models.append(kneser_ney(class_counts, settings.order))
    membership = count / np.bincount(word_class, count)[word_class]
    classes = prune(interpolate(models, weights), max_ngrams=settings.ngrams)
    return ClassModel(words, word_class, floats(np.log(membership)), classes.automaton())
