import pytest

from asr.corpus import read_corpus, read_references
from tests.asr.corpus.files import places, sentences, write_call, write_files


def test_unsorted_lists_relative_paths_and_spaces(tmp_path):
    lists = {
        "data/train/wav.scp": '13_1 my audio/a b.wav\r\n1_2\t"c.WAV"\n\n007 my audio\\d.flac',
        "data/train/text": "007 three\n1_2\u00a0two  words\n13_1 one\n",
        "data/train/spk2utt": "anna 1_2 007\nbob 13_1\n",
        "data/train/spk2gender": "anna F\n",
        "data/train/utt2weight": "007 0,5\n",
    }
    write_files(tmp_path, lists, ["my audio/a b.wav", "data/train/c.WAV", "my audio/d.flac"])
    corpus = read_corpus(tmp_path / "data/train")
    assert corpus.failures == corpus.warnings == ()
    assert [(u.id, u.audio.name, u.speaker, u.gender, u.weight, u.words) for u in corpus.utterances] == [
        ("13_1", "a b.wav", "bob", None, 1, ("one",)),
        ("1_2", "c.WAV", "anna", "f", 1, ("two", "words")),
        ("007", "d.flac", "anna", "f", 0.5, ("three",)),
    ]


def test_every_bad_line_is_named_and_the_rest_is_kept(tmp_path):
    lists = {
        "wav.scp": "r a.wav\ngone gone.wav\nbare\n",
        "segments": "u1 r 0.5 -1\nu2 r 2 1\nu3 r x 1\nu4 q 0 1\nu5 r 0\nu6 r 0 1\nu7 gone 0 1\nu8 r 1 2\n",
        "text": "u1 a\nu2 b\nu3 c\nu4 d\nu5 e\nu7 g\nu1 again\nu9 i\nu8 h\n",
        "utt2weight": "u8 heavy\n",
    }
    corpus = read_corpus(write_files(tmp_path, lists, ["a.wav"]))
    assert [(u.id, u.speaker, u.recording, u.start, u.end) for u in corpus.utterances] == [
        ("u1", "r", "r", 0.5, None)
    ]
    assert places(corpus.failures) == [
        *(("segments", line) for line in (2, 3, 4, 5, 6)),
        *[("text", 7), ("text", 8), ("utt2weight", 1), ("wav.scp", 2), ("wav.scp", 3)],
    ]


@pytest.mark.parametrize(
    ("command", "channel"),
    [
        ("flac -c -d -s 'a b.flac' |", None),
        ("/opt/bin/sph2pipe -f wav -p -c 2 'a b.flac'|", 1),
        ('sox "a b.flac" -r 16k -c 1 -t wav - |', None),
    ],
)
def test_commands_that_only_decode_are_read_as_files(tmp_path, command, channel):
    write_files(tmp_path, {"wav.scp": f"u {command}", "text": "u a"}, ["a b.flac"])
    (utterance,) = read_corpus(tmp_path).utterances
    assert (utterance.audio.name, utterance.channel, utterance.command) == ("a b.flac", channel, None)


@pytest.mark.parametrize("command", ["sox a.wav -t wav - speed 0.9", "cat a.wav | head -c 99"])
def test_other_commands_need_the_flag(tmp_path, command):
    write_files(tmp_path, {"wav.scp": f"u {command} |", "text": "u a"}, ["a.wav"])
    refused = read_corpus(tmp_path)
    assert refused.utterances == ()
    assert "`run_commands=True`" in refused.failures[0].message
    assert read_corpus(tmp_path, run_commands=True).utterances[0].command == command


def test_reco2file_and_channel_picks_a_calls_side(tmp_path):
    write_call(tmp_path / "sw1.sph")
    write_files(tmp_path, {"wav.scp": "r sw1.sph", "text": "r a", "reco2file_and_channel": "r sw1 B"})
    (utterance,) = read_corpus(tmp_path).utterances
    assert (utterance.recording, utterance.channel, utterance.channel_name) == ("sw1", 1, "B")


def test_references_need_no_audio_and_inputs_no_text(tmp_path):
    write_files(tmp_path, {"a/text": "u one\nv", "b/text": "u one", "b/wav.scp": "u make-audio |"})
    write_files(tmp_path, {"c/wav.scp": "u u.wav"}, ["c/u.wav"])
    assert sentences(read_references(tmp_path / "a")) == {"u": "one", "v": ""}
    assert sentences(read_references(tmp_path / "b")) == {"u": "one"}
    assert sentences(read_corpus(tmp_path / "c", need_words=False)) == {"u": None}


def test_ids_match_however_their_accents_are_stored(tmp_path):
    lists = {
        "wav.scp": "the\u0301 a.wav",
        "segments": "e\u03011 thé 0 1\né2 the\u0301 1 2",
        "text": "é1 a\ne\u03012 b",
        "utt2spk": "é1 Zoé\né2 Zoe\u0301",
        "spk2gender": "Zoé f",
    }
    corpus = read_corpus(write_files(tmp_path, lists, ["a.wav"]))
    assert [(u.id, u.speaker, u.gender) for u in corpus.utterances] == [
        ("é1", "Zoé", "f"),
        ("é2", "Zoé", "f"),
    ]
