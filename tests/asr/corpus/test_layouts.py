from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asr.corpus import file_name, file_names, read_corpus, read_inputs, read_references
from asr.errors import InputError
from tests.asr.corpus.files import places, sentences, write_files


@pytest.mark.parametrize(
    ("name", "utterances", "speakers", "words"),
    [("an4/etc/an4_test.fileids", 130, 10, 773), ("librispeech/dev", 290, 12, 6146)],
)
def test_real_corpora_have_their_published_sizes(data, name, utterances, speakers, words):
    corpus = read_corpus(data / name)
    assert corpus.failures == corpus.warnings == ()
    assert len(corpus.utterances) == utterances
    assert len({u.speaker for u in corpus.utterances}) == speakers
    assert sum(len(u.words) for u in corpus.utterances) == words
    assert {u.gender for u in corpus.utterances} == {"f", "m"}


@pytest.mark.parametrize("part", ["set", "set/19", "set/19/198", "set/19/198/19-198.trans.txt"])
def test_librispeech_from_any_level(tmp_path, part):
    texts = {
        "SPEAKERS.TXT": ";ID |SEX| NAME\n19 | F | |CBW|Kara\n",
        "set/19/198/19-198.trans.txt": "19-198-0 ONE\n19-198-1 TWO\n19-198-2 GONE\n",
    }
    write_files(tmp_path, texts, ["set/19/198/19-198-0.flac", "set/19/198/19-198-1.opus"])
    corpus = read_corpus(tmp_path / part)
    assert sentences(corpus) == {"19-198-0": "ONE", "19-198-1": "TWO"}
    assert {(u.speaker, u.gender) for u in corpus.utterances} == {("19", "f")}
    assert places(corpus.failures) == [("19-198.trans.txt", 3)]
    assert len(read_references(tmp_path / part).utterances) == 3


def test_sphinx_lines_pair_by_id_and_only_an4_names_a_gender(tmp_path):
    texts = {
        "etc/db_train.fileids": "fred/a\nfash/an251-fash-b\nfred/untold\n",
        "etc/db_train.transcription": "YES (an251-fash-b)\n<s> A(2) <sil> B </s>(a)\nNO (stray)\n",
        "etc/db.dic": "",
    }
    write_files(tmp_path, texts, ["wav/fred/a.wav", "wav/fash/an251-fash-b.sph", "wav/fred/untold.wav"])
    corpus = read_corpus(tmp_path / "etc/db_train.fileids")
    assert sentences(corpus) == {"a": "A B", "an251-fash-b": "YES"}
    assert [(u.speaker, u.gender) for u in corpus.utterances] == [("fred", None), ("fash", "f")]
    assert places(corpus.failures) == [("db_train.fileids", 3), ("db_train.transcription", 3)]
    assert corpus.lexicon == tmp_path / "etc/db.dic"


def test_sphinx_names_may_recur_in_each_speakers_folder(tmp_path):
    texts = {"etc/x.fileids": "a/1\nb/1", "etc/x.transcription": "ONE (1)\nTWO (1)"}
    write_files(tmp_path, texts, ["wav/a/1.wav", "wav/b/1.wav"])
    assert sentences(read_corpus(tmp_path)) == {"a-1": "ONE", "b-1": "TWO"}


@pytest.mark.parametrize(
    ("names", "given_name", "message"),
    [
        (["a.wav"], ".", "no audio with transcripts"),
        (["a.wav"], "a.wav", "not a corpus"),
        (["a.fileids", "b.fileids"], ".", r"several corpora \(a.fileids, b.fileids\)"),
        (["a.fileids"], ".", "no a.transcription"),
        (["wav.scp"], ".", "text: is missing"),
        ([], "absent", "No such file"),
    ],
)
def test_what_is_no_corpus_is_explained(tmp_path, names, given_name, message):
    with pytest.raises(InputError, match=message):
        read_corpus(write_files(tmp_path, audio=names) / given_name)


def test_inputs_get_distinct_ids_and_a_missing_one_spares_the_rest(tmp_path):
    write_files(tmp_path, {"z/notes.csv": b"caf\xe9"}, ["x/a.wav", "y/a.wav", "b.wav", "b.mp3", "z/b.wav"])
    corpus = read_inputs(
        tmp_path / name for name in ("x/a.wav", "y/a.wav", "b.wav", "b.mp3", "gone.wav", "z")
    )
    for names in zip(*((u.id, u.speaker, u.recording) for u in corpus.utterances), strict=True):
        assert names[:4] == ("x-a", "y-a", "b", "b-2")
        assert len(set(names)) == 5
    assert places(corpus.failures) == [("gone.wav", 0)]


@given(st.lists(st.text("aA./\\ \0é-2", max_size=4) | st.sampled_from(["NUL", "é" * 200, "a", "A"])))
def test_file_names_stay_inside_the_folder_and_apart(ids):
    names = file_names(ids)
    assert len({name.lower() for name in names.values()}) == len(set(ids))
    for name in names.values():
        assert (Path("/out") / name).resolve().parent == Path("/out")
        assert 0 < len(name.encode()) < 200
        assert name != "NUL"


def test_an_ordinary_id_is_its_own_file_name():
    assert file_name("1088-134315-0000_é.b") == "1088-134315-0000_é.b"


def test_every_media_file_in_a_folder_is_used_or_named(tmp_path):
    odd = {"memo": b"RIFF\0\0\0\0WAVEfmt ", "b.raw": b"\1\2", "photo.jpg": b"\xff\xd8\xff\xe0", "notes": "Go"}
    corpus = read_inputs(write_files(tmp_path / "odd", odd, ["a.MTS", "c.ogv", "d.wv"]))
    assert list(sentences(corpus)) == ["a", "c", "d"]
    assert places(corpus.warnings) == [("b.raw", 0), ("memo", 0)]
    (failure,) = read_inputs(write_files(tmp_path / "alone", odd)).failures
    assert "memo: seems to be audio" in failure.message
    for name, text in [("wav.scp", "a x/a.wav"), ("list.csv", "x/a.wav,one")]:
        folder = write_files(tmp_path / name[:3], {name: text}, ["x/a.wav", "y/a.wav"])
        (warning,) = read_inputs(folder).warnings
        assert warning.message.endswith("not used: y/a.wav.")
