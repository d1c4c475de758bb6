import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

from adaptation.fmllr import FmllrStatistics, estimate_fmllr
from adaptation.rows import TransformSettings, as_rows, no_transform
from decoder.errors import FormatError
from decoder.model.acoustic import Occupancies
from decoder.model.transformed import TransformedModel
from tests.adaptation.speakers import DIMENSION, inverse, mean_score, random_hmms, random_transform, speak
from tests.models import random_mixtures

STRUCTURES = ["offset", "diagonal", "block", "full"]


def gather(mixtures, *utterance):
    statistics = FmllrStatistics.zeros(mixtures.dimension)
    statistics.accumulate(mixtures, *utterance)
    return statistics


def distorted(seed, frames):
    rng = np.random.default_rng(seed)
    mixtures, planted = random_hmms(rng).acoustic, random_transform(rng)
    features, occupancies = speak(rng, mixtures, frames)
    return mixtures, planted, inverse(planted).apply(features), occupancies


def test_a_planted_transform_is_recovered_and_the_likelihood_never_falls():
    mixtures, planted, features, occupancies = distorted(0, 20000)
    transform, scores = None, [mean_score(mixtures, features, occupancies)]
    for _ in range(3):
        statistics = gather(mixtures, features, occupancies, transform and transform.apply(features))
        transform = estimate_fmllr(statistics, start=transform)
        scores.append(mean_score(TransformedModel(mixtures, transform), features, occupancies))
    assert_allclose(as_rows(transform), as_rows(planted), atol=0.03)
    assert (np.diff(scores) > -1e-5).all()


def test_with_one_gaussian_a_state_the_gain_is_that_of_the_likelihood():
    rng = np.random.default_rng(1)
    mixtures, transform = random_mixtures(rng, 20, DIMENSION, most_components=1), random_transform(rng)
    utterance = speak(rng, mixtures, 700)
    expected = mean_score(TransformedModel(mixtures, transform), *utterance) - mean_score(
        mixtures, *utterance
    )
    assert gather(mixtures, *utterance).gain(transform) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("structure", STRUCTURES)
def test_each_structure_reaches_the_maximum_that_a_general_optimiser_finds(structure):
    mixtures, _, *utterance = distorted(2, 1000)
    statistics, settings = gather(mixtures, *utterance), TransformSettings(structure, prior_frames=0)
    free, rows = settings.free(DIMENSION), no_transform(DIMENSION)
    assert free.sum() == {"offset": 6, "diagonal": 12, "block": 18, "full": 42}[structure]

    def loss(values):
        rows[free] = values
        return -statistics.auxiliary(rows, jacobian=True) / statistics.count

    best = minimize(loss, rows[free])
    found = as_rows(estimate_fmllr(statistics, settings))
    assert loss(found[free]) == pytest.approx(best.fun, abs=1e-3)
    assert_array_equal(found[~free], no_transform(DIMENSION)[~free])


def test_smoothing_helps_unseen_frames_of_a_speaker_with_little_data():
    rng = np.random.default_rng(3)
    mixtures = random_mixtures(rng, 100, 30)
    distortion = random_transform(rng, 30, size=0.03)
    (few, alignment), (unseen, truth) = speak(rng, mixtures, 300), speak(rng, mixtures, 3000)
    statistics = gather(mixtures, distortion.apply(few), alignment)
    smoothed, plain = (
        mean_score(TransformedModel(mixtures, estimate_fmllr(statistics, s)), distortion.apply(unseen), truth)
        for s in (TransformSettings(), TransformSettings(prior_frames=0))
    )
    assert smoothed > mean_score(mixtures, distortion.apply(unseen), truth) > plain


def test_statistics_add_up_and_respect_weights():
    mixtures, _, features, occupancies = distorted(4, 600)
    early = occupancies.frame < 250
    parts = [gather(mixtures, features, occupancies.select(keep)) for keep in (early, ~early)]
    total = pickle.loads(pickle.dumps(parts[0] + parts[1]))
    half = gather(mixtures, features, occupancies.scaled(0.5))
    assert isinstance(total, FmllrStatistics)
    assert total.count == pytest.approx(600)
    assert_allclose(total.linear, 2 * half.linear, atol=0.01)
    assert_allclose(total.quadratic, 2 * half.quadratic, atol=0.05)


@pytest.mark.parametrize(("frames", "constant"), [(0, False), (100, False), (5000, True)])
def test_no_frames_one_second_and_digital_silence_give_the_identity(frames, constant):
    mixtures, _, features, occupancies = distorted(5, frames)
    if constant:
        features, occupancies = np.full_like(features, -20), Occupancies.of_path(np.zeros(frames))
    transform = estimate_fmllr(gather(mixtures, features, occupancies))
    assert_array_equal(as_rows(transform), no_transform(DIMENSION))


def test_an_unknown_structure_is_refused_with_the_known_ones():
    with pytest.raises(FormatError, match="full, block, diagonal, offset"):
        TransformSettings("banded")


def test_features_far_from_zero_lose_no_precision():
    mixtures, _, features, occupancies = distorted(6, 2000)
    near = estimate_fmllr(gather(mixtures, features, occupancies))
    shifted = mixtures.with_gaussians(replace(mixtures.gaussians, means=mixtures.gaussians.means + 100))
    far = estimate_fmllr(gather(shifted, features + 100, occupancies))
    assert_allclose(far.apply(features + 100) - 100, near.apply(features), atol=0.01)
