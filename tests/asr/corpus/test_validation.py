import subprocess
import sys

import numpy as np
import pytest
import soundfile

from asr.building.material import recordings_of
from asr.corpus import read_corpus
from asr.corpus.validation import validate
from asr.text.matching import match_token, match_transcripts
from decoder.model.lexicon import read_lexicon
from tests.asr.corpus.files import places, sentences, write_audio, write_call, write_files

LEXICON, _ = read_lexicon(
    ["IT'S IH T S", "'EM AH M", "EM EH M", "A.M. EY EH M", "CAFÉ K AE F EY", "NOISE N OY Z"]
)


@pytest.mark.parametrize(
    ("token", "word"),
    [
        ("It\u2019s", "IT'S"),
        ("\u201ccafe\u0301!\u201d", "CAFÉ"),
        ("'em,", "'EM"),
        ("(em)", "EM"),
        ("a.m.,", "A.M."),
        ("[noise],", "[noise]"),
        ("¿Qué?", "Qué"),
        ("&", "&"),
        ("--", None),
    ],
)
def test_tokens_find_the_lexicons_spelling(token, word):
    assert match_token(token, LEXICON) == word


def test_missing_words_are_kept_and_counted_under_one_spelling():
    assert match_transcripts([["Zed,", "em", "..."], ["zed"]], LEXICON) == (
        [("Zed", "EM"), ("Zed",)],
        {"Zed": 2},
    )


def test_every_problem_is_found_from_headers_in_one_pass(tmp_path):
    write_audio(tmp_path / "a.wav", 2)
    write_audio(tmp_path / "slow.flac", 14, rate=8000)
    write_call(tmp_path / "call.sph")
    rows = [
        "audio,channel,start,end,text",
        "a.wav,,1,2.3,It's zed.",
        "a.wav,,0,1,",
        "a.wav,,0,3,em",
        "a.wav,B,0,1,em",
        "a.wav,,0,0.1,café café",
        "a.wav,,1,1,em",
        "call.sph,,,,em",
        "empty.wav,,,,em",
        "slow.flac,,,,em",
    ]
    write_files(tmp_path, {"t.csv": "\n".join(rows)}, ["empty.wav"])
    report = validate(read_corpus(tmp_path / "t.csv"), LEXICON)
    assert sentences(report.corpus) == {"a-A_000100-000230": "IT'S zed", "slow": "EM"}
    assert places(report.corpus.failures) == [("empty.wav", 0), *(("t.csv", line) for line in range(3, 9))]
    assert places(report.corpus.warnings) == [("audio", 0), ("lexicon", 0), ("t.csv", 10)]
    assert (list(report.seconds.values()), report.rates) == ([1, 14], {16000: 1, 8000: 1})
    assert (report.missing_words, places(report.missing_word_warnings())) == ({"zed": 1}, [("t.csv", 2)])


def test_decoding_finds_what_headers_hide(tmp_path):
    for name, level in {"good": 0.1, "silent": 0, "quiet": 1e-4, "clipped": 2}.items():
        write_audio(tmp_path / f"{name}.wav", level=level)
    soundfile.write(tmp_path / "nan.wav", np.full(16000, np.nan), 16000, subtype="FLOAT")
    cut = write_audio(tmp_path / "cut.flac", 4)
    cut.write_bytes(cut.read_bytes()[:30000])
    write_files(tmp_path, {f"{path.stem}.txt": "em" for path in tmp_path.iterdir()})
    corpus = read_corpus(tmp_path)
    assert {"nan", "silent"} <= sentences(validate(corpus).corpus).keys()
    report = validate(corpus, decode=True)
    assert list(sentences(report.corpus)) == ["clipped", "good", "quiet"]
    assert len(report.corpus.failures) == 3
    assert places(report.corpus.warnings) == [("clipped.txt", 0), ("quiet.txt", 0)]


def test_a_phone_in_one_word_of_a_large_lexicon_is_doubted(tmp_path):
    lexicon, _ = read_lexicon([*(f"W{index} N UW" for index in range(200)), "NEW YORK N UW"])
    write_audio(tmp_path / "a.wav")
    report = validate(read_corpus(write_files(tmp_path, {"a.txt": "w1"})), lexicon)
    assert 'the phone "YORK" is in "NEW" alone' in report.corpus.warnings[-1].message


@pytest.mark.parametrize(
    ("text", "lexicon", "status", "said"),
    [("a b", "A AH", 0, '"b" is not in'), ("a", "A AH\nB", 1, "line 2"), ("", "A AH", 2, "is empty")],
)
def test_the_commands_exit_status(tmp_path, text, lexicon, status, said):
    write_audio(tmp_path / "a.wav")
    write_files(tmp_path, {"a.txt": text, "lexicon.txt": lexicon})
    arguments = ["validate", tmp_path, "--lexicon", tmp_path / "lexicon.txt"]
    run = subprocess.run([sys.executable, "-m", "asr", *arguments], capture_output=True, text=True)
    assert run.returncode == status
    assert said in run.stdout + run.stderr
    assert "usable utterance" in run.stdout


def test_validation_and_training_leave_out_the_same_long_and_silent_audio(tmp_path):
    write_audio(tmp_path / "long.wav", 601, rate=1000)
    write_audio(tmp_path / "silent.wav", level=0)
    report = validate(read_corpus(write_files(tmp_path, {"long.txt": "em", "silent.txt": "em"})))
    assert places(report.corpus.failures) == [("long.txt", 0)]
    (silent,), _ = recordings_of(report)
    with pytest.raises(ValueError, match="digital silence"):
        silent.load(16000)
