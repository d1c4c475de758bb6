import numpy as np
import pytest
from numpy.testing import assert_allclose

from decoder.arrays import floats
from decoder.errors import FormatError
from decoder.model.acoustic import Occupancies
from training.lda import LdaStatistics, estimate_lda


def gather(frames, occupancies, classes=31):
    statistics = LdaStatistics.zeros(classes, frames.shape[1])
    statistics.accumulate(floats(frames), occupancies)
    return statistics


def planted(rng):
    """Classes that differ in two hidden values, the first the most, under a random mixing of eight."""
    labels = rng.integers(30, size=6000)
    centres = np.linalg.qr(rng.normal(size=(30, 2)))[0] * [30, 12]
    hidden = rng.normal(size=(6000, 8))
    hidden[:, :2] += centres[labels]
    return hidden, hidden @ rng.normal(size=(8, 8)) + 5, labels


@pytest.mark.parametrize("redundant", [False, True])
def test_the_planted_directions_are_found_in_order(redundant):
    hidden, frames, labels = planted(np.random.default_rng(0))
    if redundant:
        frames = np.column_stack([frames, frames[:, 0], np.full(len(frames), 3)])
    output = estimate_lda(gather(frames, Occupancies.of_path(labels)), 2).apply(floats(frames))
    assert_allclose(np.abs(np.corrcoef(output.T, hidden[:, :2].T)[:2, 2:].diagonal()), 1, atol=0.01)
    centres = np.array([output[labels == label].mean(axis=0) for label in range(30)])
    assert_allclose(np.cov((output - centres[labels]).T), np.eye(2), atol=0.01)
    assert_allclose(output.mean(axis=0), 0, atol=1e-3)


def test_weighted_parts_add_up_to_the_whole():
    _, frames, labels = planted(np.random.default_rng(1))
    path = Occupancies.of_path(labels)
    parts = gather(frames, path.scaled(0.25)) + gather(frames, path.scaled(0.75))
    parts.accumulate(floats(frames[:0]), Occupancies.of_path([]))
    assert_allclose(parts.products, frames.T @ frames, rtol=1e-5)
    assert_allclose(parts.sums[3], frames[labels == 3].sum(axis=0), rtol=1e-5)
    assert_allclose(parts.occupancy, np.bincount(labels, minlength=31))


@pytest.mark.parametrize(("dimension", "message"), [(2, "no aligned frames"), (5, "Ask for fewer")])
def test_impossible_requests_are_refused(dimension, message):
    with pytest.raises(FormatError, match=message):
        estimate_lda(LdaStatistics.zeros(3, 4), dimension)
