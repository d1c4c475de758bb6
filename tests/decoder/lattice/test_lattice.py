from dataclasses import replace

import jiwer
import numpy as np
import pytest
from hypothesis import given, strategies
from numpy.testing import assert_allclose

from decoder import FormatError
from decoder.lattice import Lattice, Scales, n_best, oracle_errors, paths, paths_matching, union
from tests.decoder.lattice.examples import (
    SCALES,
    WORDS,
    all_paths,
    lattice_of,
    marks_add_up,
    random_lattice,
    scored_strings,
    small_lattices,
    total_of,
)


@given(small_lattices)
def test_posteriors_and_expectations_equal_sums_over_all_paths(lattice):
    every = all_paths(lattice)
    weights = np.exp([total_of(lattice, path) for path in every])
    uses = np.array([np.isin(np.arange(len(lattice.source)), path) for path in every])
    values = np.cos(np.arange(len(lattice.source)))
    assert lattice.log_total(SCALES) == pytest.approx(np.log(weights.sum()))
    assert_allclose(lattice.arc_posteriors(SCALES), weights @ uses / weights.sum())
    mean, through = paths.expectations(*lattice.graph, lattice.totals(SCALES), values)
    assert mean == pytest.approx(np.average(uses @ values, weights=weights))
    assert_allclose(through, (weights * (uses @ values)) @ uses / (weights @ uses), atol=1e-9)


def test_impossible_arcs_have_no_posterior():
    graph = lattice_of([0, 1, 2], [(0, 1, "a", 1), (0, 2, "b", 1), (1, 2, "c", 1)]).graph
    assert paths.forward_backward(*graph, np.array([-np.inf, -2.0, 0]))[1].tolist() == [0, 1, 0]
    total, posteriors = paths.forward_backward(*graph, np.full(3, -np.inf))
    assert total == -np.inf and not posteriors.any()


@given(small_lattices, strategies.floats(0, 5))
def test_pruning_keeps_the_arcs_of_paths_within_the_beam(lattice, beam):
    best = scored_strings(lattice)[0][0]
    assert total_of(lattice, lattice.best_path(SCALES)) == pytest.approx(best)
    arcs = {arc for path in all_paths(lattice) if total_of(lattice, path) >= best - beam for arc in path}
    pruned = lattice.pruned(SCALES, beam)
    assert sorted(pruned.acoustic) == sorted(lattice.acoustic[list(arcs)])
    assert marks_add_up(pruned)


@given(small_lattices, strategies.integers(1, 12))
def test_a_limit_on_arcs_spares_the_best_path(lattice, limit):
    pruned = lattice.pruned(SCALES, np.inf, limit)
    assert len(pruned.source) <= max(limit, len(lattice.best_path(SCALES)))
    assert scored_strings(pruned)[0] == scored_strings(lattice)[0]


def test_build_sorts_by_time_and_drops_what_leads_nowhere():
    arcs = [(1, 5, "c", 1), (2, 1, "b", 1), (0, 3, "dead", 1), (4, 1, "orphan", 1), (0, 2, "a", 1)]
    lattice = lattice_of([0, 20, 10, 5, 5, 30], arcs)
    assert lattice.node_frame.tolist() == [0, 10, 20, 30]
    assert lattice.words_of(range(3)) == ["a", "b", "c"] == sorted(lattice.words)


@pytest.mark.parametrize(
    ("ends", "message"),
    [([(0, 1), (1, 2), (2, 1), (2, 3)], "loop"), ([(0, 1), (2, 3)], "no path"), ([(0, 4)], "outside")],
)
def test_build_refuses_what_is_no_lattice(ends, message):
    with pytest.raises(FormatError, match=message):
        lattice_of([0] * 4, [(*pair, "a", 1) for pair in ends])


def test_stored_arrays_come_back_and_damaged_ones_are_refused():
    arrays = random_lattice(1).to_arrays()
    assert scored_strings(Lattice.from_arrays(arrays)) == scored_strings(random_lattice(1))
    for name in ("source", "target", "word", "node_frame", "marks.offsets", "marks.phone"):
        for damaged in (arrays[name] - 99, arrays[name][:-1], arrays[name].astype(float)):
            with pytest.raises(FormatError):
                Lattice.from_arrays(arrays | {name: damaged})


@given(small_lattices, small_lattices)
def test_a_union_has_the_paths_of_both(one, other):
    other = replace(other, words=tuple(word.replace("a", "z") for word in other.words))
    both = union([one, other])
    assert scored_strings(both) == sorted(scored_strings(one) + scored_strings(other), reverse=True)
    assert marks_add_up(both)


@given(small_lattices, strategies.integers(1, 60))
def test_n_best_lists_each_string_once_with_its_best_total(lattice, n):
    expected = {}
    for total, words in scored_strings(lattice):
        expected.setdefault(words, total)
    found = n_best(lattice, SCALES, n)
    assert [hypothesis.words for hypothesis in found] == list(expected)[:n]
    assert_allclose([total_of(lattice, hypothesis.arcs) for hypothesis in found], list(expected.values())[:n])


def test_n_best_ends_when_all_paths_tie():
    lattice = lattice_of(range(201), [(node, node + 1, word, 0.3) for node in range(200) for word in "aab"])
    assert len({hypothesis.words for hypothesis in n_best(lattice, Scales(), 50)}) == 50


@given(small_lattices, strategies.lists(strategies.sampled_from([*WORDS, "x"]), min_size=1, max_size=6))
def test_oracle_errors_are_the_least_of_any_path(lattice, reference):
    strings = {words for _, words in scored_strings(lattice)}
    counts = [jiwer.process_words(" ".join(reference), " ".join(words)) for words in strings]
    least = min(count.substitutions + count.deletions + count.insertions for count in counts)
    assert oracle_errors(lattice, [word.upper() for word in reference]) == least


@given(small_lattices)
def test_best_paths_on_a_grid_are_the_best_of_all_paths(lattice):
    grid = [Scales(acoustic, word_penalty=penalty) for acoustic in (0.05, 1) for penalty in (-3, 0, 2)]
    for scales, arcs in zip(grid, lattice.best_paths(grid), strict=True):
        best = max(total_of(lattice, path, scales) for path in all_paths(lattice))
        assert total_of(lattice, arcs, scales) == pytest.approx(best)


@given(small_lattices)
def test_matching_paths_are_those_that_spell_the_words(lattice):
    scored = scored_strings(lattice)
    for words in list(dict.fromkeys(words for _, words in scored))[:4]:
        assert scored_strings(paths_matching(lattice, words)) == [pair for pair in scored if pair[1] == words]
    assert paths_matching(lattice, ["a", "x"]) is None
