from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, logit, logsumexp, softmax

from decoder.arrays import floats, ints
from decoder.errors import FormatError
from decoder.model.phones import SILENCE
from decoder.model.roadmap import RoadmapSettings
from decoder.search.graph import StateGraph
from tests.models import random_mixtures
from tests.training.discriminative.cases import FRAMES, REFERENCE, case
from training.discriminative import Criterion, apply_criterion
from training.discriminative.frame_discrimination import OneStateModel, discriminate_frames
from training.discriminative.merging import MergedLattices
from training.soft_tying import soft_tie

EXACT = {
    "mmi": {"boost": 0},
    "boosted": {"boost": 0.2},
    "boosted with silence": {"boost": 0.2, "boost_silence": "always_wrong"},
    "h-criterion": {"likelihood_weight": 0.2, "numerator": "alignment", "language_scale": 2.0},
    "lattice mce": {"kind": "mce", "loss": "linear", "boost": 0},
    "sigmoid mce": {"kind": "mce", "slope": 0.7, "smoothing": 0.5},
    "string mce": {"kind": "mce", "competitors": 1, "slope": 0.5},
    "n-best mce": {"kind": "mce", "competitors": 3, "loss": "linear", "smoothing": 2.0},
    "smbr": {"kind": "smbr"},
    "phone smbr": {"kind": "smbr", "unit": "phone", "silence": "always_wrong"},
    "mpe": {"kind": "mpe"},
}
FULL = {
    "full search": {"search": "full", "margin": 2},
    "full h": {"search": "full", "likelihood_weight": 0.2},
}


def criterion_of(options):
    return Criterion(acoustic_scale=0.3, smallest_occupancy=0, **options)


def errors(made, path, unit, silence):
    phone = made.hmms.tree.phone_of_state
    said, meant = phone[path.states], phone[made.aligned.states]
    wrong = said != meant if unit == "phone" else path.states != made.aligned.states
    in_silence = {"one_class": meant != SILENCE, "never_wrong": False, "always_wrong": True}[silence]
    return np.where(said == SILENCE, in_silence, wrong).sum()


def phone_accuracy(made, path):
    return sum(
        max(
            (2 if phone == other else 1) * max(0, min(end, last) - max(start, first)) / (last - first) - 1
            for other, first, last in made.aligned.phones
        )
        for phone, start, end in path.phones
        if phone != SILENCE
    )


def enumerated(criterion, made):
    """The objective, and numerator minus denominator, as sums over whole paths."""
    paths = [*made.paths, made.aligned]
    totals = np.array(
        [criterion.acoustic_scale * p.acoustic + criterion.language_scale * p.language for p in paths]
    )
    occupancies = np.array([path.occupancy for path in paths])
    every = np.arange(len(made.paths))
    if criterion.kind in ("smbr", "mpe"):
        value = np.array(
            [
                phone_accuracy(made, p)
                if criterion.kind == "mpe"
                else -errors(made, p, criterion.unit, criterion.silence)
                for p in made.paths
            ]
        )
        posterior = softmax(totals[every])
        return posterior @ value, np.tensordot(posterior * (value - posterior @ value), occupancies[every], 1)

    totals += [criterion.boost * errors(made, path, "phone", criterion.boost_silence) for path in paths]
    right = [index for index in every if paths[index].words == REFERENCE]

    def over(chosen):
        scaled = criterion.smoothing * totals[chosen]
        return logsumexp(scaled) / criterion.smoothing, np.tensordot(softmax(scaled), occupancies[chosen], 1)

    if criterion.kind == "mmi":
        good, all_ = over(right if criterion.numerator == "lattice" else [-1]), over(every)
        return tuple(a - (1 - criterion.likelihood_weight) * b for a, b in zip(good, all_, strict=True))
    wrong = [index for index in every if index not in right]
    if criterion.competitors:
        best = {paths[index].words: index for index in sorted(every, key=totals.__getitem__)}
        right = [best.pop(REFERENCE)]
        wrong = sorted(best.values(), key=totals.__getitem__)[-criterion.competitors :]
    (good, plus), (bad, minus) = over(right), over(wrong)
    if criterion.loss == "linear":
        return good - bad, plus - minus
    loss = expit(criterion.slope * (bad - good))
    return -4 * loss / criterion.slope, 4 * loss * (1 - loss) * (plus - minus)


