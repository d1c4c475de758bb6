import json
import re
import subprocess
import sys
from dataclasses import replace

import av
import numpy as np
import pytest
import soundfile
import soxr

import asr
from asr.files.audio import SampleSource
from asr.model.folder import Model
from asr.recognition import pieces
from tests.asr.recognition.stored_speech import MODEL, RATE, SAID, SAMPLES, SPEECH, room
from tests.commands import ENVIRONMENT, command_line


@pytest.fixture(scope="module")
def recognizer():
    return asr.Recognizer.load(MODEL)


def piped(contents, *options):
    command = command_line("transcribe", "-", "-m", MODEL, "--passes", "first", "-j", 1, *options)
    return subprocess.run(command, input=contents, capture_output=True, env=ENVIRONMENT)


def write_m4a(path, samples):
    with av.open(path, "w") as file:
        track = file.add_stream("aac", rate=RATE, layout="mono")
        track.bit_rate, track.options = 64000, {"aac_coder": "fast"}
        frame = av.AudioFrame.from_ndarray(samples[None], format="flt", layout="mono")
        frame.rate, frame.pts = RATE, 0
        file.mux(track.encode(frame) + track.encode(None))
    return path


def test_standard_input_with_its_channels_apart(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.column_stack([np.zeros_like(SAMPLES), SAMPLES]), RATE)
    done = piped((tmp_path / "a.wav").read_bytes(), "--channels", "apart")
    assert [line.strip() for line in done.stdout.decode().splitlines()] == ["stdin-A", f"stdin-B {SAID}"]
    failed = piped(b"")
    assert failed.returncode == 2 and b"standard input: the file is empty" in failed.stderr


def test_only_sphere_is_kept_apart_by_default(tmp_path):
    paths = tmp_path / "talk.wav", tmp_path / "call.sph"
    for path, kind in zip(paths, ("WAV", "NIST"), strict=True):
        soundfile.write(path, np.zeros((800, 2)), 8000, format=kind)
    found = {
        choice: [(own.id, own.channel) for own in asr.read_inputs(paths, channels=choice).utterances]
        for choice in (None, "mix", "apart")
    }
    assert found[None] == [("talk", None), ("call-A", 0), ("call-B", 1)]
    assert found["mix"] == [("talk", None), ("call", None)]
    assert found["apart"] == [("talk-A", 0), ("talk-B", 1), ("call-A", 0), ("call-B", 1)]


def test_a_long_m4a_is_decoded_once_and_keeps_its_times(recognizer, tmp_path, monkeypatch):
    samples = np.concatenate([room(10), SAMPLES, room(40 - len(SAMPLES) / RATE), SAMPLES])
    path, sources, load = write_m4a(tmp_path / "talk.m4a", samples), [], SampleSource.samples
    monkeypatch.setattr(pieces, "LONGEST_PART", 30.0)
    monkeypatch.setattr(
        SampleSource, "samples", lambda own, rate: sources.append(own.origin) or load(own, rate)
    )
    result = recognizer.transcribe(path, passes="first")
    assert result.text == f"{SAID} {SAID}" and len(sources) == 2 and path not in sources
    lead = recognizer.transcribe(SPEECH, passes="first").words[0].start
    expected = pytest.approx([10 + lead, 50 + lead], abs=0.1)
    for format in ("srt", "vtt"):
        starts = re.findall(r"00:00:(\d\d[,.]\d+) -->", "\n".join(asr.render([result], format)))
        assert [float(start.replace(",", ".")) for start in starts] == expected
    (utterance,) = json.loads("\n".join(asr.render([result], "json")))["utterances"]
    assert [word["start"] for word in utterance["words"][::6]] == expected


def test_m4a_without_the_extra_names_it(recognizer, tmp_path, monkeypatch):
    path = write_m4a(tmp_path / "talk.m4a", room(0.5))
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(asr.InputError, match=r"talk\.m4a.*consensus-asr\[video\]"):
        recognizer.transcribe(path)


@pytest.mark.filterwarnings("ignore:.*telephone bandwidth")
def test_silence_notes_and_noise_give_no_sure_words_while_speech_does(recognizer):
    time = np.arange(3 * RATE) / RATE
    pitch = 220 * 2 ** (np.array([0, 4, 7, 12, 9, 5])[(2 * time).astype(int)] / 12)
    melody = sum(np.sin(2 * np.pi * pitch * k * time) / k for k in range(1, 8)) * np.exp(-4 * (time % 0.5))
    beeps, bursts = np.sin(2000 * np.pi * time) * (time % 1 < 0.5), room(3) * (1 + 50 * (time % 1 < 0.3))
    for samples in (0 * time, room(3), melody / 10, beeps / 3, bursts):
        stream = recognizer.stream(RATE)
        heard = [
            recognizer.transcribe(samples, RATE, passes="first"),
            *stream.feed(samples),
            *stream.finish(),
        ]
        assert all(word.confidence < 0.3 for result in heard for word in result.words)
    assert min(word.confidence for word in recognizer.transcribe(SPEECH, passes="first").words) > 0.5


def test_telephone_audio_draws_a_warning_unless_the_model_knows_that_band(tmp_path):
    soundfile.write(tmp_path / "call.wav", soxr.resample(SAMPLES, RATE, 8000), 8000)
    for knows in (False, True):
        recognizer = asr.Recognizer(replace(Model.open(MODEL), narrowband_too=knows))
        assert len(recognizer.transcribe_all(tmp_path / "call.wav", passes="first").warnings) == (not knows)
