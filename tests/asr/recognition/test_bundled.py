"""The English model that comes with the package, on speakers whom it has never heard."""

import warnings

import numpy as np
import pytest
import soundfile
import soxr

import asr
from asr.model.folder import BUNDLED
from tests.commands import run_asr

# The model makes 41 and 41 errors in 206 words, and 15 in 69. A few more allow for other codecs and rounding.
MOST_ERRORS = {"mp3": 43, "telephone": 44, "saved speaker": 16}


@pytest.fixture(scope="module")
def spoken(data):
    """Each utterance's samples at 16 kHz, and its text."""
    utterances = asr.read_corpus(data / "librispeech" / "test").utterances[::60]
    return [(soundfile.read(each.audio)[0], " ".join(each.words)) for each in utterances]


@pytest.fixture(scope="module")
def recognizer():
    return asr.Recognizer.load()


def test_it_is_small_whole_and_has_its_notice():
    assert sum(path.stat().st_size for path in BUNDLED.rglob("*") if path.is_file()) <= 40_000_000
    assert "a network of" in run_asr("info").stdout
    assert "Carnegie Mellon University" in (BUNDLED / "CMUDICT-LICENSE").read_text()


def test_a_long_mp3_gives_words_with_no_model_named(spoken, tmp_path):
    soundfile.write(tmp_path / "talk.mp3", np.concatenate([samples for samples, _ in spoken]), 16000)
    name, _, words = run_asr("transcribe", tmp_path / "talk.mp3").stdout.partition(" ")
    assert (
        name == "talk"
        and asr.score([" ".join(text for _, text in spoken)], [words]).errors <= MOST_ERRORS["mp3"]
    )


def test_telephone_audio_gives_words_and_no_warning(spoken, recognizer, tmp_path):
    heard = []
    for samples, _ in spoken:
        soundfile.write(tmp_path / "call.wav", soxr.resample(samples, 16000, 8000).clip(-1, 1), 8000, "ULAW")
        with warnings.catch_warnings(action="error"):
            heard.append(recognizer.transcribe(tmp_path / "call.wav").text)
    assert asr.score([text for _, text in spoken], heard).errors <= MOST_ERRORS["telephone"]


def test_a_speaker_is_adapted_to_and_saved_for_later(data, recognizer, tmp_path):
    utterances = asr.read_corpus(data / "librispeech" / "dev").utterances
    own = tuple(each for each in utterances if each.speaker == utterances[0].speaker)
    enrolment = recognizer.adapt(asr.Corpus(own[:4]), tmp_path, supervised=True, jobs=1)
    assert not enrolment.failures and list(enrolment.files) == [own[0].speaker]
    later = asr.Corpus(own[4:7])
    saved, anew = (
        recognizer.transcribe_all(later, transforms=path, jobs=1).transcripts for path in (tmp_path, None)
    )
    assert saved != anew
    scored = asr.score([" ".join(each.words) for each in own[4:7]], [each.text for each in saved])
    assert scored.errors <= MOST_ERRORS["saved speaker"]


def test_a_stream_hears_about_what_a_file_does(spoken, recognizer):
    samples, stream = spoken[0][0], recognizer.stream(16000)
    ended = [each for chunk in np.array_split(samples, 50) for each in stream.feed(chunk)] + stream.finish()
    whole = recognizer.transcribe(samples, 16000, passes="first").text
    assert asr.score([whole], [" ".join(each.text for each in ended)]).errors <= 1


@pytest.mark.parametrize("kind", ["silence", "noise", "notes"])
def test_what_is_not_speech_gives_no_words_and_a_warning(recognizer, kind):
    seconds = np.arange(4 * 16000) / 16000
    samples = {
        "silence": 0 * seconds,
        "noise": np.random.default_rng(0).normal(0, 0.05, len(seconds)) * (1.2 + np.sin(4 * seconds)),
        "notes": 0.3 * np.sin(2 * np.pi * 220 * (1 + seconds // 1) * seconds) * np.exp(-3 * (seconds % 1)),
    }[kind]
    with pytest.warns(UserWarning, match="no speech was found"):
        assert not recognizer.transcribe(samples, 16000).words
