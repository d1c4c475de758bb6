import numpy as np
import pytest
from numpy.testing import assert_allclose

from adaptation import AdaptationSettings
from adaptation.network_inputs import adapt_network, input_gradient
from decoder.arrays import floats, ints
from decoder.model.acoustic import Occupancies
from decoder.model.tdnn import Layer, Network
from tests.decoder.model.networks import example, one_step_at_a_time

CENTRES = np.random.default_rng(0).normal(size=(12, 3))
DEVIATION = 0.4


@pytest.mark.parametrize("stride", [1, 2, 3])
@pytest.mark.parametrize("frames", [2, 17])
def test_the_gradient_matches_finite_differences(stride, frames):
    network, rng = example(stride), np.random.default_rng(1)
    features, states = rng.normal(size=(frames, 3)), rng.choice([0, 1, 3, 4, 5, 6], frames)
    weight = rng.random(frames) * (np.arange(frames) % 3 != 2)

    def loss(moved):
        return -one_step_at_a_time(network, moved)[np.arange(frames), states] @ weight

    steps = 1e-5 * np.eye(features.size).reshape(-1, *features.shape)
    expected = [(loss(features + step) - loss(features - step)) / 2e-5 for step in steps]
    found = input_gradient(network, floats(features), ints(states), floats(weight))
    assert_allclose(found.ravel(), expected, atol=1e-5)


class Hmms:
    """The network gives the exact posteriors of round Gaussians at CENTRES."""

    is_silence = np.zeros(len(CENTRES), bool)
    acoustic = Network(
        (
            Layer(floats(np.eye(3)[None]), floats(np.zeros(3))),
            Layer(floats(CENTRES[None] / DEVIATION**2), floats(-(CENTRES**2).sum(1) / 2 / DEVIATION**2)),
        ),
        1,
        floats(np.zeros(len(CENTRES))),
        ints([]),
    )


MATRIX, OFFSET = np.array([[1.1, 0.1, 0], [-0.1, 0.9, 0.05], [0, 0.1, 1]]), np.array([0.1, -0.1, 0.05])


def speaker(frames):
    """Whose features MATRIX and OFFSET take to the network's."""
    rng = np.random.default_rng(2)
    states = rng.integers(len(CENTRES), size=frames)
    usual = rng.normal(CENTRES[states], DEVIATION)
    return [(floats((usual - OFFSET) @ np.linalg.inv(MATRIX).T), Occupancies.of_path(states))]


def test_a_planted_transform_is_found():
    found = adapt_network(Hmms, speaker(60_000), AdaptationSettings(fmllr_iterations=3)).fmllr
    assert_allclose(found.matrix, MATRIX, atol=0.02)
    assert_allclose(found.offset, OFFSET, atol=0.02)


@pytest.mark.parametrize(("structure", "moved"), [("diagonal", np.eye(3)), ("offset", np.zeros((3, 3)))])
def test_a_structure_leaves_the_rest_alone(structure, moved):
    found = adapt_network(Hmms, speaker(3000), AdaptationSettings(fmllr=structure)).fmllr
    assert ((found.matrix != np.eye(3)) == moved).all() and found.offset.all()


@pytest.mark.parametrize(("frames", "structure"), [(100, "full"), (3000, None)])
def test_too_little_speech_or_no_structure_gives_no_transform(frames, structure):
    assert adapt_network(Hmms, speaker(frames), AdaptationSettings(fmllr=structure)).fmllr is None
