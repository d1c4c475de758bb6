"""The three commands on all of AN4, and what users do with the model."""

import json
import shutil
from dataclasses import replace

import jiwer
import numpy as np
import pytest
import soundfile
import soxr

import asr
from asr.files.slf import load_lattice
from decoder.lattice import oracle_errors
from tests.commands import run_asr


@pytest.fixture(scope="module")
def etc(data):
    return data / "an4" / "etc"


@pytest.fixture(scope="module")
def model(etc, tmp_path_factory):
    """Moved, and without its work folder."""
    folder = tmp_path_factory.mktemp("an4")
    run_asr(
        "train", etc / "an4_train.fileids", "--lm", etc / "an4.lm", "--preset", "base", "-o", folder / "made"
    )
    shutil.rmtree(folder / "made" / "work")
    return (folder / "made").rename(folder / "moved")


@pytest.fixture(scope="module")
def test_set(etc):
    return asr.read_corpus(etc / "an4_test.fileids")


@pytest.fixture(scope="module")
def longest(test_set):
    return max(test_set.utterances, key=lambda utterance: len(utterance.words))


def test_the_test_set_is_recognised_and_its_lattices_hold_more(model, etc, test_set, tmp_path):
    run_asr(
        "transcribe",
        etc / "an4_test.fileids",
        "-m",
        model,
        "-o",
        tmp_path / "hyp.txt",
        "--lattices",
        tmp_path,
    )
    scored = json.loads(run_asr("score", etc / "an4_test.fileids", tmp_path / "hyp.txt", "--json").stdout)
    heard = dict(line.partition(" ")[::2] for line in (tmp_path / "hyp.txt").read_text().splitlines())
    references = {utterance.id: " ".join(utterance.words) for utterance in test_set.utterances}
    assert scored["words"] == 773 and scored["wer"] <= 11.5
    assert scored["wer"] == pytest.approx(
        100 * jiwer.wer(list(references.values()), [heard[id] for id in references]), abs=0.01
    )
    least = sum(
        oracle_errors(load_lattice(tmp_path / f"{id}.slf")[0], text.split())
        for id, text in references.items()
    )
    assert 100 * least / 773 <= scored["wer"] / 2


def test_workers_do_not_change_the_words_and_confidences_tell_something(model, test_set):
    recognizer = asr.Recognizer.load(model)
    one, two = (recognizer.transcribe_all(test_set, jobs=jobs).transcripts for jobs in (1, 2))
    assert one == two
    assert asr.score(test_set, one).nce > 0.1


def test_phone_marks_spell_the_lexicons_words_and_leave_the_best_path(model, etc, longest, tmp_path):
    run_asr("transcribe", longest.audio, "-m", model, "--lattices", tmp_path, "--phone-marks")
    asr.Recognizer.load(model).transcribe_all([longest.audio], lattices=tmp_path / "plain")
    lattice, scales = load_lattice(next(tmp_path.glob("*.slf")))
    plain, _ = load_lattice(next(tmp_path.glob("plain/*.slf")))
    marks, path = lattice.marks, lattice.best_path(scales)
    lexicon = {(word.split("(")[0], *phones) for word, *phones in map(str.split, (etc / "an4.dic").open())}
    for arc in path[lattice.word[path] >= 0]:
        own = slice(*marks.offsets[arc : arc + 2])
        assert (
            lattice.words[lattice.word[arc]],
            *(marks.phones[phone] for phone in marks.phone[own]),
        ) in lexicon
        assert marks.frames[own].sum() == np.ptp(
            lattice.node_frame[[lattice.source[arc], lattice.target[arc]]]
        )
    # O and OH sound alike, so the best words are not unique. Their score is.
    best = plain.totals(scales)[plain.best_path(scales)].sum()
    assert lattice.totals(scales)[path].sum() == pytest.approx(best, abs=0.05)
    assert "--lattices" in run_asr("transcribe", longest.audio, "-m", model, "--phone-marks", status=2).stderr


def test_samples_at_any_rate_give_what_their_file_gives(model, longest):
    recognizer = asr.Recognizer.load(model)
    result = recognizer.transcribe(longest.audio)
    samples, rate = soundfile.read(longest.audio, dtype="int16")
    assert recognizer.transcribe(samples, rate).words == result.words
    stereo = np.tile(soxr.resample(samples / 32768, rate, 44100)[:, None], 2)
    assert asr.score([result.text], [recognizer.transcribe(stereo, 44100).text]).errors <= 1
    assert asr.score([" ".join(longest.words)], [result.text]).wer < 30
    times = [time for word in result.words for time in (word.start, word.end)]
    assert times == sorted(times) and times[-1] <= len(samples) / rate


