"""Linear interpolation: fitting the weights, and merging n-gram models into one."""

from collections.abc import Sequence

import numpy as np

from decoder.arrays import DoubleArray, IntArray, ints, offsets_of
from decoder.lm import Automaton, ClassModel, NgramModel
from decoder.lm.ngram import Trie
from decoder.spelling import WordIndex
from training.lm.backoff import fill_backoff_weights
from training.lm.evaluation import word_scores

MAX_ITERATIONS = 1000
TOLERANCE = 1e-6


def fit_weights(models: Sequence[NgramModel | ClassModel], sentences: Sequence[Sequence[str]]) -> list[float]:
    """The weights under which the mixture of `models` finds the `sentences` likeliest, by EM.

    Each model is credited with one extra word, so that a few sentences cannot rule one out.
    """
    return _likeliest_weights(np.nan_to_num(np.exp([word_scores(model, sentences) for model in models])))


def fit_automaton_weights(models: Sequence[Automaton], sentences: Sequence[Sequence[str]]) -> list[float]:
    """`fit_weights`, for models as they are stored."""
    scores = [
        np.concatenate([model.scores(list(map(model.index.find, sentence))) for sentence in sentences])
        for model in models
    ]
    return _likeliest_weights(np.exp(scores, dtype=np.float64))


def _likeliest_weights(likelihood: DoubleArray) -> list[float]:
    likelihood = likelihood[:, likelihood.any(axis=0)]  # [models, words that some model knows]
    weights: DoubleArray = np.full(len(likelihood), 1 / len(likelihood))
    for _ in range(MAX_ITERATIONS):
        credit = 1 + weights * (likelihood @ (1 / (weights @ likelihood)))
        previous, weights = weights, credit / credit.sum()
        if np.abs(weights - previous).max() < TOLERANCE:
            break
    return [float(weight) for weight in weights]


def interpolate(models: Sequence[NgramModel], weights: Sequence[float]) -> NgramModel:
    """One back-off model with all the models' words and n-grams.

    Those n-grams get exactly the mixture's probability; the others get it approximately, by backing off.
    A model gives nothing to a word that it lacks. The weights are scaled to sum to one.
    """
    if len(weights) != len(models) or not (all(w >= 0 for w in weights) and 0 < sum(weights) < np.inf):
        raise ValueError("give each model one weight; none may be negative, and not all zero")
    if len(models) == 1:
        return models[0]
    words, token_maps = _shared_words(models)
    trie = _union(words, models, token_maps)
    probability = np.zeros(len(trie.token))
    for model, token_map, weight in zip(models, token_maps, weights, strict=True):
        probability += weight / sum(weights) * _probabilities(trie, model, token_map)
    probability[0] = 1
    with np.errstate(divide="ignore"):
        scores = np.log(probability).astype(np.float32)
    merged = NgramModel(words, trie.levels, trie.history, trie.token, scores, np.zeros_like(scores))
    fill_backoff_weights(merged)
    return merged


def _shared_words(models: Sequence[NgramModel]) -> tuple[tuple[str, ...], list[IntArray]]:
    """All the words, as the first model that has them spells them, and each model's tokens among them."""
    words: list[str] = []
    places = []
    for model in models:
        shared, own = WordIndex(words), WordIndex(model.words)
        place = []
        for number, word in enumerate(model.words):
            found = shared.find(word)
            # The match must hold both ways, or a model's "US" and "us" would become one word.
            if found < 0 or own.find(words[found]) != number:
                found = len(words)
                words.append(word)
            place.append(found)
        places.append(place)
    return tuple(words), [ints([*place, len(words), len(words) + 1]) for place in places]


def _union(words: tuple[str, ...], models: Sequence[NgramModel], token_maps: Sequence[IntArray]) -> Trie:
    size = len(words) + 2
    history, token = [ints([-1])], [ints([0])]
    node_maps = [np.zeros(len(model.token), dtype=np.int32) for model in models]
    for length in range(1, max(model.order for model in models) + 1):
        members = []
        for model, token_map, node_map in zip(models, token_maps, node_maps, strict=True):
            level = model.level(length) if length <= model.order else slice(0)
            keys = node_map[model.history[level]].astype(np.int64) * size + token_map[model.token[level]]
            members.append((node_map[level], keys))
        merged = np.sort(np.concatenate([keys for _, keys in members]))
        merged = merged[np.diff(merged, prepend=-1) > 0]
        for nodes, keys in members:
            nodes[:] = sum(map(len, token)) + np.searchsorted(merged, keys)
        history.append(ints(merged // size))
        token.append(ints(merged % size))
    levels = offsets_of([len(level) for level in token])
    return Trie(words, levels, np.concatenate(history), np.concatenate(token))


def _probabilities(trie: Trie, model: NgramModel, token_map: IntArray) -> DoubleArray:
    """What the model gives each of the trie's n-grams."""
    own_token = np.full(len(trie.words) + 2, -1, dtype=np.int32)
    own_token[token_map] = np.arange(len(token_map))
    probability = np.zeros(len(trie.token))
    match = np.zeros(len(trie.token), dtype=np.int32)  # the model's longest n-gram that ends each node
    for length in range(1, trie.order + 1):
        level = trie.level(length)
        nodes = ints(level.start + np.flatnonzero(own_token[trie.token[level]] >= 0))
        history, token = match[trie.history[nodes]], own_token[trie.token[nodes]]
        probability[nodes] = np.exp(model.conditional(history, token))
        if length < trie.order:
            match[nodes] = model.longest_match(history, token)
    return probability
