import numpy as np
import pytest

from decoder import FormatError
from decoder.lattice import ConfidenceTree
from decoder.lattice.confidence import FEATURES
from training.confidence import ConfidenceSettings, fit_confidence


def planted(words, seed):
    """Overconfident log odds, a step in another feature, and the rest noise."""
    random = np.random.default_rng(seed)
    features = random.normal(size=(words, len(FEATURES)))
    features[:, 0] = 4 + 4 * features[:, 0]
    truth = 1 / (1 + np.exp(-(0.5 * features[:, 0] + 0.5 - 2 * (np.abs(features[:, 3]) > 1))))
    return features, truth, random.random(words) < truth


def nce(confidence, truth):
    def entropy(guess):
        return -np.mean(truth * np.log(guess) + (1 - truth) * np.log(1 - guess))

    return 1 - entropy(confidence) / entropy(truth.mean())


def test_few_words_come_near_the_planted_confidences_and_the_trees_help():
    features, _, correct = planted(1500, 0)
    unseen, truth, _ = planted(10_000, 1)
    tree, line = (fit_confidence(features, correct, ConfidenceSettings(trees=trees)) for trees in (60, 0))
    assert nce(tree.predict(unseen), truth) > nce(truth, truth) - 0.05
    assert nce(tree.predict(unseen), truth) > nce(line.predict(unseen), truth) + 0.04


@pytest.mark.parametrize("words", [0, 1, 30])
@pytest.mark.parametrize("verdict", [False, True])
def test_a_tiny_one_sided_sample_gives_confidences_that_rise_with_the_posterior(words, verdict):
    tree = fit_confidence(planted(words, 0)[0], [verdict] * words)
    probe = np.zeros((2, len(FEATURES)))
    probe[:, 0] = -1, 8
    low, high = tree.predict(probe)
    assert 0 < low <= high < 1


def test_a_stored_tree_predicts_the_same_and_a_damaged_one_is_refused():
    features, _, correct = planted(300, 0)
    tree = fit_confidence(features, correct)
    arrays = tree.to_arrays()
    assert (ConfidenceTree.from_arrays(arrays).predict(features) == tree.predict(features)).all()
    for name, damaged in [
        ("feature", arrays["feature"] + 99),
        ("leaf", arrays["leaf"][:, :3]),
        ("weights", arrays["weights"] * np.nan),
    ]:
        with pytest.raises(FormatError):
            ConfidenceTree.from_arrays(arrays | {name: damaged})
