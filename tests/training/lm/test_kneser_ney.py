import math
from collections import Counter

import kenlm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from decoder.lm import write_arpa
from tests.decoder.lm.backoff_tables import log_probability, table_of
from tests.training.lm.texts import tiny_texts, totals_after_every_history, zipf_text
from training.lm import estimate_ngrams, perplexity, prune


def chen_and_goodman(sentences, order, vocabulary_size):
    """P(n-gram's last word | the rest), straight from the interpolated formula."""
    padded = [("<s>", *words, "</s>") for words in sentences]
    raw = Counter(s[i : i + n] for s in padded for n in range(1, order + 1) for i in range(len(s) - n + 1))
    preceded = Counter(ngram[1:] for ngram in raw)
    count = {g: c if len(g) == order or g[0] == "<s>" else preceded[g] for g, c in raw.items()}
    del count["<s>",]

    def probability(ngram):
        if not ngram:
            return 1 / vocabulary_size
        n = Counter(c for other, c in count.items() if len(other) == len(ngram))
        y = n[1] / (n[1] + 2 * n[2])
        d = [0, 1 - 2 * y * n[2] / n[1], 2 - 3 * y * n[3] / n[2], 3 - 4 * y * n[4] / n[3]]
        siblings = [c for other, c in count.items() if other[:-1] == ngram[:-1]]
        if not siblings:
            return probability(ngram[1:])
        own, freed = count.get(ngram, 0), sum(d[min(c, 3)] for c in siblings)
        return (own - d[min(own, 3)] + freed * probability(ngram[1:])) / sum(siblings)

    return probability


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_probabilities_equal_the_formula(order):
    text = zipf_text(300, seed=1)
    model = estimate_ngrams(text, order)
    table = table_of(write_arpa(model))
    expected = chen_and_goodman(text, order, len(model.words) + 1)
    for words in text[:3] + zipf_text(6, seed=2):
        tokens = ("<s>", *(word if (word,) in table else "<unk>" for word in words), "</s>")
        for stop in range(2, len(tokens) + 1):
            ngram = tokens[max(0, stop - order) : stop]
            assert log_probability(table, ngram) == pytest.approx(math.log(expected(ngram)), abs=1e-5)


@given(tiny_texts, st.integers(1, 4))
def test_any_text_gives_distributions_that_leave_no_word_out(text, order):
    model = estimate_ngrams(text, order, vocabulary=["a", "b", "c", "unseen"])
    assert model.words == ("a", "b", "c", "unseen", "<unk>")
    assert_allclose(totals_after_every_history(model), 1, atol=1e-5)
    assert math.isfinite(model.automaton().sentence_log_probability(["unseen", "<unk>", "a"]))


def test_markers_in_text_and_vocabulary_are_not_words():
    marked = estimate_ngrams([["<s>", "a", "<UNK>", "</s>"]], 2, ["</s>", "<UNK>", "a", "a"])
    assert list(write_arpa(marked)) == list(write_arpa(estimate_ngrams([["a", "b"]], 2, ["a"])))


@pytest.mark.parametrize("max_ngrams", [None, 600])
def test_perplexity_equals_kenlms_on_the_written_model(tmp_path, max_ngrams):
    model = prune(estimate_ngrams(zipf_text(400, seed=1), 4), max_ngrams=max_ngrams)
    (tmp_path / "lm.arpa").write_text("\n".join(write_arpa(model)) + "\n")
    peer = kenlm.Model(str(tmp_path / "lm.arpa"))
    held_out = [*zipf_text(50, seed=2), []]
    scores = [score for words in held_out for score in peer.full_scores(" ".join(words))]
    known = [log10 for log10, _, unknown in scores if not unknown]
    result = perplexity(model, held_out)
    assert result.unknown_words == len(scores) - len(known) > 0
    assert result.value == pytest.approx(10 ** (-sum(known) / len(known)), rel=1e-5)
