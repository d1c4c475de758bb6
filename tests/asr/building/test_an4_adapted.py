"""The multi-pass presets on a quarter of AN4, with short schedules."""

import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile

import asr
from asr.building.plan import read_plan
from asr.recognition import engine
from decoder import FormatError
from recipes.shared import report_passes
from tests.commands import run_asr

SHORT = {"iterations": 7, "growing": 4, "realign_before": [6], "transform_before": [2, 5], "baum_welch": 1}


def shortened(preset):
    systems = read_plan(preset, None, None).systems
    return {
        "systems": {
            name: {"schedule": SHORT} if hasattr(method, "schedule") else {"iterations": 1}
            for name, method in systems.items()
            if hasattr(method, "schedule") or hasattr(method, "iterations")
        }
    }


@pytest.fixture(scope="module")
def etc(data):
    return data / "an4" / "etc"


@pytest.fixture(scope="module")
def train(etc, tmp_path_factory):
    folder, corpus = tmp_path_factory.mktemp("an4"), asr.read_corpus(etc / "an4_train.fileids")
    speakers = sorted({utterance.speaker for utterance in corpus.utterances})[::4]
    part = replace(corpus, utterances=tuple(item for item in corpus.utterances if item.speaker in speakers))

    def trained(preset, config=None):
        options = {
            "lm": etc / "an4.lm",
            "preset": preset,
            "config": config or shortened(preset),
            "work": folder / "work",
        }
        return asr.train(part, folder / preset, **options).model

    return trained


@pytest.fixture(scope="module")
def model(train):
    return train("gmm")


@pytest.fixture(scope="module")
def test_set(etc):
    return asr.read_corpus(etc / "an4_test.fileids")


@pytest.fixture(scope="module")
def speaker(test_set):
    return replace(test_set, utterances=tuple(item for item in test_set.utterances if item.speaker == "fcaw"))


def test_all_passes_beat_the_first_and_warps_and_genders_follow_the_speakers(model, test_set):
    first, last = asr.Recognizer.load(model).transcribe_passes(test_set, ["first", "all"]).values()
    assert asr.score(test_set, last.transcripts).errors < 0.8 * asr.score(test_set, first.transcripts).errors
    women, men = (
        [found.warp_factor for name, found in last.speakers.items() if name[0] == sex] for sex in "fm"
    )
    assert max(women) < np.median(men)
    assert sum(found.gender == name[0] for name, found in last.speakers.items()) >= 9


def test_the_papers_arrangement_runs_and_gains(train, test_set, capsys):
    batches = report_passes(train("hub5"), test_set, jobs=None)
    errors = {name: asr.score(test_set, batch.transcripts).errors for name, batch in batches.items()}
    assert max(errors["CNC"], errors["CNC by ROVER"], errors["P4a no FV/CN"]) < errors["P1"]
    assert sum(found.gender == name[0] for name, found in batches["CNC"].speakers.items()) >= 9
    assert "| P6a no CN |" in capsys.readouterr().out


def test_discriminative_training_lowers_the_errors_on_other_speakers(train, test_set):
    """With one Gaussian a state, where the papers gain most."""
    single = {"gaussians": 1, "schedule": {**SHORT, "iterations": 3, "growing": 0}}
    sharp = {"method": "discriminative", "start": "bootstrap", "iterations": 4, "ebw": {"prior_frames": 25}}
    config = {
        "systems": {"bootstrap": single, "sharp": sharp},
        "passes": {"P1": {"system": "bootstrap"}, "MMI": {"system": "sharp"}},
    }
    batches = asr.Recognizer.load(train("base", config)).transcribe_passes(test_set)
    before, after = (asr.score(test_set, batches[name].transcripts) for name in ("P1", "MMI"))
    assert after.errors < 0.9 * before.errors and asr.compare(before, after).p_value < 0.05


