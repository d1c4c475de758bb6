"""`english-whisper`, on speakers whom our branch has never heard."""

import re
from dataclasses import replace

import numpy as np
import pytest

import asr
from asr.files.slf import load_lattice
from asr.model.folder import BUNDLED, NAMED, Model
from asr.recognition.whisper_text import WhisperWord, WhisperWriter
from recipes.synthetic import Synthesiser
from tests.commands import run_asr

NAME = "english-whisper"


@pytest.fixture(scope="module")
def recognizer():
    return asr.Recognizer.load(NAME)


@pytest.fixture(scope="module")
def clips(data):
    corpus = asr.read_corpus(data / "timit-sample" / "dev")
    return replace(corpus, utterances=corpus.utterances[2::10])


def with_text(monkeypatch, change):
    write = WhisperWriter.write
    monkeypatch.setattr(WhisperWriter, "write", lambda *arguments: change(write(*arguments)))


def test_it_holds_only_its_own_small_parts():
    assert sum(path.stat().st_size for path in NAMED[NAME].rglob("*")) < 4e6
    assert Model.open(NAME).parts["language.first"].is_relative_to(BUNDLED.resolve())
    assert "Whisper's decoder" in run_asr("info", NAME).stdout


def test_it_writes_as_people_do_and_errs_far_less_than_the_default(recognizer, clips, tmp_path):
    heard = recognizer.transcribe_all(clips, lattices=tmp_path, jobs=1).transcripts
    default = asr.Recognizer.load().transcribe_all(clips, jobs=1).transcripts
    errors, default_errors = (asr.score(clips, each, normalise="english").errors for each in (heard, default))
    assert errors < default_errors / 2
    assert sum(bool(re.fullmatch(r"[A-Z][^A-Z].*[.?]", each.text)) for each in heard) >= len(heard) - 2
    words = [word for each in heard for word in each.words]
    assert all(word.start < word.end and 0 < word.confidence < 1 for word in words)
    assert all(word.isupper() for path in tmp_path.iterdir() for word in load_lattice(path)[0].words)


def test_a_numeral_has_the_times_of_all_its_words(recognizer):
    synthesiser = Synthesiser()
    samples = np.pad(0.5 * synthesiser.speak("She was born in nineteen eighty four.", "f2", 150, 50), 8000)
    *_, before, year = recognizer.transcribe(samples, synthesiser.rate).words
    assert year.text == "1984." and year.end - year.start > 0.8 and before.end <= year.start


def test_loops_are_dropped_and_omissions_are_filled(recognizer, clips, monkeypatch):
    audio = clips.utterances[0].audio
    plain = recognizer.transcribe(audio).text
    with_text(monkeypatch, lambda words: words + [WhisperWord(text, 0.99) for text in ["Thank", "you."] * 6])
    assert recognizer.transcribe(audio).text == plain
    with_text(monkeypatch, lambda words: words[:2])
    assert len(recognizer.transcribe(audio).words) >= len(plain.split()) - 2


def test_terms_overrule_whisper_and_grammars_leave_it_out(data, clips, tmp_path):
    utterance = clips.utterances[0]
    painters = next((data / "librispeech" / "dev").rglob("1188-133604-0000.*"))  # it names Tintoret
    (tmp_path / "terms.txt").write_text("Tyntorett = T IH N T ER EH T\n")
    told = asr.Recognizer.load(NAME, words=tmp_path / "terms.txt").transcribe(painters).text
    assert "Tyntorett" in told and told.startswith("You will find me")
    said = " ".join(utterance.words)
    (tmp_path / "one.gram").write_text(f"#JSGF V1.0;\ngrammar g;\npublic <s> = {said} | good morning;")
    assert asr.Recognizer.load(NAME, grammar=tmp_path / "one.gram").transcribe(utterance.audio).text == said


def test_over_30_seconds_in_one_piece_and_as_a_stream(recognizer, clips):
    pause, said, parts = np.zeros(16000, np.float32), [], []
    for utterance in clips.utterances * 2:
        if sum(map(len, parts)) < 32 * 16000:
            parts += [utterance.sound.samples(16000), pause]
            said += utterance.words
    samples, stream = np.concatenate(parts), recognizer.stream(16000)
    live = " ".join(each.text for each in stream.feed(samples) + stream.finish())
    for text in (recognizer.transcribe(samples, 16000).text, live):
        assert "." in text and asr.score([" ".join(said)], [text], normalise="english").wer < 20


def test_music_gives_no_words(recognizer):
    seconds = np.arange(4 * 16000) / 16000
    notes = 0.3 * np.sin(2 * np.pi * 220 * (1 + seconds // 1) * seconds) * np.exp(-3 * (seconds % 1))
    with pytest.warns(UserWarning, match="no speech"):
        assert not recognizer.transcribe(notes, 16000).words
