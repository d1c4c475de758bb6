from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from decoder.lattice import NO_WORD, Lattice, Scales
from decoder.lattice.word_pieces import joined_pieces

PIECES = ("a", "ab", "+b", "+c", "+bc")
SCALES = Scales(acoustic=0.3, language=0.8, word_penalty=-0.7)


def random_lattice(seed):
    """Only pieces that begin a word leave the start."""
    random, nodes = np.random.default_rng(seed), 6
    source = np.append(np.arange(nodes - 1), random.integers(nodes - 1, size=7))
    target = np.append(
        source[: nodes - 1] + 1, np.minimum(source[nodes - 1 :] + random.integers(1, 3, 7), nodes - 1)
    )
    word = np.where(
        source == 0, random.integers(2, size=len(source)), random.integers(-1, len(PIECES), len(source))
    )
    scores = {name: random.normal(size=len(source)) for name in ("acoustic", "language", "pronunciation")}
    return Lattice.build(
        words=PIECES,
        node_frame=10 * np.arange(nodes),
        source=source,
        target=target,
        word=word,
        variant=0 * word,
        **scores,
    )


def timed_sentences(lattice):
    """By enumeration: the probability of each sentence with its words' times."""
    totals, sums = lattice.totals(SCALES), defaultdict(float)

    def walk(node, words, total):
        if node == len(lattice.node_frame) - 1:
            sums[words] += np.exp(total)
        for arc in np.flatnonzero(lattice.source == node):
            start, end = lattice.node_frame[[node, lattice.target[arc]]].tolist()
            piece = "" if lattice.word[arc] == NO_WORD else lattice.words[lattice.word[arc]]
            if piece.startswith("+"):
                longer = (*words[:-1], (words[-1][0] + piece[1:], words[-1][1], end))
            else:
                longer = (*words, (piece, start, end)) if piece else words
            walk(lattice.target[arc], longer, total + totals[arc])

    walk(0, (), 0.0)
    return dict(sums)


@given(st.integers(0, 10_000))
def test_joining_keeps_the_probability_and_the_times_of_every_sentence(seed):
    lattice = random_lattice(seed)
    joined = joined_pieces(lattice, SCALES, beam=1000)
    assert not any(word.startswith("+") for word in joined.words)
    assert timed_sentences(joined) == pytest.approx(timed_sentences(lattice), rel=1e-4)


@given(st.integers(0, 10_000))
def test_the_best_sentence_outlasts_any_beam(seed):
    lattice = random_lattice(seed)
    joined, best = joined_pieces(lattice, SCALES, beam=0), lattice.words_of(lattice.best_path(SCALES))
    assert joined.words_of(joined.best_path(SCALES)) == " ".join(best).replace(" +", "").split()


def test_an_utterance_that_is_cut_in_a_word_begins_with_its_rest():
    zeros = dict.fromkeys(("variant", "acoustic", "language", "pronunciation"), np.zeros(3))
    lattice = Lattice.build(
        words=PIECES,
        node_frame=[0, 1, 2, 3],
        source=[0, 1, 2],
        target=[1, 2, 3],
        word=[NO_WORD, 2, 3],
        **zeros,
    )
    joined = joined_pieces(lattice, SCALES, beam=10)
    assert joined.words_of(joined.best_path(SCALES)) == ["bc"]