def test_saved_transforms_give_the_words_of_adapting_anew(model, speaker, tmp_path):
    recognizer = asr.Recognizer.load(model)
    files = recognizer.adapt(speaker, tmp_path).files
    anew = recognizer.transcribe_all(speaker).transcripts
    assert recognizer.transcribe_all(speaker, transforms=tmp_path).transcripts == anew
    alone = run_asr(
        "transcribe",
        speaker.utterances[3].audio,
        "-m",
        model,
        "--transforms",
        files["fcaw"],
        "--format",
        "json",
    )
    (tmp_path / "alone.json").write_text(alone.stdout)
    assert asr.score({anew[3].id: anew[3].text}, tmp_path / "alone.json").errors == 0
    (utterance,) = json.loads(alone.stdout)["utterances"]
    confidences = [word["confidence"] for word in utterance["words"]]
    assert confidences and all(0 < confidence < 1 for confidence in confidences)


def test_supervised_transforms_fit_the_transcripts_better(model, etc, test_set, tmp_path):
    run_asr("adapt", etc / "an4_test.fileids", "-m", model, "-o", tmp_path, "--supervised")
    test_set = replace(test_set, utterances=test_set.utterances[:65])
    recognizer = asr.Recognizer.load(model)
    told, untold = (
        recognizer.transcribe_all(test_set, transforms=given).transcripts for given in (tmp_path, None)
    )
    assert asr.score(test_set, told).errors < asr.score(test_set, untold).errors


def test_one_second_and_silence_adapt_without_harm(model, speaker):
    recognizer, samples = (
        asr.Recognizer.load(model),
        soundfile.read(speaker.utterances[0].audio)[0][8000:24000],
    )
    unadapted = recognizer.with_passes({name: {"supervision": False} for name in recognizer.passes})
    assert recognizer.transcribe(samples, 16000).text == unadapted.transcribe(samples, 16000).text != ""
    assert recognizer.transcribe(np.zeros(48000), 16000).text == ""


def test_a_pass_that_fails_on_an_utterance_keeps_the_earlier_words(model, speaker, monkeypatch):
    recognizer = asr.Recognizer.load(model).with_passes({"last": {"system": "base", "lattices": "P1"}})
    rescore, calls = engine.rescore_acoustics, []

    def fails_once(*arguments):
        calls.append(None)
        if len(calls) == 1:
            raise FormatError("planted")
        return rescore(*arguments)

    monkeypatch.setattr(engine, "rescore_acoustics", fails_once)
    changed = recognizer.with_passes({"P1": {"consensus": False}})
    first, last = changed.transcribe_passes(speaker, ["P1", "last"], jobs=1).values()
    assert [
        str(problem)
        for problem in last.warnings
        if "planted" in str(problem) and last.transcripts[0].id in str(problem)
    ]
    assert last.transcripts[0].text == first.transcripts[0].text and not last.failures


def test_a_speakers_file_suits_a_quieter_recording_and_silence_gets_none(model, speaker, tmp_path):
    recognizer, samples = asr.Recognizer.load(model), soundfile.read(speaker.utterances[5].audio)[0]
    file = recognizer.adapt(speaker, tmp_path).files["fcaw"]
    loud, quiet = (recognizer.transcribe(gain * samples, 16000, transforms=file).text for gain in (2, 0.5))
    assert loud == quiet != ""
    soundfile.write(tmp_path / "silence.wav", np.zeros(16000), 16000)
    nothing = recognizer.adapt(tmp_path / "silence.wav", tmp_path)
    assert not nothing.files and "too little speech" in str(nothing.failures[0])


def test_a_damaged_speakers_file_or_failed_supervision_loses_no_words(model, speaker, tmp_path, monkeypatch):
    recognizer = asr.Recognizer.load(model).with_passes({"P1": {"consensus": False}})
    (tmp_path / "fcaw.speaker").write_text("damaged")
    batch = recognizer.transcribe_all(speaker, transforms=tmp_path)
    assert "is damaged" in str(batch.failures[0]) and len(batch.transcripts) == len(speaker.utterances)

    def no_memory(*_):
        raise MemoryError

    monkeypatch.setattr(engine, "align_path", no_memory)
    first, last = recognizer.transcribe_passes(speaker, ["first", "all"], jobs=1).values()
    assert last.transcripts == first.transcripts and "P1's words are kept" in str(last.warnings[0])
