from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax

from decoder import FormatError
from decoder.arrays import floats
from decoder.lattice import NO_WORD, Scales
from decoder.lattice.agreement import agreement
from decoder.lm import read_arpa
from decoder.search.decoder import Beams, Decoder
from decoder.search.rescoring import entries_of, rescore_acoustics, rescore_pronunciations
from tests.decoder.search.exhaustive import best_score, chain_of, utterances
from tests.models import random_dictionary, random_hmms

SCALES = Scales(acoustic=0.4, language=0.9, pronunciation=0.7, word_penalty=0.8)
NO_PRUNING = Beams(beam=np.inf, lattice_beam=4.0, most_active=10**9, look_ahead=0, most_arcs_per_frame=10**6)


def random_trigram(rng, words):
    """Sparse, so that histories back off in mid-word."""
    grams = [[(word,) for word in ["<s>", "</s>", *words]]]
    for _ in range(2):
        longer = [(*gram, word) for gram in grams[-1] if gram[-1] != "</s>" for word in [*words, "</s>"]]
        grams.append([gram for gram in longer if rng.random() < 0.35])
    lines = ["\\data\\", *(f"ngram {n}={len(level)}" for n, level in enumerate(grams, 1))]
    for n, level in enumerate(grams, 1):
        lines.append(f"\\{n}-grams:")
        for gram in level:
            lines.append(f"{-rng.random():.3f} {' '.join(gram)} {f'{-rng.random() / 2:.3f}' * (n < 3)}")
    return read_arpa([*lines, "\\end\\"]).automaton()


def problem(seed, frames):
    rng = np.random.default_rng(seed)
    dictionary = random_dictionary(rng)
    hmms = random_hmms(rng, len(dictionary.phones), reach=int(seed % 5 > 0))
    return (
        dictionary,
        hmms,
        random_trigram(rng, dictionary.lexicon.words),
        floats(rng.normal(size=(frames, 3))),
    )


def best_by_words(dictionary, hmms, lm, features):
    scores, best = hmms.acoustic.log_likelihoods(features), {}
    for entries, endings in utterances(dictionary, len(features)):
        words = tuple(dictionary.lexicon.words[dictionary.word_of[entry]] for entry, _ in endings)
        total = (
            SCALES.acoustic
            * best_score(chain_of(entries, dictionary, hmms.tree), scores, hmms.log_transitions)
            + SCALES.language * lm.sentence_log_probability(words)
            + SCALES.pronunciation * sum(dictionary.log_probability[ending] for ending in endings)
            + SCALES.word_penalty * len(words)
        )
        best[words] = max(total, best.get(words, -np.inf))
    return best


def all_paths(lattice, node=0):
    if node == len(lattice.node_frame) - 1:
        yield []
    for arc in np.flatnonzero(lattice.source == node):
        yield from ([arc, *rest] for rest in all_paths(lattice, lattice.target[arc]))


@pytest.mark.parametrize("seed", range(25))
def test_without_pruning_it_equals_exhaustive_search(seed):
    dictionary, hmms, lm, features = problem(seed, frames=12)
    expected = best_by_words(dictionary, hmms, lm, features)
    lattice = Decoder(hmms.tree, dictionary, lm, SCALES, NO_PRUNING).decode(hmms, features)
    totals, path = lattice.totals(SCALES), lattice.best_path(SCALES)
    assert tuple(lattice.words_of(path)) == max(expected, key=expected.get)
    assert totals[path].sum() == pytest.approx(max(expected.values()), abs=1e-3)

    found = {}
    for arcs in all_paths(lattice):
        words = tuple(lattice.words_of(arcs))
        found[words] = max(totals[arcs].sum(), found.get(words, -np.inf))
    assert all(score <= expected[words] + 1e-3 for words, score in found.items())
    close = {words for words, score in expected.items() if score > max(expected.values()) - 2}
    # A word keeps one start time for each predecessor, which loses a few strings.
    assert len(close & set(found)) >= 0.6 * len(close)


@pytest.mark.parametrize("seed", range(10))
def test_each_path_has_its_own_language_and_pronunciation_scores(seed):
    dictionary, hmms, lm, features = problem(seed, frames=24)
    lattice = Decoder(hmms.tree, dictionary, lm, SCALES, Beams(lattice_beam=2.0)).decode(hmms, features)
    again = rescore_pronunciations(lattice, dictionary)
    for arcs in all_paths(lattice):
        expected = lm.sentence_log_probability(lattice.words_of(arcs))
        assert lattice.language[arcs].sum() == pytest.approx(expected, abs=1e-3)
        assert lattice.pronunciation[arcs].sum() == pytest.approx(again.pronunciation[arcs].sum(), abs=1e-3)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("margin", [0, 30])
