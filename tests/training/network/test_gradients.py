"""PyTorch's network against NumPy's, and its gradients against finite differences."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from decoder.arrays import floats, ints
from decoder.model.tdnn import Network
from tests.training.discriminative.cases import case
from training.discriminative import Criterion
from training.network.module import Trainable, random_layers
from training.network.optimisers import Learner, orthogonalised
from training.network.sequence import sequence_loss
from training.network.settings import Descent, Shape

SMALL = Shape(width=16, dilations=(1, 2), block_bottleneck=4, output_bottleneck=6)
PERCEPTRON = Shape(1, 9, 8, "logistic", False, (), output_bottleneck=0)


def network_of(shape, states):
    rng = np.random.default_rng(0)
    priors = floats(np.log(rng.dirichlet(np.ones(states))))
    return Network(tuple(random_layers(shape, 3, states, rng)), shape.stride, priors, ints([]))


@pytest.mark.parametrize("shape", [SMALL, PERCEPTRON, Shape()])
@pytest.mark.parametrize("frames", [2, 50])
def test_numpy_gives_the_scores_that_pytorch_does(shape, frames):
    rng, module = np.random.default_rng(1), Trainable(network_of(shape, 11), shape.normalised)
    learner = Learner(module, Descent(), relative=False)
    for _ in range(3):  # so that the normalisations and biases are not their defaults
        learner.update(module.activations(floats(rng.normal(1, 2, (4, 30, 3)))).sin().sum(), 1.0)
    features, network = floats(rng.normal(size=(frames, 3))), module.eval().network()
    expected = module.activations(features[None])[0].log_softmax(dim=1).detach().numpy() - network.log_prior
    assert_allclose(network.log_likelihoods(features), expected, atol=1e-3)

    stored = Network.from_arrays(network.to_arrays())
    again = Trainable(stored).activations(features[None])[0].detach().numpy()
    assert_allclose(stored.activations(features), again, atol=1e-3)


@pytest.mark.parametrize(
    "criterion", [Criterion("mmi", boost=0), Criterion("mmi"), Criterion("smbr"), Criterion("mpe")]
)
def test_the_sequence_gradient_at_the_activations_matches_finite_differences(criterion):
    criterion, example = replace(criterion, acoustic_scale=0.3, smallest_occupancy=0), case(0)
    hmms = example.hmms.with_acoustic(network_of(SMALL, example.hmms.state_count))
    activations = hmms.acoustic.activations(example.features)
    gradient = sequence_loss(criterion, example.lattices, activations, hmms)[1]

    expected = np.zeros_like(gradient)
    for place in np.ndindex(gradient[::5].shape):
        step = np.zeros_like(activations)
        step[::5][place] = 0.05
        up, down = (
            sequence_loss(criterion, example.lattices, activations + s, hmms)[0] for s in (step, -step)
        )
        expected[::5][place] = (up - down) / 0.1
    assert np.abs(expected).max() > 0.005
    assert_allclose(gradient[::5], expected[::5], atol=0.02 * np.abs(expected).max())


@pytest.mark.parametrize("shape", [(5, 20), (20, 5)])
def test_orthogonalising_keeps_the_singular_vectors(shape):
    matrix = np.random.default_rng(0).normal(size=shape)
    left, _, right = np.linalg.svd(matrix, full_matrices=False)
    values = left.T @ orthogonalised(torch.tensor(matrix)).numpy() @ right.T
    assert_allclose(values, np.diag(np.diag(values)), atol=1e-9)
    assert_allclose(np.diag(values), 1, atol=0.35)
