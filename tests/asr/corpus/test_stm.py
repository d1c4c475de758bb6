import pytest

from asr.corpus import read_corpus, read_inputs, read_references
from asr.corpus.stm import StmSegment, read_stm
from decoder import FormatError
from tests.asr.corpus.files import places, sentences, write_audio, write_call, write_files

STM = """;; LABEL "F" "Female" ""
sw1 A caller 0.00 1.50 <O,F> (uh) { it's / it is } { @ / a } fine
sw1 B caller 1,0 2.25 <o,f0,male> yes
sw1 B caller 2.25 3 IGNORE_TIME_SEGMENT_IN_SCORING
sw1 A inter_segment_gap 1.5 3
sw1 2 bob 3 4 no
"""


def test_segments_keep_their_text_raw():
    segments = read_stm(STM.splitlines())
    assert segments[1] == StmSegment("sw1", "B", "caller", 1.0, 2.25, ("o", "f0", "male"), "yes", 3)
    assert segments[0].text == "(uh) { it's / it is } { @ / a } fine"
    assert [segment.ignored for segment in segments] == [False, False, True, False, False]


@pytest.mark.parametrize(
    "line", ["sw1 A x 0", "sw1 A x nan 1 a", "sw1 A x 2 1 a", "sw1 A x 0 1e99", "a A x 0 -1"]
)
def test_a_bad_line_is_numbered(line):
    with pytest.raises(FormatError, match="line 2"):
        read_stm(["", line])


@pytest.mark.parametrize(
    ("stm", "audio"), [("a.stm", "sw1.sph"), ("stm/a.stm", "sph/SW1.SPH"), ("a.stm", "x/sw1.wav")]
)
def test_each_side_is_a_speaker_of_its_own(tmp_path, stm, audio):
    write_files(tmp_path, {stm: STM}, [audio])
    for path in (tmp_path / stm, tmp_path):
        assert [
            (u.speaker, u.channel, u.channel_name, u.gender, u.words) for u in read_corpus(path).utterances
        ] == [
            ("sw1-A-caller", 0, "A", "f", ("uh", "it's", "fine")),
            ("sw1-B-caller", 1, "B", "m", ("yes",)),
            ("bob", 1, "2", None, ("no",)),
        ]


def test_sides_may_be_files_and_bad_lines_spare_the_rest(tmp_path):
    write_files(tmp_path, {"a.stm": "sw1 B x 0 1 yes\nshort\nsw2 A x 0 1 no"}, ["sw1-B.wav"])
    corpus = read_corpus(tmp_path / "a.stm")
    assert [(u.id, u.audio.name, u.channel) for u in corpus.utterances] == [
        ("sw1-B_000000-000100", "sw1-B.wav", None)
    ]
    assert places(corpus.failures) == [("a.stm", 2), ("a.stm", 3)]
    assert list(sentences(read_references(tmp_path / "a.stm")).values()) == ["yes", "no"]


def test_a_call_as_a_plain_input_is_two_utterances_and_other_stereo_is_one(tmp_path):
    corpus = read_inputs([write_call(tmp_path / "sw1.sph"), write_audio(tmp_path / "song.wav", channels=2)])
    assert [(u.id, u.speaker, u.recording, u.channel, u.channel_name) for u in corpus.utterances] == [
        ("sw1-A", "sw1-A", "sw1", 0, "A"),
        ("sw1-B", "sw1-B", "sw1", 1, "B"),
        ("song", "song", "song", None, "A"),
    ]