@pytest.mark.parametrize(("seed", "reach"), [(0, 1), (1, 2), (2, 0)])
@pytest.mark.parametrize("options", EXACT.values(), ids=EXACT)
def test_objective_and_occupancies_equal_sums_over_all_paths(options, seed, reach):
    made, criterion = case(seed, reach), criterion_of(options)
    wanted = np.where(made.lattices.wanted(made.hmms.state_count), made.scores, np.nan)
    outcome = apply_criterion(criterion, made.lattices, floats(wanted), made.hmms)
    objective, difference = enumerated(criterion, made)
    assert np.abs(difference).max() > 0.01
    assert outcome.objective == pytest.approx(objective, abs=1e-4)
    assert_allclose(outcome.difference().dense(*made.scores.shape), difference, atol=2e-5)


def assert_is_gradient(outcome_of, scores, scale):
    gradient = scale * outcome_of(scores).difference().dense(*scores.shape)
    for direction in np.random.default_rng(0).normal(size=(6, *scores.shape)):
        up, down = (outcome_of(floats(scores + step * direction)).objective for step in (0.01, -0.01))
        assert (up - down) / 0.02 == pytest.approx((gradient * direction).sum(), abs=2e-3, rel=2e-3)


@pytest.mark.parametrize("options", (EXACT | FULL).values(), ids=EXACT | FULL)
def test_occupancies_are_the_gradient(options):
    made, criterion = case(0), criterion_of(options)
    lattices = MergedLattices.of(made.lattices, criterion) if criterion.search == "full" else made.lattices
    assert_is_gradient(
        lambda scores: apply_criterion(criterion, lattices, scores, made.hmms),
        made.scores,
        criterion.acoustic_scale,
    )


@pytest.mark.parametrize("options", FULL.values(), ids=FULL)
def test_a_full_searchs_transition_counts_are_the_gradient_by_their_unscaled_logs(options):
    made, criterion = case(0), criterion_of(options)
    lattices, loop = MergedLattices.of(made.lattices, criterion), made.hmms.self_loop

    def outcome(step):
        hmms = replace(made.hmms, self_loop=floats(expit(logit(loop) + step)))
        return apply_criterion(criterion, lattices, made.scores, hmms)

    stay, leave = np.subtract(*outcome(0).transitions).T
    for direction in np.random.default_rng(0).normal(size=(3, len(loop))):
        slope = (outcome(0.01 * direction).objective - outcome(-0.01 * direction).objective) / 0.02
        assert abs(slope) > 0.01
        assert slope == pytest.approx((stay * (1 - loop) - leave * loop) @ direction, abs=1e-3)


def test_cancelling_keeps_the_gradient_and_leaves_no_state_on_both_sides():
    made = case(0)
    outcome = apply_criterion(criterion_of({}), made.lattices, made.scores, made.hmms)
    plus, minus = (side.dense(*made.scores.shape) for side in (outcome.numerator, outcome.denominator))
    assert_allclose(plus.sum(axis=1), 1, atol=1e-5)
    cancelled = outcome.cancelled()
    assert_allclose(cancelled.numerator.dense(*plus.shape), plus - np.minimum(plus, minus), atol=1e-6)
    assert_allclose(cancelled.denominator.dense(*plus.shape), minus - np.minimum(plus, minus), atol=1e-6)


@pytest.mark.parametrize("competitors", [0, 2])
@pytest.mark.parametrize("loss", ["linear", "sigmoid"])
def test_mce_stays_finite_as_the_reference_takes_all_the_mass(loss, competitors):
    made = case(0)
    criterion = criterion_of({"kind": "mce", "loss": loss, "competitors": competitors})
    active = []
    for lead in (1, 3, 10, 20, 30, 100, 1e4):
        scores = made.scores.copy()
        scores[np.arange(FRAMES), made.aligned.states] += lead
        outcome = apply_criterion(criterion, made.lattices, scores, made.hmms)
        plus, minus = (side.dense(*scores.shape) for side in (outcome.numerator, outcome.denominator))
        assert np.isfinite(outcome.objective)
        assert minus.min() >= 0 and minus.sum(axis=1).max() < 1.001
        assert_allclose(plus.sum(axis=1), minus.sum(axis=1), atol=1e-3)
        active.append(minus.any())
    assert active[0] and (competitors or not active[-1])