def test_rescoring_with_quinphones_equals_aligning_each_path(seed, margin):
    dictionary, hmms, lm, features = problem(seed, frames=22)
    lattice = Decoder(hmms.tree, dictionary, lm, SCALES, Beams(lattice_beam=2.0)).decode(hmms, features)
    wide = random_hmms(np.random.default_rng(seed), len(dictionary.phones), reach=2)
    scores = wide.acoustic.log_likelihoods(features)
    rescored = rescore_acoustics(lattice, wide, dictionary, features, SCALES, margin, mark_phones=True)
    entries, marks = entries_of(rescored, dictionary), rescored.marks
    for arcs in all_paths(rescored):
        states = marks.take(arcs).states
        assert states[states >= 0].tolist() == chain_of(entries[arcs], dictionary, wide.tree)
    for arc, (first, last) in enumerate(zip(marks.offsets, marks.offsets[1:], strict=False)):
        start, end = rescored.node_frame[[rescored.source[arc], rescored.target[arc]]]
        chain = marks.states[first:last][marks.states[first:last] >= 0]
        expected = best_score(chain, scores[start:end], wide.log_transitions)
        assert_allclose([rescored.acoustic[arc], marks.acoustic[first:last].sum()], expected, atol=1e-3)
        assert marks.frames[first:last].sum() == end - start
    if margin == 0:
        assert len(list(all_paths(rescored))) == len(list(all_paths(lattice)))


def test_blocks_and_earlier_utterances_change_nothing():
    dictionary, hmms, lm, features = problem(3, frames=90)
    fresh = Decoder(hmms.tree, dictionary, lm, SCALES).decode(hmms, features)
    used = Decoder(hmms.tree, dictionary, lm, SCALES)
    used.decode(hmms, features[::-1])
    with used.search(hmms.log_transitions) as search:
        for block in np.array_split(hmms.acoustic.log_likelihoods(features), 7):
            search.advance(block)
            assert search.partial().node_frame[-1] <= 90
        again = search.lattice()
    for name, array in fresh.to_arrays().items():
        assert_array_equal(again.to_arrays()[name], array)


@pytest.mark.parametrize(
    ("name", "loose", "tight"), [("history_beam", 1e6, 0.3), ("word_end_share", 0.9, 0.02)]
)
def test_the_further_beams_drop_paths_only_when_tight_and_never_invent_one(name, loose, tight):
    arcs = {loose: 0, tight: 0}
    for seed in range(8):
        dictionary, hmms, lm, features = problem(seed, frames=12)
        expected = best_by_words(dictionary, hmms, lm, features)
        for value in arcs:
            beams = replace(NO_PRUNING, beam=100.0, **{name: value})
            lattice = Decoder(hmms.tree, dictionary, lm, SCALES, beams).decode(hmms, features)
            path = lattice.best_path(SCALES)
            score = lattice.totals(SCALES)[path].sum()
            assert score <= expected[tuple(lattice.words_of(path))] + 1e-3
            assert value == tight or score == pytest.approx(max(expected.values()), abs=1e-3)
            arcs[value] += len(lattice.source)
    assert arcs[tight] < 0.8 * arcs[loose]


def test_a_lattice_past_its_limit_is_pruned_and_keeps_the_best_path():
    dictionary, hmms, lm, features = problem(4, frames=200)
    wide, small = (
        Decoder(hmms.tree, dictionary, lm, SCALES, Beams(most_arcs_per_frame=limit)).decode(hmms, features)
        for limit in (500, 1)
    )
    assert len(small.source) <= 300 < len(wide.source)
    assert small.words_of(small.best_path(SCALES)) == wide.words_of(wide.best_path(SCALES))


def test_an_infinite_lattice_beam_is_narrowed_until_the_lattice_fits():
    dictionary, hmms, lm, features = problem(4, frames=200)
    usual, narrowed = (
        Decoder(hmms.tree, dictionary, lm, SCALES, beams).decode(hmms, features)
        for beams in (Beams(), Beams(lattice_beam=np.inf, most_arcs_per_frame=1))
    )
    assert len(narrowed.source) <= 300
    assert narrowed.words_of(narrowed.best_path(SCALES)) == usual.words_of(usual.best_path(SCALES))


@pytest.mark.parametrize("frames", [0, 2])
def test_audio_too_short_for_any_phone_gives_no_words(frames):
    dictionary, hmms, lm, features = problem(1, frames)
    assert Decoder(hmms.tree, dictionary, lm).decode(hmms, features).word.tolist() == [NO_WORD]


def test_a_language_model_without_the_lexicons_words_is_refused():
    dictionary, hmms, _, _ = problem(1, 0)
    with pytest.raises(FormatError, match="no word in common"):
        Decoder(hmms.tree, dictionary, random_trigram(np.random.default_rng(0), ["x", "y", "z"]))


def test_agreement_is_the_share_of_paths_with_the_best_word_in_each_frame():
    dictionary, hmms, lm, features = problem(1, frames=24)
    lattice = Decoder(hmms.tree, dictionary, lm, SCALES, Beams(lattice_beam=3.0)).decode(hmms, features)
    lengths = lattice.node_frame[lattice.target] - lattice.node_frame[lattice.source]
    paths = list(all_paths(lattice))
    weights = softmax([lattice.totals(SCALES)[arcs].sum() for arcs in paths])
    words = np.array([lattice.word[arcs].repeat(lengths[arcs]) for arcs in paths])
    best = words[weights.argmax()]
    expected = np.where(best == NO_WORD, 1, weights @ (words == best))
    assert expected.min() < 0.9
    assert_allclose(agreement(lattice, SCALES), expected, atol=1e-5)
