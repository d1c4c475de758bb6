"""What earlier releases stored still opens, and still gives the words that were spoken."""

from pathlib import Path

import pytest

import asr
from asr.files.slf import load_lattice
from tests.commands import run_asr


@pytest.fixture(
    params=sorted(path.parent for path in Path(__file__).parent.glob("*/speech.slf")),
    ids=lambda path: path.name,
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


def test_a_speakers_file_of_the_first_bundled_model_opens():
    here = Path(__file__).parent
    speech, transforms = here / "version-1" / "speech.flac", here / "version-1-english" / "m1.speaker"
    recognizer = asr.Recognizer.load()
    batch = recognizer.transcribe_all(speech, transforms=transforms, jobs=1)
    assert not batch.failures and batch.transcripts[0].words
    assert batch.transcripts[0].words != recognizer.transcribe(speech).words
    assert "earlier network" in str(batch.warnings[0])
    other = asr.Recognizer.load(here / "version-1" / "model").transcribe_all(speech, transforms=transforms)
    assert "another model" in str(other.failures[0])


def test_the_model_with_an_encoder_and_word_pieces_opens_whole():
    stored = Path(__file__).parent / "version-2-encoder"
    described = run_asr("info", stored / "model").stdout
    assert "word pieces" in described and "encoder's states" in described
    result = asr.Recognizer.load(stored / "model").transcribe(stored / "speech.flac")
    assert result.text.split() == (stored / "words.txt").read_text().split()