@pytest.mark.parametrize(
    "samples", [np.zeros(16000), np.full(50, 0.1), np.random.default_rng(0).normal(0, 0.1, 48000)]
)
def test_silence_a_click_and_even_noise_give_no_words(model, samples):
    assert asr.Recognizer.load(model).transcribe(samples, 16000).text == ""


def test_a_long_recording_is_cut_and_keeps_its_times(model, test_set, tmp_path):
    spoken = [
        utterance for utterance in test_set.utterances if utterance.speaker == test_set.utterances[0].speaker
    ] * 2
    samples = np.concatenate([soundfile.read(utterance.audio)[0] for utterance in spoken])
    soundfile.write(tmp_path / "long.flac", samples, 16000)
    result = asr.Recognizer.load(model).transcribe(tmp_path / "long.flac")
    apart = asr.Recognizer.load(model).transcribe_all(replace(test_set, utterances=tuple(spoken[:13])))
    reference = [" ".join(word for utterance in spoken for word in utterance.words)]
    segmented = [" ".join(transcript.text for transcript in apart.transcripts * 2)]
    assert asr.score(reference, [result.text]).wer < asr.score(reference, segmented).wer + 8
    assert 60 < len(samples) / 16000 - 2 < result.words[-1].end <= len(samples) / 16000


def test_bad_recordings_are_named_and_the_rest_is_written(model, longest, tmp_path):
    for folder in ("a", "b"):
        (tmp_path / folder).mkdir()
        shutil.copy(longest.audio, tmp_path / folder / "same.flac")
    (tmp_path / "a" / "text.wav").write_text("not audio")
    (tmp_path / "a" / "empty.wav").touch()
    soundfile.write(tmp_path / "b" / "nan.wav", np.full(8000, np.nan), 16000, subtype="FLOAT")
    done = run_asr("transcribe", tmp_path / "a", tmp_path / "b", "-m", model, status=1)
    assert len({line.split()[0] for line in done.stdout.splitlines()}) == 2
    assert all(name in done.stderr for name in ("text.wav", "empty.wav", "nan.wav"))
    assert run_asr("transcribe", tmp_path / "a" / "text.wav", "-m", model, status=2).stdout == ""


def test_another_lexicon_and_language_model_bring_a_new_word(model, etc, test_set, tmp_path):
    (tmp_path / "words.dic").write_text(
        (etc / "an4.dic").read_text().replace("\nSEVEN ", "\nSIEBEN [7] ") + "BROKEN\n"
    )
    (tmp_path / "words.arpa").write_text((etc / "an4.lm").read_text().replace("\tSEVEN\t", "\tsieben\t"))
    utterance = next(utterance for utterance in test_set.utterances if "SEVEN" in utterance.words)
    done = run_asr(
        "transcribe",
        utterance.audio,
        "-m",
        model,
        "--lexicon",
        tmp_path / "words.dic",
        "--lm",
        tmp_path / "words.arpa",
    )
    assert "7" in done.stdout.split() and "words.dic, line 131" in done.stderr


def test_subtitles_of_several_recordings_go_to_a_folder(model, test_set, tmp_path):
    files = [utterance.audio for utterance in test_set.utterances[:2]]
    assert "Name a folder" in run_asr("transcribe", *files, "-m", model, "--format", "srt", status=2).stderr
    run_asr("transcribe", *files, "-m", model, "--format", "srt", "-o", tmp_path / "out")
    assert sorted(path.stem for path in (tmp_path / "out").glob("*.srt")) == [file.stem for file in files]


def test_a_damaged_or_newer_model_is_refused(model, longest, tmp_path):
    assert "triphones" in run_asr("info", model).stdout
    copy = shutil.copytree(model, tmp_path / "copy")
    manifest = json.loads((copy / "manifest.json").read_text())
    part = copy / "parts" / manifest["parts"]["system.base"]
    part.write_bytes(part.read_bytes()[:-4] + b"oops")
    assert f"{part}: is damaged" in run_asr("transcribe", longest.audio, "-m", copy, status=2).stderr
    (copy / "manifest.json").write_text(json.dumps({**manifest, "version": 99}))
    assert "Upgrade" in run_asr("info", copy, status=2).stderr


def test_inputs_are_never_overwritten_and_a_bad_output_is_refused_first(model, longest, tmp_path):
    audio = shutil.copy(longest.audio, tmp_path / "a.flac")
    (tmp_path / "a.txt").write_text("MY OWN WORDS")
    for given, output in [(audio, audio), (tmp_path, tmp_path)]:
        assert (
            "would be overwritten" in run_asr("transcribe", given, "-m", model, "-o", output, status=2).stderr
        )
    assert "can be written" in run_asr("transcribe", audio, "-m", model, "-o", audio / "x", status=2).stderr
    run_asr("transcribe", audio, "-m", model, "-o", f"{tmp_path}/new/")
    assert (tmp_path / "a.txt").read_text() == "MY OWN WORDS" and (tmp_path / "new" / "a.txt").is_file()
