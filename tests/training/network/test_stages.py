"""Whole stages, on a random model and random features."""

from dataclasses import astuple, replace
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_equal

from adaptation.network_system import NetworkInputs
from decoder.arrays import floats
from decoder.lattice import Scales
from frontend import FrontEnd
from tests.training.discriminative.cases import DICTIONARY
from tests.training.runs import untrained
from training.discriminative import Criterion, LatticeSettings, prepare_lattices
from training.features import statics_stage
from training.network import CrossEntropy, SequenceTraining, inputs
from training.network.cross_entropy import train_cross_entropy
from training.network.optimisers import Learner
from training.network.sequence import train_sequence, with_new_priors
from training.network.settings import Descent, Perturbation, Shape

FRONT_END = FrontEnd(cepstra=3)
UNPERTURBED = Perturbation(*[0] * len(astuple(Perturbation())))
SMALL = CrossEntropy(
    "start",
    NetworkInputs(filters=0),
    Shape(width=48, dilations=(1,), block_bottleneck=8, output_bottleneck=16),
    Descent(epochs=3, step=0.02),
    window=24,
    windows=2,
)
BY_HEART = replace(
    SMALL,
    shape=replace(SMALL.shape, stride=1, normalised=False),
    descent=Descent(60, step=0.02),
    window=0,
    perturbation=UNPERTURBED,
)


def prepared(weights=(1, 1, 1, 1)):
    run, start = untrained(weights)
    rng = np.random.default_rng(1)
    for chunk in start.data.chunks:
        chunk.save_statics(statics_stage(FRONT_END), [floats(rng.normal(size=(50, 4))) for _ in range(2)])
    return run, start


def train(run, start, settings=SMALL):
    return train_cross_entropy(run, "net", settings, start, DICTIONARY, FRONT_END, "cpu")


def accuracy(trained, chunk):
    network, sources = trained.system.hmms.acoustic, [(chunk, trained.samples.stages[0])]
    every = replace(trained.samples, data=trained.data).read(sources)
    return np.mean(
        [network.activations(floats(each.features)).argmax(axis=1) == each.states for each in every]
    )


def test_a_network_learns_the_aligned_states_of_the_utterances_that_have_weight():
    run, start = prepared(weights=(1, 1, 0, 0))
    trained = train(run, start, BY_HEART)
    learnt, unseen = prepared()[1].data.chunks
    assert accuracy(trained, learnt) > 0.95 and accuracy(trained, unseen) < 0.5


def test_an_epoch_takes_every_copy_of_a_chunk_or_any_one_of_them():
    data, stages = prepared()[1].data, ("clean", "noisy", "call")
    every = inputs.Samples(data, stages, False, None, DICTIONARY)

    def epoch(samples, seed):
        hands = samples.bufferfuls(np.random.default_rng(seed))
        return sorted((chunk.name, stage) for hand in hands for chunk, stage in hand)

    names = sorted(chunk.name for chunk in data.chunks)
    assert epoch(every, 0) == sorted(product(names, stages))
    epochs = [epoch(replace(every, once=True), seed) for seed in range(10)]
    assert all([name for name, _ in each] == names for each in epochs)
    assert len({tuple(each) for each in epochs}) > 1


@pytest.mark.parametrize("held_out", [0, 0.5])
def test_training_that_is_stopped_after_any_save_resumes_to_the_same_network(held_out, monkeypatch):
    monkeypatch.setattr(inputs, "BUFFER_HOURS", 1e-4)  # a chunk at a time
    settings = replace(SMALL, descent=replace(SMALL.descent, held_out=held_out))
    expected = train(*prepared(), settings)

    run, start = prepared()
    save, stops = run.store.save, 0

    def save_and_stop(key, arrays):
        new = key not in run.store or key.endswith("checkpoint")
        save(key, arrays)
        if new:
            raise KeyboardInterrupt

    run.store.save = save_and_stop
    while True:
        try:
            resumed = train(run, start, settings)
            break
        except KeyboardInterrupt:
            stops += 1
    assert stops > settings.descent.epochs and resumed.log == expected.log
    assert_equal(resumed.system.to_arrays(), expected.system.to_arrays())


def test_an_epoch_that_raises_the_held_out_loss_is_undone_and_the_fifth_ends_training():
    run, start = prepared()
    descent = Descent(200, "sgd", step=0.02, weight_decay=0, held_out=0.5)
    trained = train(run, start, replace(SMALL, descent=descent, perturbation=UNPERTURBED))
    undone = ["undone" in note for note in run.observer.notes]
    losses = np.array(trained.log["held_out_cross_entropy"])
    assert sum(undone) == 5 and undone[-1] and len(undone) < 200
    assert (np.diff(losses[~np.array(undone)]) < 0).all()


