"""`--preset pretrained` with whisper-tiny, on four minutes of AN4."""

import json
import shutil
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import soxr

import asr
from frontend.whisper.encoder import WhisperEncoder
from tests.commands import run_asr
from tests.training.runs import Listener

SHAPE = {"width": 128, "dilations": [1, 2], "block_bottleneck": 48, "output_bottleneck": 48}
SYSTEMS = {"network": {"shape": SHAPE, "windows": 8, "descent": {"epochs": 8}}, "realigned": {"windows": 8}}


class Killed(BaseException):
    pass


class Killer(Listener):
    def noted(self, message):
        if "network: epoch 2" in message:
            raise Killed


@pytest.fixture(scope="module")
def an4(data, tmp_path_factory):
    training, test = (
        asr.read_corpus(data / "an4" / "etc" / f"an4_{name}.fileids") for name in ("train", "test")
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OMP_NUM_THREADS", "1")  # other tests have the other cores
        yield SimpleNamespace(
            training=replace(training, utterances=training.utterances[::9]),
            more=replace(training, utterances=training.utterances[1::20]),
            test=replace(test, utterances=test.utterances[::3]),
            lm=data / "an4" / "etc" / "an4.lm",
            folder=tmp_path_factory.mktemp("an4"),
        )


def train(an4, name="model", systems=SYSTEMS, config=None, **options):
    options = {"preset": "pretrained", "encoder": "openai/whisper-tiny", "lm": an4.lm, "jobs": 1, **options}
    config = {"systems": systems, **(config or {})}
    return asr.train(an4.training, an4.folder / name, config=config, work=an4.folder / "work", **options)


@pytest.fixture(scope="module")
def trained(an4):
    """It is killed in the network's training, and must then encode nothing again."""
    with pytest.raises(Killed):
        train(an4, jobs=2, observer=Killer())
    seconds, encode, observer = [], WhisperEncoder.encode, Listener()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            WhisperEncoder, "encode", lambda self, own: seconds.append(len(own) / 16000) or encode(self, own)
        )
        training = train(an4, observer=observer)
    return SimpleNamespace(
        model=training.model, record=training.record, seconds=sum(seconds), notes=observer.notes
    )


def wer(an4, model):
    batch = asr.Recognizer.load(model).transcribe_all(an4.test, jobs=1)
    assert not batch.failures
    return asr.score(an4.test, batch.transcripts).wer


def test_a_killed_run_goes_on_and_encodes_only_the_held_out_speech(trained):
    assert not any("network: epoch 1 " in note for note in trained.notes)
    assert trained.seconds < 0.2 * 3600 * trained.record["hours"]
    assert list(trained.record["systems"])[-3:] == ["network", "realigned", "smbr"]
    assert len(trained.record["systems"]["smbr"]["wer"]) == 2


def test_it_makes_far_fewer_errors_than_the_gaussians_that_it_starts_from(an4, trained):
    gaussians = train(an4, "gaussians", config={"passes": {"P1": {"system": "tree"}}}, encoder=None)
    assert wer(an4, trained.model) < 0.7 * wer(an4, gaussians.model)


def test_the_folder_names_the_encoder_and_does_not_hold_it(trained):
    assert (
        json.loads((trained.model / "manifest.json").read_text())["encoder"]["name"] == "openai/whisper-tiny"
    )
    assert sum(path.stat().st_size for path in trained.model.rglob("*")) < 3e6
    assert "openai/whisper-tiny" in run_asr("info", trained.model).stdout
    assert "realigned" in (trained.model / "report.html").read_text()


def test_long_recordings_telephones_streams_lattices_and_alignment(an4, trained, tmp_path):
    recognizer, utterances = asr.Recognizer.load(trained.model), an4.test.utterances[:14]
    pause = np.random.default_rng(0).normal(0, 1e-3, 24000).astype(np.float32)
    samples = np.concatenate([part for each in utterances for part in (each.sound.samples(16000), pause)])
    said = " ".join(word for each in utterances for word in each.words)
    stream = recognizer.stream(16000)
    live = stream.feed(samples)
    with pytest.warns(UserWarning, match="telephone"):
        narrow = recognizer.transcribe(soxr.resample(samples, 16000, 8000), 8000).text
    assert len(samples) > 45 * 16000 and len(live) >= len(utterances) - 2
    for text in (
        recognizer.transcribe(samples, 16000).text,
        " ".join(each.text for each in live + stream.finish()),
        narrow,
    ):
        assert asr.score([said], [text]).wer < 50
    first = utterances[0]
    recognizer.transcribe_all(first.audio, lattices=tmp_path, phone_marks=True, jobs=1)
    assert "d=:" in next(tmp_path.glob("*.slf")).read_text()
    aligned = asr.align(first.audio, " ".join(first.words), model=trained.model)
    assert [word.text for word in aligned.words if word.phones] == list(first.words)


def test_a_network_on_filters_learns_from_it_and_needs_no_encoder(an4, trained):
    student = {
        "method": "network",
        "start": "realigned",
        "inputs": {"adapted": False},
        "shape": SHAPE,
        "windows": 4,
        "descent": {"epochs": 10},
        "corruption": {"copies": 2, "fresh": True, "telephone": 0, "codec": 0.3},
        "perturbation": {"edges": 0.15, "quiet_pauses": 0.1},
    }
    model = train(
        an4, "student", {**SYSTEMS, "student": student}, {"passes": {"P1": {"system": "student"}}}
    ).model
    assert json.loads((model / "manifest.json").read_text())["encoder"] is None
    assert wer(an4, model) < 60


def test_it_can_be_gone_on_from(an4, trained):
    record = asr.train(
        an4.more, an4.folder / "further", from_model=trained.model, dev=an4.test, jobs=1
    ).record
    losses = record["systems"]["smbr"]["cross_entropy"]
    assert (
        losses[-1] < losses[0]
        and record["from"]["held_out_wer_after"] < record["from"]["held_out_wer_before"]
    )


def test_a_disk_that_is_too_small_is_refused_before_the_long_work(an4, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**6))
    with pytest.raises(asr.InputError, match="GB for the encoder's states"):
        asr.train(an4.training, tmp_path / "model", preset="pretrained", encoder="openai/whisper-tiny")
    assert not list(tmp_path.rglob("*.safetensors"))
