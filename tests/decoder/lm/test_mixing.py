import math
from itertools import product

import numpy as np
import pytest

from decoder.lm.favouring import favouring
from decoder.lm.mixing import mixed
from training.lm import estimate_ngrams, prune, train_class_model


def sentences(seed, words, count):
    rng = np.random.default_rng(seed)
    return [rng.choice(list(words), size=rng.integers(1, 7)).tolist() for _ in range(count)]


def probability(automaton, history, word):
    return math.exp(automaton.scores([automaton.index.find(own) for own in (*history, word)])[-2])


@pytest.mark.parametrize(("order", "other_order"), [(3, 3), (4, 2), (2, 4), (1, 3), (3, 1), (1, 1)])
def test_every_history_of_a_mixture_sums_to_one(order, other_order):
    model = prune(estimate_ngrams(sentences(0, "abcde", 40), order), max_ngrams=90)
    other = estimate_ngrams(sentences(1, "xDcy", 12), other_order)
    found = mixed(model.automaton(), other.automaton(), 0.3)
    assert found.words == (*model.words, *(word for word in other.words if word in "xy"))
    for state in range(len(found.backoff_state)):
        steps = [found.step(state, word)[0] for word in range(len(found.words))]
        assert np.exp([*steps, found.final_log_probability[state]]).sum() == pytest.approx(1, abs=1e-4)


def test_listed_ngrams_get_the_mixtures_probability_and_a_weight_near_zero_changes_nothing():
    texts = sentences(0, "abcde", 40), sentences(1, "xdcy", 12)
    model, other = (estimate_ngrams(text, 3).automaton() for text in texts)
    found = mixed(model, other, 0.3)
    for words in [*texts[0], *texts[1]]:
        shares = [
            np.exp(own.scores([own.index.find(word) for word in words])) for own in (model, other, found)
        ]
        np.testing.assert_allclose(shares[2], 0.7 * shares[0] + 0.3 * shares[1], rtol=1e-4)
    barely = mixed(model, estimate_ngrams([["a", "b"]], 3).automaton(), 1e-12)
    for words in product("abcde", repeat=3):
        assert barely.sentence_log_probability(words) == pytest.approx(
            model.sentence_log_probability(words), abs=1e-3
        )


def test_a_phrase_longer_than_the_order_is_favoured_after_any_history():
    model = estimate_ngrams(sentences(0, "abcde", 40), 2).automaton()
    phrase = ("x", "a", "b", "y", "c")
    found = favouring(model, [phrase, ("z",), ("e", "w")], 0.03)
    for history in [(), ("a",), ("e", "b"), ("z",), ("x", "a")]:
        assert 0.001 < probability(found, history, "z") < 0.02
        assert probability(found, history, "y") == 0
        for length in range(1, len(phrase)):
            assert 1 <= probability(found, history + phrase[:length], phrase[length]) + 1e-4 < 2
    # A common word says little about whether the phrase has begun.
    chance = math.exp(model.step(0, model.index.find("e"))[0])
    assert probability(found, ("e",), "w") == pytest.approx(0.01 / (0.01 + chance), rel=1e-3)
    assert probability(found, ("a",), "b") == pytest.approx(0.97 * probability(model, ("a",), "b"), rel=1e-3)


def test_new_words_take_no_probability_from_a_class_model():
    classes = train_class_model(sentences(0, "abcde", 40))
    wider = classes.allowing(["A", "x"])
    assert wider.words == (*classes.words, "x") and math.exp(wider.log_membership[-1]) < 1e-20
    assert wider.word_class[-1] == classes.word_class[classes.index.find("<unk>")]
