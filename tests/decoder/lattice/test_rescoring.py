import math

import numpy as np
import pytest
from hypothesis import given

from decoder.arrays import floats, ints
from decoder.lattice import Scales, rescore_language
from decoder.lattice.rescoring import FLOOR
from decoder.lm import ClassModel, read_arpa
from tests.decoder.lattice.examples import (
    SCALES,
    all_paths,
    lattice_of,
    marks_add_up,
    random_lattice,
    small_lattices,
    total_of,
)
from training.lm import estimate_ngrams


def model_of(words, order):
    random = np.random.default_rng(0)
    sentences = [random.choice(words, random.integers(1, 8)).tolist() for _ in range(60)]
    return estimate_ngrams(sentences, order).automaton()


FOURGRAM = model_of(list("ABCD"), 4)
CLASSES = ClassModel(
    tuple("abcd"), ints([0, 1, 0, 1]), floats(np.log([0.2, 0.5, 0.8, 0.5])), model_of(list("xy"), 3)
)


def interpolated(words, weight):
    members = ["abcd".index(word) for word in words]
    by_word = FOURGRAM.scores([FOURGRAM.index.find(word) for word in words])
    by_class = CLASSES.classes.scores(CLASSES.word_class[members]) + np.r_[CLASSES.log_membership[members], 0]
    return np.log((1 - weight) * np.exp(by_word) + weight * np.exp(by_class)).sum()


def new_total(lattice, path):
    change = interpolated(lattice.words_of(path), 0) - lattice.language[path].sum()
    return total_of(lattice, path) + SCALES.language * change


@pytest.mark.parametrize("weight", [0, 0.3])
@given(lattice=small_lattices)
def test_every_path_stays_once_and_takes_its_sentence_score(lattice, weight):
    rescored = rescore_language(lattice, FOURGRAM, SCALES, CLASSES, weight, beam=math.inf)
    before, after = (
        [held.acoustic[path].tolist() for path in all_paths(held)] for held in (lattice, rescored)
    )
    assert sorted(before) == sorted(after)
    for path in all_paths(rescored):
        expected = interpolated(rescored.words_of(path), weight)
        assert rescored.language[path].sum() == pytest.approx(expected, abs=1e-4)
    assert marks_add_up(rescored)


@given(small_lattices)
def test_a_beam_keeps_the_new_best_path(lattice):
    rescored = rescore_language(lattice, FOURGRAM, SCALES, beam=5)
    best = max(new_total(lattice, path) for path in all_paths(lattice))
    assert total_of(rescored, rescored.best_path(SCALES)) == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("beam", [0, 10, math.inf])
def test_an_exploding_lattice_is_pruned_and_its_scores_stay_exact(beam):
    lattice = random_lattice(0, nodes=60, extra=600)
    rescored = rescore_language(lattice, FOURGRAM, SCALES, max_arcs=200, beam=beam)
    path = rescored.best_path(SCALES)
    assert len(rescored.source) <= 200
    assert rescored.language[path].sum() == pytest.approx(interpolated(rescored.words_of(path), 0), abs=1e-3)


@pytest.mark.parametrize(("second", "expected"), [("<unk>", -2 * math.log(10)), ("b", FLOOR)])
def test_a_word_that_the_model_lacks_takes_unk_or_the_floor(second, expected):
    arpa = f"\\data\\\nngram 1=4\n\\1-grams:\n-99 <s>\n0 </s>\n-1 a\n-2 {second}\n\\end\\"
    lattice = lattice_of([0, 9], [(0, 1, "new", 1)])
    rescored = rescore_language(lattice, read_arpa(arpa.splitlines()).automaton(), Scales())
    assert rescored.language[0] == pytest.approx(expected)
