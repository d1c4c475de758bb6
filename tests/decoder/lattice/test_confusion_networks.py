from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, strategies

from decoder import FormatError
from decoder.lattice import (
    ConfusionNetwork,
    ConfusionSet,
    Entry,
    Scales,
    clustering,
    combine_networks,
    confusion_network,
)
from tests.decoder.lattice.examples import SCALES, lattice_of, random_lattice, scored_strings, small_lattices


def posteriors(network):
    return [{entry.word: round(entry.posterior, 4) for entry in rivals.entries} for rivals in network.sets]


def network_of(*sets, start=0.0):
    return ConfusionNetwork(
        tuple(
            ConfusionSet.of(
                Entry(word, share, start + place / 4, start + (place + 1) / 4)
                for word, share in words.items()
            )
            for place, words in enumerate(sets)
        )
    )


def accepts(network, words):
    said = {0}
    for rivals in network.sets:
        offered = {entry.word for entry in rivals.entries}
        moved = {count + 1 for count in said if count < len(words) and words[count] in offered}
        said = moved | said if "" in offered else moved
    return len(words) in said


def expected_counts(network):
    counts = Counter()
    for rivals in network.sets:
        assert sum(entry.posterior for entry in rivals.entries) == pytest.approx(1)
        assert all(one.posterior >= other.posterior for one, other in pairwise(rivals.entries))
        counts.update({entry.word: entry.posterior for entry in rivals.entries if entry.word})
    return dict(counts)


@pytest.mark.parametrize("block", [4, 2048])
@given(lattice=small_lattices, timed=strategies.booleans())
def test_every_path_goes_through_the_network_and_no_posterior_is_lost(lattice, timed, block):
    lattice = lattice if timed else replace(lattice, node_frame=0 * lattice.node_frame)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(clustering, "_BLOCK", block)
        network = confusion_network(lattice, SCALES, min_posterior=0)
    counts = Counter()
    for total, words in scored_strings(lattice):
        assert accepts(network, words)
        for word in words:
            counts[word] += np.exp(total - lattice.log_total(SCALES))
    assert expected_counts(network) == pytest.approx(dict(counts))
    times = [time for entry in network.best() for time in (entry.start, entry.end)]
    assert times == sorted(times)


def test_order_holds_across_the_blocks_of_a_long_lattice():
    lattice = random_lattice(3, nodes=1500, extra=5000)
    network = confusion_network(lattice, SCALES, min_posterior=0)
    assert accepts(network, lattice.words_of(lattice.best_path(SCALES)))
    words = lattice.arc_posteriors(SCALES)[lattice.word >= 0].sum()
    assert sum(expected_counts(network).values()) == pytest.approx(words)


def test_consensus_differs_from_the_best_path():
    arcs = [(0, 1, "I", 0.4), (1, 4, "DO", 1), (0, 2, "BY", 0.3), (2, 4, "DOING", 1)]
    lattice = lattice_of([0, 10, 14, 16, 40], [*arcs, (0, 3, "BY", 0.3), (3, 4, "FINE", 1)])
    network = confusion_network(lattice, Scales())
    assert lattice.words_of(lattice.best_path(Scales())) == ["I", "DO"]
    assert posteriors(network) == [{"BY": 0.6, "I": 0.4}, {"DO": 0.4, "DOING": 0.3, "FINE": 0.3}]
    assert network.sets[0].best.end == pytest.approx(0.15)


def test_a_long_word_rivals_the_part_that_it_overlaps_most():
    lattice = lattice_of([0, 8, 50], [(0, 2, "ALONG", 0.7), (0, 1, "A", 0.3), (1, 2, "LONG", 1)])
    assert posteriors(confusion_network(lattice, Scales())) == [
        {"": 0.7, "A": 0.3},
        {"ALONG": 0.7, "LONG": 0.3},
    ]


def test_with_pronunciations_it_rivals_the_part_that_sounds_like_it():
    lattice = lattice_of([0, 28, 50], [(0, 2, "LONG", 0.7), (0, 1, "THE", 0.3), (1, 2, "SONG", 1)])
    phones = {"LONG": ["L", "AO", "NG"], "THE": ["DH", "AH"], "SONG": ["S", "AO", "NG"]}
    assert posteriors(confusion_network(lattice, Scales()))[0] == {"LONG": 0.7, "THE": 0.3}
    alike = confusion_network(lattice, Scales(), pronunciations=[phones[word] for word in lattice.words])
    assert posteriors(alike) == [{"": 0.7, "THE": 0.3}, {"LONG": 0.7, "SONG": 0.3}]


def test_silence_has_no_sets():
    assert confusion_network(lattice_of([0, 50], [(0, 1, "", 1)]), Scales()).sets == ()


def test_combination_can_choose_a_word_that_no_system_put_first():
    one = network_of({"THE": 1.0}, {"CAT": 0.6, "HAT": 0.4})
    other = network_of({"the": 0.8}, {"bat": 0.6, "hat": 0.4}, {"sat": 0.6})
    assert posteriors(combine_networks([one, other])) == [
        {"THE": 0.9, "": 0.1},
        {"HAT": 0.4, "CAT": 0.3, "bat": 0.3},
        {"": 0.7, "sat": 0.3},
    ]
    assert [entry.word for entry in combine_networks([one, other], [1, 9]).best()] == ["THE", "bat", "sat"]


@given(small_lattices, small_lattices)
def test_combination_averages_each_words_expected_count(first, second):
    one, other = confusion_network(first, SCALES), confusion_network(second, SCALES)
    counts = expected_counts(combine_networks([one, other, ConfusionNetwork(())], [1, 2, 1]))
    a, b = Counter(expected_counts(one)), Counter(expected_counts(other))
    assert counts == pytest.approx({word: a[word] / 4 + b[word] / 2 for word in a | b})
    assert posteriors(combine_networks([one, one])) == posteriors(one)


def test_long_networks_align_past_a_missing_stretch():
    sets = [{f"w{place}": 1.0} for place in range(2000)]
    combined = combine_networks([network_of(*sets[900:], start=225), network_of(*sets)])
    assert [rivals.best.posterior for rivals in combined.sets] == [0.5] * 900 + [1.0] * 1100


@pytest.mark.parametrize("weights", [[1], [0, 0], [-1, 2], [1, np.nan]])
def test_bad_weights_are_refused(weights):
    with pytest.raises(FormatError, match="weight"):
        combine_networks([network_of(), network_of()], weights)
