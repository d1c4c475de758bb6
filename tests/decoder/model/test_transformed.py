import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from decoder.arrays import floats
from decoder.errors import FormatError
from decoder.model.transformed import FeatureTransform, TransformedModel
from tests.adaptation.speakers import inverse, random_transform
from tests.models import random_mixtures


def test_a_transformed_gaussian_is_the_density_of_the_untransformed_features():
    rng = np.random.default_rng(0)
    mixtures, transform = random_mixtures(rng, 1, 3, most_components=1), random_transform(rng, 3, size=0.2)
    back, features = inverse(transform), floats(rng.normal(size=(40, 3)))
    covariance = (back.matrix * mixtures.gaussians.variances[0]) @ back.matrix.T
    expected = multivariate_normal(back.apply(mixtures.gaussians.means)[0], covariance).logpdf(features)
    assert_allclose(
        TransformedModel(mixtures, transform).log_likelihoods(features)[:, 0], expected, atol=1e-4
    )


def test_composing_with_a_projection_applies_the_projection_first():
    rng = np.random.default_rng(1)
    projection = FeatureTransform(floats(rng.normal(size=(3, 7))), floats(rng.normal(size=3)))
    square, features = random_transform(rng, 3), floats(rng.normal(size=(5, 7)))
    both = FeatureTransform.from_arrays(square.compose(projection).to_arrays())
    assert_allclose(both.apply(features), square.apply(projection.apply(features)), atol=1e-5)
    assert both.log_determinant == pytest.approx(square.log_determinant + projection.log_determinant)
    with pytest.raises(FormatError, match="takes 3 values"):
        square.apply(features)


@pytest.mark.parametrize(
    "matrix", [None, np.zeros((2, 2)), np.eye(3), np.ones(2), np.ones((2, 1)), np.full((2, 2), np.nan)]
)
def test_a_damaged_transform_is_refused(matrix):
    with pytest.raises(FormatError):
        FeatureTransform.from_arrays({"offset": np.zeros(2)} | ({} if matrix is None else {"matrix": matrix}))