def test_frames_are_dropped_where_the_denominator_lacks_the_reference():
    made = case(0)
    rival = next(path for path in made.paths if path.words == ("y", "y"))
    scores = made.scores.copy()
    scores[np.arange(9), rival.states[:9]] += 100
    kept, dropped = (
        apply_criterion(Criterion(drop_frames=drop), made.lattices, scores, made.hmms)
        for drop in (False, True)
    )
    assert set(kept.numerator.frame) == set(range(FRAMES))
    assert set(range(4)).isdisjoint(dropped.denominator.frame) and set(range(11, FRAMES)) <= set(
        dropped.numerator.frame
    )


def test_scores_of_other_audio_are_refused():
    made = case(0)
    with pytest.raises(FormatError, match="other audio"):
        apply_criterion(Criterion(), made.lattices, made.scores[1:], made.hmms)


def two_states(scores):
    """A transcript of states 1 and 3, whose transitions all have a probability of a half."""
    graph = StateGraph(
        ints([0]), ints([1]), np.zeros(1), ints([0, 2]), ints([1, 3]), *[ints([0, len(scores)])] * 2
    )
    return graph.forward_backward(scores, floats(np.log(np.full((scores.shape[1], 2), 0.5))), 1, smallest=0)


@pytest.mark.parametrize("scale", [1, 0.4])
def test_frame_discrimination_sets_every_alignment_against_one_state(scale):
    rng = np.random.default_rng(0)
    scores, priors = floats(rng.normal(size=(70, 5))), rng.dirichlet(np.ones(5))
    paths = [scores[:turn, 1].sum() + scores[turn:, 3].sum() + 70 * np.log(0.5) for turn in range(1, 70)]
    weighted = scale * scores + np.log(priors)
    outcome = discriminate_frames(two_states(scores), scores, priors, 0, scale)
    assert outcome.objective == pytest.approx(
        scale * logsumexp(paths) - logsumexp(weighted, axis=1).sum(), abs=1e-4
    )
    assert_allclose(outcome.denominator.dense(70, 5), softmax(weighted, axis=1), atol=1e-6)
    in_first = softmax(paths) @ np.arange(1, 70)
    assert_allclose(outcome.transitions[0, [1, 3]], [[in_first - 1, 1], [69 - in_first, 1]], atol=1e-4)
    assert not outcome.transitions[1].any()
    assert_is_gradient(
        lambda moved: discriminate_frames(two_states(moved), moved, priors, 0, scale), scores, scale
    )


@pytest.mark.parametrize("scale", [1, 0.4])
@pytest.mark.parametrize("shared", [False, True])
def test_a_roadmap_that_reaches_every_gaussian_gives_the_dense_result(shared, scale):
    rng = np.random.default_rng(0)
    mixtures = random_mixtures(rng, 12, 3)
    mixtures = soft_tie(mixtures, np.zeros(12, bool)) if shared else mixtures
    features = floats(rng.normal(size=(20, 3)))
    criterion, occupancy = (
        Criterion("fd", roadmap=RoadmapSettings(beam=1e3), frame_scale=scale),
        rng.uniform(5, 50, 12),
    )
    dense, selected = (
        OneStateModel.of(mixtures, occupancy, replace(criterion, selection=selection)).discriminate(
            mixtures, lambda _: two_states(mixtures.log_likelihoods(features)), features, 0
        )
        for selection in ("dense", "roadmap")
    )
    assert selected.objective == pytest.approx(dense.objective, abs=1e-3)
    assert_allclose(selected.denominator.dense(20, 12), dense.denominator.dense(20, 12), atol=1e-5)