@pytest.mark.parametrize("always_falls", [False, True])
def test_with_held_out_data_the_step_falls_only_if_it_is_asked_to(always_falls, monkeypatch):
    shares, update = [], Learner.update

    def noting(learner, loss, share):
        shares.append(share)
        update(learner, loss, share)

    monkeypatch.setattr(Learner, "update", noting)
    train(*prepared(), replace(SMALL, descent=Descent(1, held_out=0.5, always_falls=always_falls)))
    assert len(shares) > 1
    assert (np.diff(shares) < 0).all() if always_falls else set(shares) == {1}


def test_a_network_that_knows_its_utterances_makes_lattices_without_the_errors_of_the_gaussians():
    run, start = prepared()
    settings, scales = LatticeSettings(), Scales(1)

    def right(listener):
        stored = prepare_lattices(run, settings, Criterion(), listener, listener, DICTIONARY)
        for chunk in start.data.chunks:
            for index, recording in enumerate(chunk.recordings):
                lattice = stored.load(chunk, index).denominator.lattice
                yield tuple(lattice.words_of(lattice.best_path(scales))) == recording.words

    assert not any(right(start))
    assert sum(right(train(run, start, BY_HEART).listener)) == 3  # the fourth has `x z`, which sounds as `y`


@pytest.mark.parametrize(("kind", "own_lattices"), [("mmi", False), ("smbr", False), ("smbr", True)])
def test_sequence_training_raises_its_objective_and_keeps_the_epoch_with_fewest_errors(kind, own_lattices):
    run, start = prepared()
    network, seen, errors = train(run, start), [], iter([9, 8, 5, 6, 7])
    settings = SequenceTraining(
        "net", criterion=Criterion(kind), descent=Descent(4, "adam", 0.05, 0), perturbation=UNPERTURBED
    )

    def evaluate(system):
        seen.append(system)
        return next(errors)

    source = network if own_lattices else start
    trained = train_sequence(run, "seq", settings, network, source, DICTIONARY, FRONT_END, "cpu", evaluate)
    assert (np.diff(trained.log["objective"]) > 0).all() and trained.log["kept_iteration"] == 2
    assert_equal(trained.system.to_arrays(), seen[2].to_arrays())


def test_new_priors_undo_a_drift_of_one_states_score():
    network = train(*prepared()).system.hmms.acoustic
    features = floats(np.random.default_rng(0).normal(size=(300, network.dimension)))
    *hidden, last = network.layers
    drifted = replace(
        network, layers=(*hidden, replace(last, bias=floats(last.bias + 2 * np.eye(len(last.bias))[0])))
    )

    def mean_likelihood(each):
        return np.exp(each.log_likelihoods(features)[:, 0]).mean()

    assert mean_likelihood(drifted) > 1.5 * mean_likelihood(network)
    assert mean_likelihood(with_new_priors(drifted, [features])) == pytest.approx(1, abs=0.1)


def test_new_priors_keep_the_descent_that_is_stored_and_make_another_system():
    run, start = prepared()
    network = train(run, start)
    settings = SequenceTraining("net", descent=Descent(1, "adam", 0.05, 0))
    old, new = (
        train_sequence(
            run, "seq", replace(settings, new_priors=anew), network, start, DICTIONARY, FRONT_END, "cpu", None
        )
        for anew in (False, True)
    )
    assert sum("seq: epoch 1" in note for note in run.observer.notes) == 1
    assert old.key != new.key
    assert not np.allclose(old.system.hmms.acoustic.log_prior, new.system.hmms.acoustic.log_prior)


def test_without_a_gradient_on_silence_its_output_weights_stay():
    run, start = prepared()
    network = train(run, start)
    settings = SequenceTraining("net", descent=Descent(1, "sgd", 0.05, 0), cross_entropy_weight=0)
    is_silence = network.system.hmms.is_silence

    def moved(**changes):
        after = train_sequence(
            run, "seq", replace(settings, **changes), network, start, DICTIONARY, FRONT_END, "cpu", None
        )
        return np.not_equal(*(each.system.hmms.acoustic.layers[-1].bias for each in (after, network)))

    assert moved()[is_silence].any()
    held = moved(silence_gradient=False)
    assert held.any() and not held[is_silence].any()
