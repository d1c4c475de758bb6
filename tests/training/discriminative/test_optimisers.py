from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import softmax

from decoder.arrays import floats, ints
from decoder.model.acoustic import Occupancies
from decoder.model.full_gaussians import FullGaussians
from decoder.model.gaussians import DiagonalGaussians
from decoder.model.mixtures import Statistics
from tests.training.discriminative.cases import case
from training.discriminative import Criterion, Ebw, Rprop, apply_criterion
from training.discriminative.ebw import (
    extended_baum_welch,
    smallest_safe_d,
    smoothing_constants,
    updated_probabilities,
)
from training.discriminative.gathering import Gathered
from training.discriminative.iterations import expected_gain
from training.discriminative.rprop import gradients, rprop
from training.discriminative.whitening import whiten
from training.estimation import EstimationSettings, update_mixtures

EVERYTHING = ("means", "variances", "weights", "transitions")
PLAIN = Ebw(prior_frames=0, weight_prior_frames=0)
CRITERION = Criterion(acoustic_scale=0.3, smallest_occupancy=0)


def model(full=False):
    hmms = case(0).hmms
    if not full:
        return hmms
    means = hmms.acoustic.gaussians.means
    roots = np.random.default_rng(0).normal(size=(len(means), 3, 3))
    return hmms.with_acoustic(
        hmms.acoustic.with_gaussians(FullGaussians.from_covariances(means, roots @ roots.mT / 3 + np.eye(3)))
    )


def statistics_of(hmms, features, occupancies):
    statistics = Statistics.zeros(hmms.acoustic)
    statistics.accumulate(hmms.acoustic, features, occupancies)
    return statistics


def random_statistics(hmms, seed, frames=20000):
    rng = np.random.default_rng(seed)
    states = Occupancies.of_path(rng.integers(hmms.state_count, size=frames))
    return statistics_of(hmms, floats(rng.normal(size=(frames, 3)) * 1.5), states)


def gathered(hmms, numerator, denominator=None, likelihood=None):
    transitions = np.zeros((2, hmms.state_count, 2))
    transitions[0] = 30, 10
    denominator = denominator or Statistics.zeros(hmms.acoustic)
    return Gathered(numerator - denominator, denominator.component_occupancy, likelihood, transitions)


def from_lattices(hmms):
    made = case(0)
    outcome = apply_criterion(CRITERION, made.lattices, hmms.acoustic.log_likelihoods(made.features), hmms)
    sides = (statistics_of(hmms, made.features, side) for side in (outcome.numerator, outcome.denominator))
    return outcome.objective, replace(gathered(hmms, *sides), transitions=outcome.transitions)


def test_without_a_denominator_ebw_is_the_maximum_likelihood_update():
    hmms = model()
    statistics = random_statistics(hmms, 0)
    found = extended_baum_welch(hmms, gathered(hmms, statistics), PLAIN, EVERYTHING).hmms
    expected = update_mixtures(hmms.acoustic, statistics, EstimationSettings(variance_prior=0))
    assert_allclose(found.acoustic.gaussians.means, expected.gaussians.means, atol=1e-5)
    assert_allclose(found.acoustic.gaussians.variances, expected.gaussians.variances, rtol=1e-5)
    assert_allclose(found.acoustic.log_weight, expected.log_weight, atol=1e-4)
    assert_allclose(found.self_loop, 0.75, atol=1e-5)


def test_without_a_denominator_full_covariances_are_those_of_the_data():
    hmms, rng = model(full=True), np.random.default_rng(0)
    state = np.flatnonzero(np.diff(hmms.acoustic.offsets) == 1)[0]
    features = floats(rng.normal(size=(500, 3)) @ [[1, 0.5, 0], [0, 1, -0.7], [0, 0, 1]] + 2)
    statistics = statistics_of(hmms, features, Occupancies.of_path(np.full(500, state)))
    found = extended_baum_welch(hmms, gathered(hmms, statistics), PLAIN, EVERYTHING).hmms.acoustic
    own = found.offsets[state]
    assert_allclose(found.gaussians.means[own], features.mean(axis=0), atol=1e-4)
    assert_allclose(found.gaussians.covariances[own], np.cov(features.T, bias=True), atol=1e-4)
    assert_allclose(found.gaussians.factors[own + 1], hmms.acoustic.gaussians.factors[own + 1], atol=1e-6)


