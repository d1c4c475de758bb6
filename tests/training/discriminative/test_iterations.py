"""The whole stage, on a random model and random features."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from adaptation.system import System
from asr.settings import settings_from
from decoder.errors import FormatError
from tests.models import random_hmms
from tests.training.discriminative.cases import DICTIONARY
from tests.training.runs import untrained
from training.discriminative import Criterion, Discriminative, Ebw, LatticeSettings, train_discriminative
from training.full_covariance import with_full_covariances

TWICE = Discriminative("start", iterations=2, ebw=Ebw(prior_frames=10))


def train(run, start, settings=TWICE, evaluate=None, source=None, **more):
    with run.executor:
        return train_discriminative(
            run, "sharp", settings, start, source or start, DICTIONARY, evaluate, **more
        )


def means(trained):
    return trained.system.hmms.acoustic.gaussians.means


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"criterion": Criterion(search="full"), "lattices": LatticeSettings(decoding_order=2)},
        {"criterion": Criterion("fd"), "ebw": Ebw("phone", cancel=False, prior_frames=0)},
        {"criterion": Criterion("fd", selection="roadmap")},
        {"criterion": Criterion("fd"), "update": ("transitions",)},
        {"criterion": Criterion(search="full"), "update": ("transitions",)},
        {"criterion": Criterion("mce", competitors=2), "optimiser": "rprop"},
        {"criterion": Criterion("mce"), "lattices": LatticeSettings(order=2), "ebw": Ebw("halfmax")},
        {"criterion": Criterion("smbr"), "update": ("means", "transitions")},
        {"criterion": Criterion("mpe"), "ebw": Ebw(prior="likelihood", prior_frames=1, e=20)},
    ],
)
def test_training_raises_the_objective(changes):
    run, start = untrained()
    log = train(run, start, replace(TWICE, **changes)).log
    assert log["objective"][1] > log["objective"][0]
    assert log["kept_iteration"] == 2 and not run.observer.missing


def test_an_update_that_lowers_the_objective_is_made_again_with_a_larger_d():
    reckless = Ebw(e=0, prior_frames=0, weight_prior_frames=0)
    settings = replace(TWICE, iterations=12, criterion=Criterion("fd"), ebw=reckless)
    run, start = untrained()
    guarded = train(run, start, settings).log
    free = train(*untrained(), replace(settings, ebw=replace(reckless, backoff=1))).log
    assert min(np.diff(free["objective"])) < 0 <= min(np.diff(guarded["objective"]))
    retreats = np.diff(guarded["objective"]) == 0
    stalls = np.diff(guarded["objective"]) < 0.25 * np.array(guarded["expected_gain"][:-1])
    assert guarded["taken_back"][1:] == retreats.tolist()
    assert guarded["caution"] == [1, *2.0 ** (retreats | stalls).cumsum()]
    assert sum("the objective fell" in note for note in run.observer.notes) == retreats.sum() > 0
    assert guarded["objective"][-1] > free["objective"][-1]


@pytest.mark.parametrize("optimiser", ["ebw", "rprop"])
def test_full_covariance_quinphones_train_on_a_triphone_systems_lattices(optimiser):
    run, source = untrained()
    hmms = random_hmms(np.random.default_rng(1), len(DICTIONARY.phones), reach=2)
    start = replace(source, system=System(hmms.with_acoustic(with_full_covariances(hmms.acoustic))))
    trained = train(run, start, replace(TWICE, optimiser=optimiser), source=source)
    assert trained.log["objective"][1] > trained.log["objective"][0]
    assert np.tril(trained.system.hmms.acoustic.gaussians.factors, -1).any()
    with pytest.raises(FormatError, match="lattices_from"):
        train(run, start)


def test_a_system_on_the_same_tree_shares_its_phone_marks():
    run, diagonal = untrained()
    hmms = diagonal.system.hmms
    start = replace(diagonal, system=System(hmms.with_acoustic(with_full_covariances(hmms.acoustic))))
    train(run, diagonal)
    run.store.saved.clear()
    log = train(run, start, source=diagonal, marker=diagonal).log
    assert log["objective"][1] > log["objective"][0] and all("sharp" in key for key in run.store.saved)
    other = replace(
        diagonal, system=System(random_hmms(np.random.default_rng(1), len(DICTIONARY.phones), reach=2))
    )
    with pytest.raises(FormatError, match="another tree"):
        train(run, start, marker=other)


@pytest.mark.parametrize(("rates", "best"), [([9, 7, 8], 1), ([7, 7, 8], 0), ([9, 8, 7], 2)])
def test_the_iteration_with_the_fewest_errors_is_kept(rates, best):
    (run, start), seen = untrained(), []

    def evaluate(hmms):
        seen.append(hmms.acoustic.gaussians.means)
        return rates[len(seen) - 1]

    trained = train(run, start, evaluate=evaluate)
    assert trained.log["wer"] == rates and trained.log["kept_iteration"] == best
    assert_array_equal(means(trained), seen[best])
    assert f"WER {rates[2]:.2f}%" in run.observer.notes[2]


@pytest.mark.parametrize(
    ("rates", "kept"), [([20, 19, 19.1], 2), ([20, 19, 19.3], 1), ([19, 20, 20], 0), ([1, 0, 0], 1)]
)
def test_a_later_iteration_within_the_tolerance_is_kept_with_no_new_update(rates, kept):
    run, start = untrained()
    train(run, start)
    run.store.saved.clear()
    heard = iter(rates)
    trained = train(run, start, replace(TWICE, tolerance=0.01), lambda _: next(heard))
    assert trained.log["kept_iteration"] == kept and not run.store.saved


def test_a_run_resumes_wherever_it_was_killed_and_branches_share_lattices():
    run, start = untrained()
    store, given = run.store, len(run.store.saved)
    settings = replace(TWICE, optimiser="rprop")
    expected, order = means(train(run, start, settings)), store.saved[given:]
    for done in (1, 7, len(order) - 1):
        for key in order[done:]:
            del store[key]
        store.saved.clear()
        assert_array_equal(means(train(run, start, settings)), expected)
        assert store.saved == order[done:]
    store.saved.clear()
    train(run, start, replace(TWICE, criterion=Criterion("smbr")))
    assert [key.partition("-")[0] for key in store.saved] == ["sharp", "sharp"]


def test_a_broken_lattice_is_named_once_and_counts_as_a_weight_of_zero():
    run, start = untrained()
    train(run, start, replace(TWICE, criterion=Criterion("smbr"), iterations=1))
    key = next(key for key in run.store if key.startswith("marked") and key.endswith("two.1"))
    run.store[key] = {name: array for name, array in run.store[key].items() if name != "phone"}
    broken = train(run, start)
    assert [utterance for utterance, _ in run.observer.missing] == ["two1"] == list(broken.log["left_out"])
    assert_allclose(means(broken), means(train(*untrained((1, 1, 1, 0)))), atol=1e-6)
    assert not np.allclose(means(broken), means(train(*untrained())), atol=1e-3)


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: Criterion("mmie"), "kind must be one of mmi, fd"),
        (lambda: Criterion("smbr", search="full"), "full search"),
        (lambda: Criterion(acoustic_scale=float("nan")), "acoustic_scale"),
        (lambda: Ebw(e=-1), "e must"),
        (lambda: LatticeSettings(order=0), "order"),
        (lambda: Discriminative("start", update=("mean",)), "update"),
        (lambda: Ebw(backoff=0.5), "backoff"),
    ],
)
def test_a_bad_setting_is_named(make, name):
    with pytest.raises(FormatError, match=name):
        make()


def test_the_settings_are_read_from_toml():
    text = 'start = "base"\nupdate = ["means"]\ncriterion = { kind = "smbr" }\nlattices.beams.beam = 11'
    settings = settings_from(Discriminative, tomllib.loads(text), "systems.sharp")
    assert (settings.criterion.kind, settings.update, settings.lattices.beams.beam) == (
        "smbr",
        ("means",),
        11,
    )
