import gzip

import pytest
from praatio import textgrid

from asr.corpus import read_corpus, read_references
from tests.asr.corpus.files import places, sentences, write_files


def test_sub_folders_are_speakers_and_equal_stems_stay_apart(tmp_path):
    texts = {"anna/1.txt": "one\r\ntwo", "bob/1.LAB": "three".encode("utf-16"), "My Talk.mp3.txt": "four"}
    write_files(
        tmp_path, texts | {"README.txt": "x"}, ["anna/1.WAV", "bob/1.flac", "My Talk.mp3", "bob/._1.flac"]
    )
    corpus = read_corpus(tmp_path)
    assert corpus.failures == corpus.warnings == ()
    assert sentences(corpus) == {"My_Talk": "four", "anna-1": "one two", "bob-1": "three"}
    assert [u.speaker for u in corpus.utterances] == ["My_Talk", "anna", "bob"]


def test_unpaired_and_unreadable_files_are_named(tmp_path):
    write_files(tmp_path, {"a.txt": "one", "b.txt": b"caf\xe9", "d.txt": "x"}, ["a.wav", "b.wav", "c.wav"])
    corpus = read_corpus(tmp_path)
    assert sentences(corpus) == {"a": "one"}
    assert (places(corpus.failures), places(corpus.warnings)) == (
        [("b.txt", 1), ("c.wav", 0)],
        [("d.txt", 0)],
    )
    assert sentences(read_corpus(tmp_path, encoding="cp1252"))["b"] == "café"
    assert sentences(read_corpus(tmp_path, need_words=False)) == {"a": "one", "b": None, "c": None}


def test_one_recording_in_two_formats_is_used_once(tmp_path):
    corpus = read_corpus(write_files(tmp_path, {"a.txt": "one"}, ["a.mp3", "a.wav"]))
    assert [(u.id, u.audio.name) for u in corpus.utterances] == [("a", "a.wav")]
    assert places(corpus.warnings) == [("a.mp3", 0)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0 46797 She had", "She had"),
        ("0 2000000 sil\n2000000 5000000 yes", "yes"),
        ("0 1 2", "0 1 2"),
        ("1234 5678 9012", "1234 5678 9012"),
    ],
)
def test_label_times_are_dropped_but_spoken_digits_are_not(tmp_path, text, words):
    assert sentences(read_references(write_files(tmp_path, {"a.lab": text}))) == {"a": words}


def save_grid(folder, tiers, form="long_textgrid"):
    grid = textgrid.Textgrid()
    grid.addTier(textgrid.PointTier("events", [(0.5, "door")], 0, 4))
    for name, intervals in tiers.items():
        grid.addTier(textgrid.IntervalTier(name, intervals, 0, 4))
    grid.save(str(folder / "a.TextGrid"), form, includeBlankSpaces=True)
    return write_files(folder, audio=["a.wav"])


@pytest.mark.parametrize("form", ["long_textgrid", "short_textgrid"])
def test_a_textgrids_tiers_are_speakers(tmp_path, form):
    save_grid(tmp_path, {"A": [(0.5, 1, 'item [noise] "2" !'), (3, 4, "c")], "B": [(1, 2.5, "b\nb")]}, form)
    assert [(u.speaker, u.start, u.end, " ".join(u.words)) for u in read_corpus(tmp_path).utterances] == [
        ("a-A", 0.5, 1, 'item [noise] "2" !'),
        ("a-B", 1, 2.5, "b b"),
        ("a-A", 3, 4, "c"),
    ]


def test_an_aligners_textgrid_is_one_utterance(tmp_path):
    save_grid(tmp_path, {"words": [(0, 1, "a"), (1, 2, "sil"), (2, 3, "bee")], "phones": [(0, 1, "AH")]})
    assert sentences(read_corpus(tmp_path)) == {"a": "a bee"}


def test_half_a_textgrid_is_refused(tmp_path):
    path = save_grid(tmp_path, {"A": [(0, 1, "a"), (2, 3, "b")]}) / "a.TextGrid"
    path.write_text(path.read_text()[:-120])
    corpus = read_corpus(tmp_path)
    assert corpus.utterances == ()
    assert "not a whole TextGrid" in corpus.failures[0].message


@pytest.mark.parametrize(("name", "text"), [("1-2-3.txt.gz", b"one"), ("1-2.trans.txt.gz", b"1-2-3 one")])
def test_transcripts_may_be_compressed(tmp_path, name, text):
    corpus = read_corpus(write_files(tmp_path, {name: gzip.compress(text)}, ["1-2-3.wav"]))
    assert (sentences(corpus), corpus.warnings) == ({"1-2-3": "one"}, ())
