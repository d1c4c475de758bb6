from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp

from decoder.arrays import ints
from decoder.errors import FormatError
from decoder.lattice import Pause
from decoder.model.phones import GARBAGE
from decoder.search.alignment import Alignment
from decoder.search.rescoring import rescore_acoustics
from tests.training.discriminative.cases import (
    ALIGNED,
    ARCS,
    DICTIONARY,
    FRAMES,
    REFERENCE,
    all_paths,
    case,
    chain_alignments,
    word_lattice,
)
from training.discriminative import Criterion, LatticeSettings, apply_criterion
from training.discriminative.lattices import ExactLattices
from training.discriminative.marking import Marker, exact_lattices, with_reference
from training.discriminative.merging import MergedLattices
from training.lm import estimate_ngrams

ALIGNMENT = Alignment(ints([DICTIONARY.silence, 0, 2]), ints([[1, 1, 2], [1, 2, 2], [1, 1, 2], [2, 2, 1]]))
RIVALS = [(0, 4, None, Pause.SILENCE), (4, 9, "z", 0), (9, 18, "z", 0)]


def timed_strings(lattice):
    return sorted(
        (lattice.words_of(arcs), lattice.node_frame[lattice.target[arcs]].tolist())
        for arcs in all_paths(lattice.source, lattice.target)
    )


def marked(arcs, order=1, words=REFERENCE, alignment=ALIGNMENT, **settings):
    made = case(0)
    model = estimate_ngrams([["x", "y"], ["z", "z", "y"], ["x", "z"]], order, ["x", "y", "z"])
    marker = Marker(made.hmms, DICTIONARY, model.automaton(), LatticeSettings(order=order, **settings))
    return marker.mark(word_lattice(arcs), words, alignment, made.features)


def test_the_reference_joins_the_lattice_word_by_word():
    merged = with_reference(word_lattice(RIVALS), word_lattice(ALIGNED))
    assert timed_strings(merged) == [(list(words), [4, 9, 18]) for words in product("xz", "yz")]


def test_a_reference_that_the_lattice_holds_adds_nothing():
    lattice = word_lattice(ARCS)
    assert timed_strings(with_reference(lattice, word_lattice(ALIGNED))) == timed_strings(lattice)


@pytest.mark.parametrize("order", [1, 2])
def test_the_reference_scores_the_same_whether_or_not_it_was_decoded(order):
    decoded, added = (marked(arcs, order, beam=1e3) for arcs in (ARCS, RIVALS))
    for name in ("language", "pronunciation", "acoustic"):
        totals = [
            getattr(paths.lattice, name).sum()
            for paths in (decoded.alignment, added.alignment, added.numerator)
        ]
        assert_allclose(totals, totals[0], rtol=1e-6)
    assert decoded.alignment.lattice.language.sum() < 0


def test_no_beam_prunes_the_reference_away():
    lattices, made = marked(ARCS, beam=1e-3), case(0)
    assert (list(REFERENCE), [4, 9, 18]) in timed_strings(lattices.denominator.lattice)
    assert lattices.arc_count < marked(ARCS, beam=1e3).arc_count
    assert apply_criterion(Criterion(), lattices, made.scores, made.hmms).objective <= 0


def test_silence_arcs_give_each_word_a_silent_rival_that_no_beam_prunes():
    strings = [
        timed_strings(marked(ALIGNED, beam=1e-3, silence_arcs=wanted).denominator.lattice)
        for wanted in (False, True)
    ]
    assert strings[0] == [(["x", "y"], [4, 9, 18])]
    assert strings[1] == [(["x"], [4, 9, 18]), (["x", "y"], [4, 9, 18]), (["y"], [9, 18])]


def test_a_word_outside_the_lexicon_is_garbage_and_trains_nothing():
    alignment = replace(ALIGNMENT, entries=ints([DICTIONARY.silence, DICTIONARY.garbage, 2]))
    lattices, made = marked(ARCS, words=("unheard", "Y"), alignment=alignment), case(0)
    assert (lattices.reference_phones[4:9] == GARBAGE).all()
    outcome = apply_criterion(Criterion(), lattices, made.scores, made.hmms)
    assert set(outcome.denominator.frame) == set(range(FRAMES)) - set(range(4, 9))


@pytest.mark.parametrize(
    ("arcs", "reason"), [([(0, 18, None, Pause.SILENCE)], "no words"), (RIVALS[:2], "the end")]
)
def test_a_useless_lattice_is_refused(arcs, reason):
    with pytest.raises(FormatError, match=reason):
        marked(arcs)


@pytest.mark.parametrize("name", ["denominator.segment", "durations", "end", "numerator.offsets"])
def test_damaged_arrays_never_reach_a_kernel(name):
    arrays = dict(case(0).lattices.to_arrays())
    arrays[name] = arrays[name] + 1000
    with pytest.raises(FormatError):
        ExactLattices.from_arrays(arrays)


def test_each_model_and_span_is_held_once():
    made = case(0)
    segments = made.lattices.segments
    held = [
        (tuple(segments.states[a:b]), start, end)
        for (a, b), start, end in zip(pairwise(segments.offsets), segments.start, segments.end, strict=True)
    ]
    assert len(set(held)) == len(held) < len(made.lattices.denominator.segment)


def test_a_full_search_with_wide_margins_sums_each_string_once_over_all_its_alignments():
    made, scale = case(2, 0), 0.3
    hmms, features, scores = made.hmms, made.features[:10], made.scores[:10]
    # "x z" has two segmentations, which must merge.
    arcs = [(0, 4, "x", 0), (4, 10, "z", 0), (0, 6, "x", 0), (6, 10, "z", 0), (0, 10, "y", 0)]
    language, pronunciation = np.array([-1, -2, -1, -2, -2.5]), np.array([-0.5, 0, -0.5, 0, -0.2])
    every, aligned = (
        rescore_acoustics(
            word_lattice(some, language, pronunciation), hmms, DICTIONARY, features, mark_phones=True
        )
        for some in (arcs, arcs[:2])
    )
    criterion = Criterion(acoustic_scale=scale, boost=0, search="full", margin=10, smallest_occupancy=0)
    merged = MergedLattices.of(exact_lattices(every, aligned, aligned, hmms, features), criterion)
    assert merged.arc_count == 4
    outcome = apply_criterion(criterion, MergedLattices.from_arrays(merged.to_arrays()), scores, hmms)

    ways = []
    for phones, weight in (("ac", -3.5), ("bc", -2.7)):
        states = ~hmms.tree.roots[[DICTIONARY.phones.index(phone) for phone in phones]].ravel()
        # Woodland & Povey, section 6: the output densities are scaled, and the transitions are not.
        alignments = chain_alignments(states, 0, 10, scale * scores, hmms.log_transitions)
        ways.append([(score + weight, path) for score, path in alignments])
    right, total = (logsumexp([score for score, _ in some]) for some in (ways[0], ways[0] + ways[1]))
    expected = np.zeros(scores.shape)
    for score, path in ways[0] + ways[1]:
        expected[np.arange(10), path] += np.exp(score - total)
    assert outcome.objective == pytest.approx(right - total, abs=1e-5)
    assert_allclose(outcome.denominator.dense(*scores.shape), expected, atol=1e-5)
