import pytest

from asr.corpus.captions import read_captions
from decoder import FormatError


def read(text):
    return read_captions(text.split("\n"))


def cues(*timed):
    return "".join(
        f"00:{start:06.3f} --> 00:{end:06.3f} align:start\n{text}\n\n" for start, end, text in timed
    )


def test_only_the_text_of_webvtt_cues_is_read():
    head = "WEBVTT - talk\nKind: captions\n\nSTYLE\n::cue { color: red }\n\nNOTE a --> b\nmore\n\nintro\n"
    body = cues(
        (0, 1, " \n<v.loud Ann Lee>R&amp;D &lt;3</v>"),
        (1, 2, "<ruby>東<rt>ひがし</rt></ruby>&lrm; &copy <c.x>2</c>"),
    )
    assert read(head + body + "NOTE the end") == ["R&D <3", "東 &copy 2"]


def test_a_cue_ends_at_the_next_cues_times_and_number():
    text = "WEBVTT\n\n00:00.000 --> 00:01.000\none\n00:01.000 --> 00:02.000\ntwo\n"
    text += " \n3\n00:02.000 --> 00:03.000\n3"
    assert read(text) == ["one", "two", "3"]


ROLLING = [
    (0, 1, " \nno<00:00.500><c> no</c>"),
    (1, 1.01, "no no\n "),
    (1.01, 2, "no no\nno<00:01.500><c> no</c>"),
    (2, 2.01, "no no\n "),
    (2.01, 3, "no no\nyes"),
    (3, 3.01, " \n "),
    (5, 6, " \nyes"),
]


def test_rolling_captions_are_read_once_and_what_is_said_twice_twice():
    assert read("WEBVTT\n\n" + cues(*ROLLING)) == ["no no", "no no", "yes", "yes"]
    as_srt = [
        (start, end, text.replace("<00:00.500>", "").replace("<00:01.500>", ""))
        for start, end, text in ROLLING
    ]
    assert read(cues(*as_srt)) == ["no no", "no no", "yes", "yes"]
    assert read(cues((0, 1, "a\nb"), (1, 2, "a\nb\nc"), (2, 3, "b\nc\nd"))) == ["a", "b", "c", "d"]


def test_a_line_that_comes_twice_in_ordinary_captions_was_said_twice():
    assert read(cues((0, 1, "Go."), (1, 2, "Go."), (2, 3, "Go.\nNow."))) == ["Go.", "Go.", "Go.", "Now."]


def test_srt_loses_its_markup_alone():
    text = "1\n00:00:00,000 --> 00:00:01,000\n{\\an8}<I>a < b</I> > c <unk>\n\nit&#39;s &not\n"
    text += "2\n00:00:01,000 --> 00:00:02,000\n7"
    assert read(text) == ["a < b > c <unk>", "it's &not", "7"]


@pytest.mark.parametrize(("text", "line"), [("WEBVTT\n\n00:01.000 --> soon\nyes", 3), ("just words", 1)])
def test_text_without_times_is_not_lost_unseen(text, line):
    with pytest.raises(FormatError) as raised:
        read(text)
    assert raised.value.line == line
