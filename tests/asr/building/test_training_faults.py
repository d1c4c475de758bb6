"""Small and odd corpora, and runs that break. The speech is synthetic."""

import json
import os
import shutil
import signal
import subprocess
import time

import pytest

import asr
from recipes.synthetic import speak_corpus
from tests.commands import ENVIRONMENT, command_line, run_asr


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("synthetic")
    speak_corpus(folder, utterances_a_voice=6)
    (folder / "short.toml").write_text(
        "[systems.base.schedule]\niterations = 6\ngrowing = 3\nrealign_before = [5]\n"
    )
    return folder


def arguments(corpus, output, train=None):
    options = ["--lexicon", corpus / "lexicon.txt", "--preset", "base", "--config", corpus / "short.toml"]
    return ["train", train or corpus / "train", "-o", output, *options]


def manifest(model):
    return json.loads((model / "manifest.json").read_text())


@pytest.fixture(scope="module")
def model(corpus):
    run_asr(*arguments(corpus, corpus / "model"), "--jobs", 1)
    return corpus / "model"


def test_a_minute_or_two_of_speech_trains_a_recogniser_with_a_language_model_of_its_own(corpus, model):
    batch = asr.Recognizer.load(model).transcribe_all(corpus / "test")
    assert asr.score(corpus / "test", batch.transcripts).wer < 40


def test_a_second_run_in_one_folder_is_refused_and_workers_change_nothing(corpus, model, tmp_path):
    line = command_line(*arguments(corpus, tmp_path / "model"), "--jobs", 2)
    with subprocess.Popen(line, env=ENVIRONMENT, stderr=subprocess.PIPE) as run:
        while run.poll() is None and not any(tmp_path.rglob("*.safetensors")):
            time.sleep(0.02)
        os.kill(run.pid, signal.SIGSTOP)
        try:
            assert "another run" in run_asr(*arguments(corpus, tmp_path / "model"), status=2).stderr
        finally:
            os.kill(run.pid, signal.SIGCONT)
        run.communicate()
    assert manifest(tmp_path / "model") == manifest(model)


def test_a_change_redoes_only_what_depends_on_it(corpus, model, tmp_path):
    copy = shutil.copytree(model, tmp_path / "model")
    before = set((copy / "work").iterdir())
    (tmp_path / "smaller.toml").write_text(
        (corpus / "short.toml").read_text() + "[systems.base]\nsize = 0.8\n"
    )
    run_asr(*arguments(corpus, copy), "--config", tmp_path / "smaller.toml")
    new = {path.name.split("-")[0] for path in set((copy / "work").iterdir()) - before}
    assert "base" in new and not new & {"statics", "monophones", "bootstrap"}
    assert manifest(copy)["parts"]["system.base"] != manifest(model)["parts"]["system.base"]


def test_every_fault_is_named_and_the_rest_is_trained_on(corpus, tmp_path):
    train = shutil.copytree(corpus / "train", tmp_path / "train")
    (train / "m1" / "m1-00.wav").write_text("not audio")
    (train / "m2" / "m2-00.txt").write_text("")
    (train / "m3" / "m3-00.txt").write_text((train / "m3" / "m3-00.txt").read_text() + " Zebra!")
    (train / "f1" / "f1-00.txt").write_text("window window window window")
    (tmp_path / "lexicon.txt").write_text((corpus / "lexicon.txt").read_text() + "twelfth\n")
    done = run_asr(
        *arguments(corpus, tmp_path / "model", train), "--lexicon", tmp_path / "lexicon.txt", status=1
    )
    for expected in (
        "m1-00.wav",
        "m2-00",
        '"Zebra" is not in the lexicon',
        "f1-00 is left out",
        "lexicon.txt, line 21",
    ):
        assert expected in done.stderr
    assert manifest(tmp_path / "model")["training"]["missing_words"] == {"Zebra": 1}


def test_three_utterances_train_every_system(corpus, tmp_path):
    (tmp_path / "train").mkdir()
    for path in corpus.glob("train/m1/m1-0[012].*"):
        shutil.copy(path, tmp_path / "train")
    asr.train(tmp_path / "train", tmp_path / "model", lexicon=corpus / "lexicon.txt", jobs=4)
    batch = asr.Recognizer.load(tmp_path / "model").transcribe_all(tmp_path / "train")
    assert not batch.failures and asr.score(tmp_path / "train", batch.transcripts).wer < 50


def test_a_folder_that_is_not_ours_is_left_alone(corpus, tmp_path):
    (tmp_path / "thesis.tex").write_text("years of work")
    assert "already holds something else" in run_asr(*arguments(corpus, tmp_path), status=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]
