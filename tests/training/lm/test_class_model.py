import math
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given

from tests.training.lm.texts import tiny_texts, zipf_text
from training.lm import ClassSettings, Text, estimate_ngrams, perplexity, train_class_model
from training.lm.clustering import cluster_words
from training.lm.counts import count_ngrams


def planted_text(sentences, seed):
    """Each of four kinds of word is followed by the next kind."""
    random = np.random.default_rng(seed)
    return [[f"{kind}{random.integers(25)}" for kind in "abcdab"] for _ in range(sentences)]


def log_likelihood(tokens, token_class):
    """Of a maximum-likelihood class bigram, from its definition."""
    pairs = [(v, w) for v, w in pairwise(tokens) if w != tokens[0]]
    between = Counter((token_class[v], token_class[w]) for v, w in pairs)
    words, classes = Counter(tokens), Counter(token_class[token] for token in tokens)
    return sum(
        math.log(between[c := token_class[v], d := token_class[w]] / classes[c] * words[w] / classes[d])
        for v, w in pairs
    )


def test_planted_classes_are_found_and_beat_a_word_model():
    text, held_out = planted_text(200, seed=1), planted_text(50, seed=2)
    model = train_class_model(text, settings=ClassSettings(classes=4, least_count=1))
    found = {(word[0], int(number)) for word, number in zip(model.words, model.word_class, strict=True)}
    assert len(found) == len({number for _, number in found}) == 5  # <unk> is alone
    ideal = 25 ** (6 / 7) * 2 ** (2 / 7)  # six words of 25, and after each b whether to end
    assert perplexity(model, held_out).value == pytest.approx(ideal, rel=0.06)
    assert perplexity(model, held_out).value < perplexity(estimate_ngrams(text), held_out).value


def test_no_single_move_improves_the_final_classes():
    text = Text.of(zipf_text(60, seed=1, words=14))
    settings = ClassSettings(classes=4, least_count=1, sweeps=100, least_gain=0)
    tokens = text.tokens.tolist()
    token_class = [*cluster_words(count_ngrams(text, 2), settings).tolist(), "end", "start"]
    reached = log_likelihood(tokens, token_class)
    for word in range(len(text.words) - 1):
        for other in range(4):
            moved = [*token_class[:word], other, *token_class[word + 1 :]]
            assert log_likelihood(tokens, moved) <= reached + 1e-5


@given(tiny_texts)
def test_any_text_gives_distributions_over_the_whole_vocabulary(text):
    model = train_class_model(text, ["a", "b", "c", "unseen"])
    assert np.isfinite(model.log_membership).all()
    for state, end in enumerate(model.classes.final_log_probability):
        scores = [model.classes.step(state, int(number))[0] for number in model.word_class]
        assert np.exp(scores + model.log_membership).sum() + np.exp(end) == pytest.approx(1, abs=1e-5)