@pytest.mark.parametrize("prior", ["previous", "likelihood"])
def test_ebw_follows_equations_4_and_5(prior):
    hmms = model()
    old = hmms.acoustic.gaussians
    plus, minus, plain = (random_statistics(hmms, seed) for seed in range(3))
    sums = gathered(hmms, plus, minus, plain if prior == "likelihood" else None)
    found = extended_baum_welch(
        hmms, sums, Ebw(e=3, prior=prior, prior_frames=50), EVERYTHING
    ).hmms.acoustic.gaussians
    own = np.column_stack([old.means, old.variances + old.means**2, np.ones(len(old.means))])
    towards = own if prior == "previous" else plain.moments / plain.occupancy[:, None]
    moments = plus.moments - minus.moments + 50 * towards + 3 * minus.occupancy[:, None] * own
    means, squares = np.hsplit(moments[:, :-1] / moments[:, -1:], 2)
    assert_allclose(found.means, means, atol=1e-5)
    assert_allclose(found.variances, squares - means**2, rtol=1e-4)


def test_the_smallest_safe_d_brings_one_variance_to_zero():
    hmms = model()
    old, moments = (
        hmms.acoustic.gaussians,
        (random_statistics(hmms, 0) - random_statistics(hmms, 1) * 2).moments,
    )
    d = smallest_safe_d(whiten(old, moments, slice(None)))[:, None]
    means = (moments[:, :3] + d * old.means) / (moments[:, -1:] + d)
    variances = (moments[:, 3:6] + d * (old.variances + old.means.astype(float) ** 2)) / (
        moments[:, -1:] + d
    ) - means**2
    assert_allclose(variances.min(axis=1), 0, atol=1e-6)


def test_halfmax_and_phone_constants():
    hmms = model()
    plus, minus = random_statistics(hmms, 0), random_statistics(hmms, 1)
    sums, below, above = gathered(hmms, plus, minus), minus.occupancy, plus.occupancy
    safe = below * np.linspace(0.1, 4, len(below))
    assert_allclose(
        smoothing_constants(hmms, sums, safe, replace(PLAIN, constant="halfmax")),
        np.maximum(2 * safe, 4 * below),
    )
    phone = hmms.tree.phone_of_state[hmms.acoustic.state]
    expected = [
        max(2 * safe[phone == own].max(), below[phone == own].max(), above[phone == own].max())
        for own in phone
    ]
    assert_allclose(smoothing_constants(hmms, sums, safe, replace(PLAIN, constant="phone")), expected)


@settings(max_examples=30)
@given(
    st.integers(0, 2**16),
    st.integers(-12, 12),
    st.integers(-12, 12),
    st.booleans(),
    st.sampled_from(["gaussian", "halfmax", "phone"]),
)
def test_variances_stay_positive_on_any_statistics(seed, up, down, full, constant):
    hmms, rng = model(full), np.random.default_rng(seed)
    sides = [Statistics.zeros(hmms.acoustic) for _ in range(2)]
    for side, power in zip(sides, (up, down), strict=True):
        side.moments[:] = (
            rng.normal(size=side.moments.shape) * 10.0**power * (rng.random((len(side.moments), 1)) < 0.8)
        )
        side.component_occupancy[:] = side.moments[:, -1] = np.abs(side.occupancy)
    found = extended_baum_welch(
        hmms, gathered(hmms, *sides), replace(PLAIN, e=0, constant=constant), EVERYTHING
    ).hmms.acoustic
    assert (found.gaussians.variances > 0).all() and np.isfinite(found.gaussians.coefficients).all()
    assert_allclose(np.bincount(found.state, np.exp(found.log_weight)), 1, atol=1e-5)


def test_weights_maximise_equation_9():
    old, plus, minus = np.array([0.5, 0.3, 0.2]), np.array([20.0, 3, 9]), np.array([8.0, 7, 9])
    best = minimize(
        lambda logits: (minus / old) @ softmax(logits) - plus @ np.log(softmax(logits)), np.zeros(3)
    )
    assert_allclose(updated_probabilities(ints([0, 3]), old, plus, minus, 0), softmax(best.x), atol=1e-5)


