import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp

from decoder.arrays import floats
from decoder.model.dictionary import Dictionary
from decoder.model.lexicon import Lexicon
from decoder.model.phones import GARBAGE
from decoder.search.alignment import Aligner, AlignmentSettings
from decoder.search.rescoring import align_path, lattice_of
from tests.decoder.search.exhaustive import chain_of, path_score, state_paths
from tests.models import random_hmms

DICTIONARY = Dictionary.of(Lexicon.from_entries([("x", "a"), ("x", "bc"), ("y", "c")]))
EXACT = AlignmentSettings(acoustic_scale=1.0, beams=(np.inf,))


def problem(seed, frames=11):
    rng = np.random.default_rng(seed)
    return random_hmms(rng, len(DICTIONARY.phones), reach=seed % 3), floats(rng.normal(size=(frames, 3)))


def enumerated(hmms, features):
    """(score, entries, state of each frame) of every alignment of "x y"."""
    scores, pauses = (
        hmms.acoustic.log_likelihoods(features),
        [[], [DICTIONARY.short_pause], [DICTIONARY.silence]],
    )
    for before, x, between, after in itertools.product([0, 2], [0, 1], [0, 1, 2], [0, 2]):
        entries = [*pauses[before], x, *pauses[between], 2, *pauses[after]]
        chain = chain_of(entries, DICTIONARY, hmms.tree)
        prior = DICTIONARY.pause_log_probability[[before, between, after]].sum()
        for durations in state_paths(chain, len(features)):
            score = prior + path_score(chain, durations, scores, hmms.log_transitions)
            yield score, entries, np.repeat(chain, durations)


@pytest.mark.parametrize("seed", range(9))
def test_viterbi_finds_the_best_of_all_alignments(seed):
    hmms, features = problem(seed)
    _, entries, states = max(enumerated(hmms, features), key=lambda found: found[0])
    alignment = Aligner(hmms, DICTIONARY, EXACT).align(features, ["x", "y"])
    assert alignment.entries.tolist() == entries
    assert alignment.occupancies(DICTIONARY, hmms.tree).state.tolist() == states.tolist()

    path = lattice_of(alignment, ("x", "y"), DICTIONARY)
    assert align_path(path, hmms, DICTIONARY, features).durations.tolist() == alignment.durations.tolist()


@pytest.mark.parametrize("seed", range(9))
def test_forward_backward_equals_the_sum_over_all_alignments(seed):
    hmms, features = problem(seed)
    found = list(enumerated(hmms, features))
    total = logsumexp([score for score, _, _ in found])
    expected = np.zeros((len(features), hmms.state_count))
    for score, _, states in found:
        expected[np.arange(len(features)), states] += np.exp(score - total)
    posteriors = Aligner(hmms, DICTIONARY, EXACT).posteriors(features, ["x", "y"])
    assert posteriors.log_total == pytest.approx(total, abs=1e-4)
    assert_allclose(posteriors.occupancies.dense(*expected.shape), expected, atol=1e-3)


def test_a_word_that_the_lexicon_lacks_is_garbage():
    hmms, features = problem(1, frames=30)
    alignment = Aligner(hmms, DICTIONARY).align(features, ["x", "unheard", "Y"])
    assert alignment.phones(DICTIONARY, 1).phone.tolist().count(GARBAGE) == 1
    assert len(alignment.word_spans(DICTIONARY)) == 3


@pytest.mark.parametrize("frames", [0, 5])
def test_words_that_do_not_fit_give_no_alignment(frames):
    hmms, features = problem(1, frames)
    assert Aligner(hmms, DICTIONARY).align(features, ["x", "y"]) is None
