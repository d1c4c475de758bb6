"""`--preset full` and the paper's network, from audio to words. The speech is synthetic."""

import subprocess
import sys

import numpy as np
import pytest

import asr
from recipes.synthetic import speak_corpus
from tests.commands import ENVIRONMENT, run_asr

QUICK = {"iterations": 5, "growing": 3, "realign_before": [5], "transform_before": [2], "baum_welch": 0}
SMALL = {"states": 150, "gaussians": 300, "schedule": QUICK}
SHAPE = {"width": 96, "dilations": [1, 2], "block_bottleneck": 32, "output_bottleneck": 48}
UNPERTURBED = dict.fromkeys(["speed", "time_masks", "band_masks", "mixing", "own_mean", "dropout"], 0)
WITHOUT_PYTORCH = """
from importlib.machinery import PathFinder
find = PathFinder.find_spec
PathFinder.find_spec = lambda name, *rest: None if name == "torch" else find(name, *rest)
from asr.cli import main
main()
"""


def without_pytorch(*arguments):
    line = [sys.executable, "-c", WITHOUT_PYTORCH, *map(str, arguments)]
    return subprocess.run(line, env=ENVIRONMENT, capture_output=True, text=True)


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("synthetic")
    speak_corpus(folder, utterances_a_voice=6)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OMP_NUM_THREADS", "1")  # other tests have the other cores
        yield folder


def train(corpus, name, preset, systems, **more):
    config = {"systems": {"bootstrap": SMALL, "base": SMALL, **systems}, **more}
    options = {"lexicon": corpus / "lexicon.txt", "work": corpus / "work", "jobs": 1}
    return asr.train(corpus / "train", corpus / name, preset=preset, config=config, **options)


def error_rates(corpus, model, passes):
    batches = asr.Recognizer.load(model).transcribe_passes(corpus / "test", passes, jobs=1)
    assert not any(batch.warnings or batch.failures for batch in batches.values())
    return {name: asr.score(corpus / "test", batch.transcripts).wer for name, batch in batches.items()}


@pytest.fixture(scope="module")
def full(corpus):
    systems = {
        "sat": SMALL,
        "mmie": {"iterations": 1},
        "tdnn": {"shape": SHAPE, "windows": 4},
        "tdnn-smbr": {"descent": {"epochs": 5, "step": 0.002}, "perturbation": UNPERTURBED},
    }
    rescoring = {"system": "tdnn", "lattices": "P3", "supervision": "P3"}
    passes = {"P4": {"system": "full"}, "again": rescoring}
    return train(corpus, "full", "full", systems, passes=passes)


def test_the_network_searches_rescores_and_joins_the_combination(corpus, full):
    rates = error_rates(corpus, full.model, ["CE", "NN", "again", "CNC"])
    assert max(rates.values()) < 30, rates
    assert "a network of" in run_asr("info", full.model).stdout


def test_smbr_raises_the_expected_accuracy_and_each_epoch_is_judged(full):
    log = full.record["systems"]["tdnn-smbr"]
    first, *_, last = (-objective for objective in log["objective"])  # expected errors a frame
    assert last < 0.9 * first and len(log["wer"]) == 6


def test_the_combination_lies_between_its_branches(corpus, full):
    """At so flat a scale the branches are unsure, each in its own way."""
    flat = {"scales": {"acoustic": 0.03}}
    recognizer = asr.Recognizer.load(full.model).with_passes(
        {"NN": flat, "P4": flat, "CNC": {"weights": [1, 3]}}
    )
    batches = recognizer.transcribe_passes(corpus / "test", ["NN", "P4", "CNC"], jobs=1)
    posteriors = [
        [word.alternatives[0].posterior for word in words]
        for heard in zip(*(batch.transcripts for batch in batches.values()), strict=True)
        if len({each.text for each in heard}) == 1
        for words in zip(*(each.words for each in heard), strict=True)
    ]
    network, gaussians, together = np.transpose(posteriors)
    assert np.abs(network - gaussians).max() > 0.1
    np.testing.assert_allclose(together, (network + 3 * gaussians) / 4, atol=0.01)


def test_transcribing_needs_no_pytorch(corpus, full):
    path = next((corpus / "test").rglob("*.wav"))
    done = without_pytorch("transcribe", path, "-m", full.model)
    assert done.stdout.split()[1:] == asr.Recognizer.load(full.model).transcribe(path).text.split() != []


def test_without_pytorch_training_is_refused_before_any_work(corpus, tmp_path):
    done = without_pytorch("train", corpus / "train", "-o", tmp_path / "model", "--preset", "full")
    assert done.returncode == 2 and "[nn]" in done.stderr and not list(tmp_path.iterdir())


def test_a_device_that_is_not_there_is_refused(corpus, tmp_path):
    with pytest.raises(asr.InputError, match="cannot use cuda:99"):
        asr.train(corpus / "train", tmp_path / "model", preset="full", device="cuda:99")


def test_the_papers_network_learns(corpus):
    systems = {
        "states": SMALL,
        "base-smbr": {"iterations": 1},
        "perceptron": {"shape": {"width": 64}, "descent": {"epochs": 20}},
        "perceptron-smbr": {"descent": {"epochs": 1}},
    }
    rates = error_rates(corpus, train(corpus, "paper", "kingsbury", systems).model, ["NN", "NN-sMBR"])
    assert max(rates.values()) < 40, rates


@pytest.mark.parametrize(
    ("systems", "message"),
    [
        ({"tdnn-smbr": {"start": "sat"}}, "must name a network"),
        ({"full": {"start": "tdnn"}}, "must name a system of Gaussians"),
        ({"tdnn": {"corruption": {"copies": 1}}}, "inputs.adapted = false"),
    ],
)
def test_systems_that_do_not_fit_together_are_refused(systems, message, tmp_path):
    with pytest.raises(asr.InputError, match=message):
        asr.train(tmp_path, tmp_path / "model", preset="full", config={"systems": systems})
