import numpy as np
from numpy.testing import assert_allclose

from decoder.model import Dictionary, Lexicon
from training.pronunciations import PRIOR_COUNT, estimate_pronunciations

DICTIONARY = Dictionary.of(
    Lexicon.from_entries([("the", "da"), ("the", "di"), ("rare", "ra"), ("rare", "ri")])
)
COUNTS = np.array([[59.0, 9, 0], [20, 0, 9], [0, 0, 0], [0, 0, 0]])
PAUSES = np.array([0.8, 0.1, 0.1])  # the counts' columns, each with one more


def test_probabilities_are_smoothed_counts_with_each_words_best_at_one():
    learnt = estimate_pronunciations(DICTIONARY, COUNTS)
    smoothed = COUNTS[:2] + PRIOR_COUNT * PAUSES
    assert_allclose(np.exp(learnt.log_probability[:2]), smoothed / smoothed[0, 0], rtol=1e-5)
    assert_allclose(np.exp(learnt.log_probability[2:]), [PAUSES / 0.8] * 2, rtol=1e-5)


def test_another_lexicon_keeps_what_was_learnt_of_unchanged_words():
    learnt = estimate_pronunciations(DICTIONARY, COUNTS)
    other = learnt.with_lexicon(Lexicon.from_entries([("new", "ai"), ("the", "da"), ("the", "di")]))
    assert_allclose(other.log_probability, learnt.log_probability[[2, 0, 1]], atol=1e-6)
