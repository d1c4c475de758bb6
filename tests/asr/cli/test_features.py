import io
import shlex
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from asr.cli import main
from asr.corpus import Utterance
from asr.errors import InputError
from tests.frontend.signals import encoded, noise, tone


@pytest.fixture
def features(monkeypatch, capsys, tmp_path):
    """Runs the command beside a.wav, and returns its status, output and messages."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.wav").write_bytes(encoded(noise()))

    def run(arguments):
        monkeypatch.setattr(sys, "argv", ["asr", "features", *shlex.split(arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0, *capsys.readouterr()

    return run


def test_the_options_reproduce_a_warped_hcopy_file(features, data, tmp_path):
    folder = data / "htk-features"
    options = "--kind mfcc --filters 23 --energy --like-htk --warp 1.1 --warp-low-hz 100 --warp-high-hz 7500"
    assert features(f"'{folder}/test.wav' -o a.mfc {options}")[0] == 0
    ours, theirs = (tmp_path / "a.mfc").read_bytes(), (folder / "test.wav.fea_htk.5").read_bytes()
    assert ours[:12] == theirs[:12]
    assert_allclose(np.frombuffer(ours[12:], ">f4"), np.frombuffer(theirs[12:], ">f4"), atol=1e-3)


def test_a_compressed_file_shows_the_values_of_the_array(features):
    features("a.wav -o a.npy --telephone")
    features("a.wav -o a.htk --telephone --compress --checksum")
    status, shown, messages = features("--show a.htk")
    assert (status, messages) == (0, "")
    assert "PLP_D_A_0, 98 frames of 39 values, every 10 ms" in shown
    assert_allclose(np.loadtxt(io.StringIO(shown)), np.load("a.npy"), atol=1e-3)


def test_bad_files_are_named_and_the_rest_is_written(features, tmp_path):
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "a.WAV").write_bytes(encoded(noise(rate=44100), 44100))
    (tmp_path / "empty.wav").touch()
    (tmp_path / "click.wav").write_bytes(encoded(noise(0.01)))
    status, _, messages = features("a.wav empty.wav other/a.WAV click.wav gone.wav -o out --format npy")
    assert status == 1
    assert all(name in messages for name in ("empty.wav", "click.wav", "gone.wav"))
    assert [np.load(path).shape for path in (tmp_path / "out").iterdir()] == [(98, 39)] * 2


def test_normalisation_is_by_speaker(features, tmp_path):
    (tmp_path / "b.wav").write_bytes(encoded(noise(deviation=0.001)))
    (tmp_path / "wav.scp").write_text("a a.wav\nb b.wav\n")
    (tmp_path / "utt2spk").write_text("a one\nb one\n")
    assert features(". -o out --format npy --normalise --derivatives 0")[0] == 0
    assert_allclose([np.load(f"out/{name}.npy")[:, -1].mean() for name in "ab"], [1, -1], atol=0.01)


def test_one_channel_of_standard_input(features, monkeypatch):
    stereo = encoded(np.stack([tone(), noise()], axis=1))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stereo)))
    features("- -o piped.npy --channel 2")
    features("a.wav -o a.npy")
    assert_allclose(np.load("piped.npy"), np.load("a.npy"), atol=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a.wav", "-o"),
        ("a.wav -o a.wav", "one of the inputs"),
        ("a.wav -o other.wav", "name for audio"),
        ("a.wav -o x.npy --warp 0.5", "nearer to 1"),
        ("a.wav -o x.npy --kind lpc", "kind must be"),
        ("a.wav -o x.npy --channel 2", "a.wav: channel 2"),
        ("--show a.wav", "a.wav: "),
    ],
)
def test_refusals(features, arguments, message):
    status, _, messages = features(arguments)
    assert status == 2 and message in messages


def test_an_utterance_can_come_from_a_command(tmp_path):
    path = tmp_path / "a b.wav"
    path.write_bytes(encoded(tone()))
    utterance = Utterance("u", tmp_path, "s", None, "r", start=0.5, command=f"cat '{path}' |")
    assert_allclose(utterance.sound.samples(16000), tone()[8000:], atol=1e-4)
    assert_allclose(np.concatenate(list(utterance.sound.blocks(16000))), tone()[8000:], atol=1e-4)
    with pytest.raises(InputError, match=r"status 3 \(no tape\)"):
        Utterance("u", tmp_path, "s", None, "r", command="echo no tape >&2; exit 3").sound.samples(16000)
