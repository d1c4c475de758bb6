import gzip
import json

import pytest

from asr.corpus import is_corpus, read_corpus, read_inputs, read_references
from asr.errors import InputError
from tests.asr.corpus.files import places, sentences, write_files


def lines(*entries):
    return "".join(f"{entry if isinstance(entry, str) else json.dumps(entry)}\n" for entry in entries)


def spans(corpus):
    return [(u.id, u.audio.name, u.channel, u.start, u.end, u.speaker) for u in corpus.utterances]


def recording(name, *sources, **more):
    listed = [{"type": kind, "channels": channels, "source": place} for kind, channels, place in sources]
    return {"id": name, "sources": listed, "sampling_rate": 8000, "duration": 9.0, **more}


def supervision(name, of, start, channel=0, **more):
    return {"id": name, "recording_id": of, "start": start, "duration": 1.5, "channel": channel, **more}


def test_nemo_with_whole_files_and_segments(tmp_path):
    manifest = lines(
        {"audio_filepath": str(tmp_path / "a.wav"), "duration": 3.1, "text": "été one", "speaker": 7},
        {"audio_filepath": "b.wav", "duration": 2, "text": "two"},
        {"audio_filepath": "b.wav", "offset": 2.5, "duration": 1, "text": "three", "pred_text": "tree"},
    )
    write_files(tmp_path, {"train.json": manifest, "info.json": '{"text": "x"}'}, ["a.wav", "b.wav"])
    corpus = read_inputs(tmp_path / "train.json")
    assert corpus == read_corpus(tmp_path) and not is_corpus(tmp_path / "info.json")
    assert list(sentences(corpus).values()) == ["été one", "two", "three"]
    assert spans(corpus) == [
        ("a", "a.wav", None, 0, None, "7"),
        ("b-A_000000-000200", "b.wav", None, 0, 2, "b"),
        ("b-A_000250-000350", "b.wav", None, 2.5, 3.5, "b"),
    ]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("metadata.jsonl", lines({"file_name": "data/a.mp3", "transcription": "one", "speaker_id": "s"})),
        (
            "x.jsonl",
            lines({"audio": {"bytes": None, "path": "data/a.mp3"}, "sentence": "one", "client_id": "s"}),
        ),
        ("x.json", json.dumps([{"wav": "data/a.mp3", "txt": "one", "words": [], "spk": "s"}], indent=2)),
    ],
)
def test_hugging_face_and_other_spellings(tmp_path, name, text):
    corpus = read_corpus(write_files(tmp_path, {name: text}, ["data/a.mp3"]))
    assert (sentences(corpus), corpus.utterances[0].speaker) == ({"a": "one"}, "s")


def test_bad_lines_are_named_and_the_rest_is_used(tmp_path):
    good = {"audio_filepath": "a.wav", "text": "one"}
    bad = [
        '{"audio_filepath": "a.wav", "text": "cut',
        "7",
        "[" * 100_000,
        {"text": "no audio"},
        {"audio_filepath": "gone.wav", "text": "x"},
        {"audio_filepath": "b.wav", "text": None},
        {"audio_filepath": "b.wav", "text": "x", "offset": "soon"},
        {"audio_filepath": "b.wav", "text": "x", "start_ms": 500},
    ]
    write_files(tmp_path, {"m.jsonl": lines(*bad, "", good)}, ["a.wav", "b.wav"])
    corpus = read_corpus(tmp_path / "m.jsonl")
    assert sentences(corpus) == {"a": "one"}
    assert places(corpus.failures) == [("m.jsonl", line) for line in range(1, 9)]


def test_lhotse_supervisions_find_their_recordings_and_channels(tmp_path):
    recordings = lines(
        recording("mono", ("file", [0], "a.wav")),
        recording("call", ("file", [0, 1], "b.wav")),
        recording("pair", ("file", [0], "a.wav"), ("command", [1], "sph2pipe -f wav -p -c 2 c.sph")),
        recording("fast", ("file", [0], "a.wav"), transforms=[{"name": "Speed", "kwargs": {"factor": 1.1}}]),
        recording("shell", ("command", [0], "touch ran")),
        recording("remote", ("url", [0], "s3://bucket/a.wav")),
    )
    supervisions = lines(
        supervision("1", "mono", 0.5, text="one", speaker="anna", gender="F"),
        supervision("2", "call", 1, 1, text="two"),
        supervision("3", "call", 2, [0, 1], text="three"),
        supervision("4", "pair", 3, 1, text="four"),
        *(supervision(name, name, 0, text="no") for name in ["fast", "shell", "remote", "absent"]),
    )
    lists = {"x_recordings_dev.jsonl.gz": recordings, "x_supervisions_dev.jsonl.gz": supervisions}
    write_files(
        tmp_path, {n: gzip.compress(t.encode()) for n, t in lists.items()}, ["a.wav", "b.wav", "c.sph"]
    )
    for path in (tmp_path, *(tmp_path / name for name in lists)):
        corpus = read_corpus(path)
        assert spans(corpus) == [
            ("1", "a.wav", None, 0.5, 2, "anna"),
            ("2", "b.wav", 1, 1, 2.5, "call-B"),
            ("3", "b.wav", None, 2, 3.5, "call"),
            ("4", "c.sph", 1, 3, 4.5, "pair-B"),
        ]
        assert [problem.line for problem in corpus.failures] == [5, 6, 7, 8]
    assert (corpus.utterances[0].gender, corpus.utterances[0].words) == ("f", ("one",))

    (tmp_path / "x_recordings_dev.jsonl.gz").unlink()
    assert len(read_references(path).utterances) == 8
    with pytest.raises(InputError, match="found no recordings"):
        read_corpus(path)


def test_lhotse_times_count_from_the_start_of_the_cut(tmp_path):
    def cut(name, start, *supervisions):
        whole = recording("talk", ("file", [0], "a.wav"))
        times = {"start": start, "duration": 2, "channel": 0}
        return {"id": name, **times, "supervisions": supervisions, "recording": whole, "type": "MonoCut"}

    cuts = lines(
        cut("first", 2, supervision("1", "talk", 1.1, text="one")),
        cut("second", 4, supervision("1", "talk", -0.9, text="one"), supervision("2", "talk", 1, text="two")),
        cut("bare", 7),
        {"id": "mix", "tracks": [], "type": "MixedCut"},
    )
    write_files(tmp_path, {"cuts.jsonl": cuts}, ["a.wav"])
    corpus = read_inputs(tmp_path / "cuts.jsonl")
    assert [(u.id, u.start, u.end) for u in corpus.utterances] == [
        ("1", 3.1, 4.6),
        ("2", 5, 6.5),
        ("bare", 7, 9),
    ]
    assert places(corpus.failures) == [("cuts.jsonl", 4)]
