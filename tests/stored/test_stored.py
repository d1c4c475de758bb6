"""What earlier releases stored still opens, and still gives the words that were spoken."""

from pathlib import Path

import pytest

import asr
from asr.lattice_files import load_lattice
from tests.commands import run_asr


@pytest.fixture(
    params=sorted(path.parent for path in Path(__file__).parent.glob("*/model")), ids=lambda path: path.name
)
def stored(request):
    return request.param


def test_the_model_and_the_speakers_file_open_whole(stored):
    assert "full covariances" in run_asr("info", stored / "model").stdout
    result = asr.Recognizer.load(stored / "model").transcribe(
        stored / "speech.flac", transforms=stored / "m1.speaker"
    )
    assert result.text.split() == (stored / "words.txt").read_text().split()


def test_the_lattice_opens(stored):
    lattice, scales = load_lattice(stored / "speech.slf")
    assert lattice.words_of(lattice.best_path(scales)) == (stored / "words.txt").read_text().split()
