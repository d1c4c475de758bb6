import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp
from scipy.stats import norm

from benchmarks.roadmap import compare
from decoder.arrays import floats, ints, rows_of
from decoder.errors import FormatError
from decoder.model.gaussians import DiagonalGaussians
from decoder.model.overlap import near_gaussians, nearest_gaussians, overlap_distances
from decoder.model.roadmap import Roadmap, RoadmapSettings, gaussian_log_weights
from tests.models import random_mixtures


def all_distances(gaussians):
    count = len(gaussians.means)
    return overlap_distances(gaussians, *ints(np.indices((count, count)).reshape(2, -1))).reshape(
        count, count
    )


def test_the_distance_is_minus_the_log_of_the_integrated_overlap():
    rng = np.random.default_rng(0)
    means, variances = rng.normal(size=(8, 2)) * 2, np.exp(rng.normal(size=(8, 2)))
    variances[1], means[2], means[3] = variances[0], means[0], 35
    x = np.linspace(-15, 50, 13001)
    densities = norm.pdf(x, means[..., None], np.sqrt(variances)[..., None])
    expected = -np.log(np.trapezoid(np.minimum(densities[:, None], densities), x)).sum(axis=2)
    assert_allclose(all_distances(DiagonalGaussians(floats(means), floats(variances))), expected, 0.01, 0.005)


@pytest.mark.parametrize("count", [1, 2, 60])
def test_the_nearest_are_those_of_a_full_sort(count):
    gaussians = random_mixtures(np.random.default_rng(1), count, 5, most_components=1).gaussians
    assert_array_equal(nearest_gaussians(gaussians, 3), np.argsort(all_distances(gaussians))[:, 1:4])


def test_iterative_improvement_finds_nearly_all_of_the_nearest():
    gaussians = random_mixtures(np.random.default_rng(2), 600, 6).gaussians
    found, exact = near_gaussians(gaussians, 10), nearest_gaussians(gaussians, 10)
    assert (found[:, :, None] == exact[:, None]).any(axis=1).mean() > 0.97
    assert (np.diff(np.sort(found)) > 0).all()


@pytest.mark.parametrize(
    ("fewest", "spared"), [(1, []), (2, [(0, 2), (0, 3), (0, 4), (29, 27), (29, 26), (29, 25)])]
)
def test_gaussians_in_a_row_keep_only_the_links_to_their_neighbours_unless_too_few(fewest, spared):
    row = DiagonalGaussians(floats(np.arange(30)[:, None]), np.ones((30, 1), np.float32))
    roadmap = Roadmap.build(row, RoadmapSettings(neighbours=4, fewest_links=fewest))
    links = set(zip(rows_of(roadmap.offsets), roadmap.target, strict=True))
    one_way = [(a, a + 1) for a in range(29)] + spared
    assert links == {*one_way, *((b, a) for a, b in one_way)}


@pytest.mark.parametrize("states", [1, 40])
def test_an_unlimited_search_is_exact(states):
    rng = np.random.default_rng(3)
    mixtures, priors = random_mixtures(rng, states, 4), rng.dirichlet(np.ones(states))
    gaussians, log_weights = mixtures.gaussians, gaussian_log_weights(mixtures, priors)
    roadmap, features = (
        Roadmap.build(gaussians, RoadmapSettings(beam=np.inf)),
        floats(rng.normal(size=(20, 4))),
    )
    selection = roadmap.select(gaussians, log_weights, features)
    assert_array_equal(selection.counts, mixtures.gaussian_count)
    assert_allclose(
        selection.log_totals(), logsumexp(mixtures.log_likelihoods(features), 1, priors), atol=1e-4
    )
    dense = gaussians.expand(features) @ gaussians.coefficients.T + log_weights
    assert_allclose(selection.score, dense[rows_of(selection.offsets), selection.gaussian], atol=1e-4)
    assert len(roadmap.select(gaussians, log_weights, features[:0]).log_totals()) == 0
    with pytest.raises(FormatError, match="do not fit"):
        roadmap.select(gaussians, log_weights, features[:, :3])


def test_a_limited_search_loses_less_than_shortlists_of_the_same_length():
    rng = np.random.default_rng(4)
    mixtures = random_mixtures(rng, 600, 6)
    sharp = DiagonalGaussians(mixtures.gaussians.means, mixtures.gaussians.variances / 10)
    walk = floats(np.sin(np.cumsum(rng.normal(size=(300, 6)) * 0.3, axis=0)) * 1.5)
    settings = RoadmapSettings(most_gaussians=100)
    _, roadmap, shortlists = compare(mixtures.with_gaussians(sharp), np.ones(600), [walk], settings)
    assert roadmap.computed_percent < 9
    assert 0 <= roadmap.loss < min(shortlists.loss, 0.01)
