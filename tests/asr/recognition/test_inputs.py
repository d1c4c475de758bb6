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
from asr.files.slf import load_lattice, load_origin
from asr.formats.confusion_networks import best_words
from asr.model.folder import Model
from asr.recognition import pieces
from asr.recognition.decisions import Decisions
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


def other_sounds():
    time = np.arange(3 * RATE) / RATE
    pitch = 220 * 2 ** (np.array([0, 4, 7, 12, 9, 5])[(2 * time).astype(int)] / 12)
    melody = sum(np.sin(2 * np.pi * pitch * k * time) / k for k in range(1, 8)) * np.exp(-4 * (time % 0.5))
    return {
        "silence": 0 * time,
        "room": room(3),
        "melody": melody / 10,
        "beeps": np.sin(2000 * np.pi * time) * (time % 1 < 0.5) / 3,
        "bursts": room(3) * (1 + 50 * (time % 1 < 0.3)),
    }


def test_other_sounds_give_no_words_even_in_lattices_and_each_is_named(recognizer, tmp_path):
    sounds = other_sounds() | {"long": room(50), "speech": SAMPLES}
    for name, samples in sounds.items():
        soundfile.write(tmp_path / f"{name}.wav", samples, RATE)
    batch = recognizer.transcribe_all(sorted(tmp_path.iterdir()), lattices=tmp_path / "lattices", jobs=1)
    assert {each.id: each.text for each in batch.transcripts} == dict.fromkeys(sounds, "") | {"speech": SAID}
    silent = [str(problem) for problem in batch.warnings if "no speech was found" in problem.message]
    assert [name for name in sounds if not any(re.search(rf"\b{name}(\.wav)?:", own) for own in silent)] == [
        "speech"
    ]
    assert not any(load_lattice(tmp_path / "lattices" / f"{name}.slf")[0].words for name in other_sounds())


@pytest.mark.parametrize("kind", ["melody", "beeps", "bursts"])
def test_other_sounds_around_speech_add_no_words_in_a_file_or_a_stream(recognizer, kind):
    sound = room(3) + other_sounds()[kind]
    samples, stream = np.concatenate([sound, room(1), SAMPLES, room(1), sound]), recognizer.stream(RATE)
    for heard in (
        [recognizer.transcribe(samples, RATE, passes="first")],
        stream.feed(samples) + stream.finish(),
    ):
        words = [word for result in heard for word in result.words]
        assert words and words[0].start > 3.5 and words[-1].end < 4.5 + len(SAMPLES) / RATE


@pytest.mark.parametrize(
    ("kept", "message"), [(6, r"gave no words, at 5\.\d to [78]\.\d s"), (0, "no words were recognised")]
)
def test_speech_that_gives_no_words_is_named_with_its_times(recognizer, monkeypatch, kept, message):
    words = Decisions.words
    monkeypatch.setattr(Decisions, "words", lambda own, name: [words(own, name)[0][:kept]])
    with pytest.warns(UserWarning, match=message):
        recognizer.transcribe(np.concatenate([SAMPLES, room(2), SAMPLES]), RATE, passes="first")


def test_words_lie_between_windows_centres_in_transcripts_and_lattices(recognizer, tmp_path):
    plain = recognizer.with_passes({"P1": {"consensus": False}})
    (result,) = plain.transcribe_all(SPEECH, passes="first", lattices=tmp_path, jobs=1).transcripts
    lattice, scales = load_lattice(tmp_path / "speech.slf")
    frames = np.array([(word.start, word.end) for word in best_words(lattice, scales)])
    assert load_origin(tmp_path / "speech.slf").start == pytest.approx((0.025 - 0.01) / 2)
    np.testing.assert_allclose([(word.start, word.end) for word in result.words], frames + 0.0075, atol=6e-4)


def test_telephone_audio_draws_a_warning_unless_the_model_knows_that_band(tmp_path):
    soundfile.write(tmp_path / "call.wav", soxr.resample(SAMPLES, RATE, 8000), 8000)
    for knows in (False, True):
        recognizer = asr.Recognizer(replace(Model.open(MODEL), narrowband_too=knows))
        assert len(recognizer.transcribe_all(tmp_path / "call.wav", passes="first").warnings) == (not knows)
