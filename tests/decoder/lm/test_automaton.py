import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

from decoder import FormatError
from decoder.arrays import floats, ints
from decoder.lm import Automaton, ClassModel, NgramModel, read_arpa
from tests.decoder.lm import backoff_tables as reference

SENTENCES = [words for length in range(5) for words in product(reference.WORDS, repeat=length)]
TABLE = {
    ("<s>",): (-99, -0.5),
    ("</s>",): (-1, 0),
    ("a",): (-0.5, -0.25),
    ("b",): (-0.75, -0.125),
    ("c",): (-1, -2),
    ("<s>", "a"): (-0.25, -1),
    ("a", "a"): (-1, 0),
    ("a", "b"): (-0.5, 0),
    ("<s>", "a", "c"): (-0.125, 0),
}
MODEL = read_arpa(reference.arpa_lines(TABLE))
CLASS_MODEL = ClassModel(("x", "y"), ints([2, 0]), floats([0, 0]), MODEL.automaton())


@given(reference.tables())
def test_sentence_scores_equal_the_back_off_recursion(table):
    automaton = read_arpa(reference.arpa_lines(table)).automaton()
    expected = [reference.sentence_log_probability(table, words) for words in SENTENCES]
    assert_allclose([automaton.sentence_log_probability(words) for words in SENTENCES], expected, atol=1e-4)


@given(reference.tables())
def test_conditional_probabilities_equal_the_back_off_recursion(table):
    model = read_arpa(reference.arpa_lines(table))
    ngrams = list(product(reference.WORDS, repeat=5))
    scores = model.log_probabilities(ints([[model.words.index(word) for word in ngram] for ngram in ngrams]))
    assert_allclose(scores, [reference.log_probability(table, ngram) for ngram in ngrams], atol=1e-4)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_truncation_equals_deleting_the_longer_ngrams(order):
    table = {n: (p, weight * (len(n) < order)) for n, (p, weight) in TABLE.items() if len(n) <= order}
    automaton = MODEL.truncated(order).automaton()
    expected = [reference.sentence_log_probability(table, words) for words in SENTENCES]
    assert_allclose([automaton.sentence_log_probability(words) for words in SENTENCES], expected, atol=1e-4)


def test_only_histories_with_successors_are_states():
    assert len(MODEL.automaton().backoff_state) == len(["", "<s>", "a", "<s> a"])


def test_without_back_off_a_word_with_no_arc_is_impossible():
    grammar = Automaton(
        words=("no", "yes"),
        offsets=ints([0, 1, 1]),
        word=ints([1]),
        log_probability=floats([-0.5]),
        target=ints([1]),
        backoff_state=ints([-1, -1]),
        backoff_log_weight=floats([0, 0]),
        final_log_probability=floats([-np.inf, -0.25]),
        start=0,
    )
    assert grammar.step(0, 1) == (-0.5, 1)
    assert grammar.sentence_log_probability(["YES"]) == -0.75
    for words in [], ["no"], ["maybe"], ["yes", "yes"]:
        assert grammar.sentence_log_probability(words) == -math.inf
    with pytest.raises(IndexError):
        grammar.step(2, 0)


@pytest.mark.parametrize("stored", [MODEL, MODEL.automaton(), CLASS_MODEL], ids=lambda x: type(x).__name__)
def test_arrays_come_back_whole_or_are_refused(stored):
    arrays = stored.to_arrays()
    again = type(stored).from_arrays(arrays).to_arrays()
    for name, array in arrays.items():
        assert np.array_equal(again[name], array)
        with pytest.raises(FormatError):
            type(stored).from_arrays({key: value for key, value in arrays.items() if key != name})
        if name.endswith("words"):
            continue
        wild = array.copy()
        wild[-1] = np.nan if array.dtype == np.float32 else 1000
        for damaged in wild, array[:-1], array[None], array.astype(np.float64):
            with pytest.raises(FormatError):
                type(stored).from_arrays({**arrays, name: damaged})


def test_loops_and_disorder_are_refused():
    arrays = MODEL.automaton().to_arrays()
    with pytest.raises(FormatError, match="lower"):
        Automaton.from_arrays({**arrays, "backoff_state": ints([-1, 1, 0, 0])})
    with pytest.raises(FormatError, match="ascend"):
        Automaton.from_arrays({**arrays, "word": arrays["word"][::-1]})
    with pytest.raises(FormatError, match="order"):
        NgramModel.from_arrays({**MODEL.to_arrays(), "token": np.zeros_like(MODEL.token)})