def nudged(hmms, name, step):
    """By the parameters that `gradients` is taken by."""
    mixtures, old = hmms.acoustic, hmms.acoustic.gaussians
    if name == "transitions":
        odds = hmms.self_loop / (1 - hmms.self_loop) * np.exp(step)
        return replace(hmms, self_loop=floats(odds / (1 + odds)))
    if name == "weights":
        weights = np.exp(mixtures.log_weight + step)
        weights /= np.bincount(mixtures.state, weights)[mixtures.state]
        return hmms.with_acoustic(replace(mixtures, log_weight=floats(np.log(weights))))
    if isinstance(old, DiagonalGaussians):
        value = (
            old.means + step * np.sqrt(old.variances) if name == "means" else old.variances * np.exp(2 * step)
        )
    elif name == "means":
        value = old.means + np.linalg.solve(old.factors.mT, step[:, :, None])[:, :, 0]
    else:
        change = np.zeros(old.factors.shape)
        change[:, *np.triu_indices(3)] = step
        name, value = "factors", old.factors @ (np.eye(3) - change.mT)
    return hmms.with_acoustic(mixtures.with_gaussians(replace(old, **{name: floats(value)})))


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize("name", EVERYTHING)
def test_parameter_gradients_match_finite_differences(name, full):
    hmms = model(full)
    gradient = CRITERION.acoustic_scale * gradients(hmms, from_lattices(hmms)[1])[name]
    for direction in np.random.default_rng(0).normal(size=(3, *gradient.shape)):
        up, down = (from_lattices(nudged(hmms, name, step * direction))[0] for step in (0.005, -0.005))
        assert (up - down) / 0.01 == pytest.approx((gradient * direction).sum(), rel=5e-3, abs=2e-3)


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize("name", EVERYTHING)
def test_either_optimiser_raises_the_objective_with_each_kind_of_parameter(name, full):
    hmms = model(full)
    before, sums = from_lattices(hmms)
    assert from_lattices(extended_baum_welch(hmms, sums, Ebw(), [name]).hmms)[0] > before
    assert from_lattices(rprop(hmms, sums, Rprop(), [name], {})[0].hmms)[0] > before


def test_an_rprop_step_grows_while_its_sign_holds_and_shrinks_when_it_turns():
    hmms = model()
    some, none = random_statistics(hmms, 0), Statistics.zeros(hmms.acoustic)
    memory, moves = {}, []
    for sides in ((some, none), (some, none), (none, some), (none, some)):
        found, memory = rprop(hmms, gathered(hmms, *sides), Rprop(first_step=0.05), ["means"], memory)
        old = hmms.acoustic.gaussians
        moves.append((found.hmms.acoustic.gaussians.means - old.means)[0, 0] / np.sqrt(old.variances[0, 0]))
    assert_allclose(np.array(moves) * np.sign(moves[0]), [0.05, 0.06, 0, -0.03], atol=1e-5)


@pytest.mark.parametrize("full", [False, True])
def test_the_expected_gain_of_a_small_step_is_the_gain_that_it_brings(full):
    hmms = model(full)
    before, sums = from_lattices(hmms)
    new = extended_baum_welch(hmms, sums, Ebw(), ["means", "variances"], caution=4).hmms
    expected = CRITERION.acoustic_scale * expected_gain(hmms.acoustic, new.acoustic, sums.difference)
    assert from_lattices(new)[0] - before == pytest.approx(expected, rel=0.05)


def test_an_update_counts_what_it_floors():
    """One state's frames are the same in one dimension, and another's are all in the denominator."""
    hmms, rng = model(), np.random.default_rng(0)
    narrow, opposed = np.flatnonzero(np.diff(hmms.acoustic.offsets) == 1)[:2]
    features = floats(rng.normal(size=(500, 3)) * [1, 1, 0])
    plus, minus = (
        statistics_of(hmms, features, Occupancies.of_path(np.full(500, state))) for state in (narrow, opposed)
    )
    found = extended_baum_welch(hmms, gathered(hmms, plus), PLAIN, EVERYTHING)
    assert found.floored_variances == pytest.approx(1 / hmms.acoustic.gaussians.means.size)
    found = extended_baum_welch(hmms, gathered(hmms, minus * 0, minus), replace(PLAIN, e=1), EVERYTHING)
    assert found.floored_constants == pytest.approx(1 / hmms.acoustic.gaussian_count)
