import csv
import json
import subprocess
from dataclasses import replace
from itertools import pairwise

import av
import pytest
from hypothesis import given
from hypothesis import strategies as st
from praatio import textgrid

from asr.corpus.captions import read_captions
from asr.errors import InputError
from asr.formats import FORMATS, format_for, render
from asr.formats.ctm import read_ctm
from asr.formats.json import read_json
from asr.results import Alternative, Flag, Phone, Transcript, Word
from decoder import FormatError

HELLO = Word(
    "héllo", 0.5, 1.0, 0.75, (Alternative("héllo", 0.75), Alternative("", 0.25)), (Phone("H", 0.5, 1.0, 0.5),)
)
FIRST = Transcript("my call", (HELLO, Word('"you"', 1.0, 1.25)), "my call", 0.0, 2.0, "A", "ann", score=0.25)
SECOND = Transcript("other", (Word("yes", 0.75, 1.5),), "my call", 0.0, 3.0, "B", "bob")


def speech(text, seconds=0.3, start=0.0):
    words = tuple(
        Word(word, start + index * seconds, start + (index + 1) * seconds)
        for index, word in enumerate(text.split())
    )
    return Transcript("talk", words, "talk", start, words[-1].end)


def saved(folder, transcripts, format):
    path = folder / f"out{FORMATS[format].suffix}"
    path.write_text("\n".join(render(transcripts, format)) + "\n", encoding="utf-8")
    return str(path)


def test_line_formats():
    assert list(render([FIRST], "text")) == ['my_call héllo "you"']
    assert list(render([FIRST], "trn")) == ['héllo "you" (my_call)']
    assert list(render([SECOND, FIRST], "ctm")) == [
        "my_call A 0.500 0.500 héllo 0.7500",
        'my_call A 1.000 0.250 "you"',
        "my_call B 0.750 0.750 yes",
    ]


def test_ctm_is_read_by_channel_in_order_of_time():
    first, second = read_ctm([";; note", "f A 2 1 b NA lex ann", "", "f\tA 0,5 1 a 0,25", "f B 0 1 c"])
    assert (first.id, second.id) == ("f-A", "f-B")
    assert first.words == (Word("a", 0.5, 1.5, 0.25), Word("b", 2, 3))


def test_json_keeps_everything_and_refuses_a_newer_version():
    assert read_json(render([FIRST, SECOND], "json")) == [FIRST, SECOND]
    document = json.loads("".join(render([], "json")))
    with pytest.raises(FormatError, match="version is 2"):
        read_json([json.dumps(document | {"version": 2})])


def test_json_without_scores_and_confidences_of_phones_opens():
    document = json.loads("".join(render([FIRST], "json")))
    del document["utterances"][0]["score"], document["utterances"][0]["words"][0]["phones"][0]["confidence"]
    (read,) = read_json([json.dumps(document)])
    assert (read.score, read.words[0].phones) == (None, (Phone("H", 0.5, 1.0),))


@pytest.mark.parametrize("format", ["srt", "vtt"])
def test_ffmpeg_reads_the_subtitles(tmp_path, format):
    with av.open(saved(tmp_path, [speech("one two"), speech("three", 2, 3661.5)], format)) as container:
        cues = [(cue.pts, cue.duration, bytes(cue)) for cue in container.demux() if cue.size]
    assert cues == [(0, 1000, b"one two"), (3661500, 2000, b"three")]


@given(st.lists(st.text("ab,.", min_size=1, max_size=14), min_size=1, max_size=80), st.floats(0.1, 1.5))
def test_cues_are_short_in_order_and_lose_no_word(words, seconds):
    blocks = "\n".join(render([speech(" ".join(words), seconds)], "srt")).strip().split("\n\n")
    cues = [block.split("\n")[1:] for block in blocks]
    assert " ".join(line for _, *lines in cues for line in lines).split() == words
    assert all(len(lines) <= 2 and max(map(len, lines)) <= 42 for _, *lines in cues)
    times = [time for span, *_ in cues for time in span.split(" --> ")]
    assert all(earlier <= later for earlier, later in pairwise(times))


def test_a_line_breaks_at_punctuation():
    lines = list(render([speech("When we got there, the shop had already been closed")], "srt"))
    assert lines[2:4] == ["When we got there,", "the shop had already been closed"]


def test_markup_in_subtitles_is_text():
    transcript = speech(r"<i>R&D --> {\an8}")
    assert list(render([transcript], "vtt"))[3] == r"&lt;i&gt;R&amp;D --&gt; {\an8}"


@pytest.mark.parametrize("text", [">> you & I < 3", "<i>a</i> < b >c <font color=red>d", r"a --> b \N &amp;"])
def test_ffmpeg_shows_an_srt_files_text_as_it_was_written(tmp_path, text):
    command = ["ffmpeg", "-v", "error", "-i", saved(tmp_path, [speech(text)], "srt"), "-f", "ass", "-"]
    shown = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split(",,")[-1].strip()
    assert shown.replace("\u2060", "") == text and r"\N" not in shown


WORDS = st.text("aZé字ب<>&;{}\\/#-:0iN", min_size=1, max_size=7) | st.sampled_from(
    ["<i>", "</i>", "&amp;", "&#39;", "-->", "12", "NOTE", "{y:i}", "<00:01.000>", "<unk>"]
)


@given(st.lists(WORDS, min_size=1, max_size=30), st.sampled_from(["srt", "vtt"]), st.floats(0.2, 8))
def test_subtitles_are_read_back_as_their_words(words, format, seconds):
    lines = list(render([speech(" ".join(words), seconds)], format))
    assert " ".join(read_captions(lines)).split() == words


def test_punctuation_that_stands_alone_stays_on_its_words_line():
    words = [Word("a" * 39, 0, 1), Word("- " + "b" * 41, 1, 2)]
    lines = list(render([Transcript("u", tuple(words), "u", 0, 2)], "srt"))
    assert lines[2:4] == [word.text for word in words]


def test_csv_has_a_row_for_each_word_phone_and_flag():
    flagged = replace(FIRST, flags=(Flag("added", 1.25, 1.25, "a, b"),))
    rows = list(csv.DictReader(render([flagged], "csv")))
    shown = ("level", "word_number", "word", "label", "start", "duration", "confidence")
    assert [tuple(row[name] for name in shown) for row in rows] == [
        ("word", "1", "héllo", "héllo", "0.500", "0.500", "0.7500"),
        ("phone", "1", "héllo", "H", "0.500", "0.500", "0.5000"),
        ("word", "2", '"you"', '"you"', "1.000", "0.250", ""),
        ("flag", "", "a, b", "added", "1.250", "0.000", ""),
    ]
    assert {(row["utterance"], row["speaker"], row["utterance_score"]) for row in rows} == {
        ("my call", "ann", "0.2500")
    }


@pytest.mark.parametrize("text", ["=1+1", "+a", "-a", "@", "\t=a", "'=a"])
def test_no_cell_is_a_formula(text):
    word = Word(text, 0, 1, phones=(Phone(text, 0, 1),))
    _, *rows = csv.reader(render([Transcript(text, (word,), text, 0, 1, text, text)], "csv"))
    assert [row.count("'" + text.strip()) for row in rows] == [6, 6]


def test_a_textgrid_has_word_and_phone_tiers_for_each_speaker(tmp_path):
    grid = textgrid.openTextgrid(saved(tmp_path, [FIRST], "textgrid"), includeEmptyIntervals=False)
    assert list(map(tuple, grid.getTier("words").entries)) == [(0.5, 1.0, "héllo"), (1.0, 1.25, '"you"')]
    assert list(map(tuple, grid.getTier("phones").entries)) == [(0.5, 1.0, "H")]
    both = textgrid.openTextgrid(saved(tmp_path, [FIRST, SECOND], "textgrid"), includeEmptyIntervals=False)
    assert both.tierNames == ("ann - words", "ann - phones", "bob - words", "bob - phones")
    assert both.maxTimestamp == 3


def test_a_textgrid_keeps_words_that_overlap_or_take_no_time(tmp_path):
    words = (Word("a", 0, 1), Word("b", 0.9, 2), Word("c", 2, 2))
    grid = textgrid.openTextgrid(saved(tmp_path, [Transcript("u", words, "u", 0, 2)], "textgrid"), False)
    assert [entry.label for entry in grid.getTier("words").entries] == ["a", "b", "c"]


@pytest.mark.parametrize("format", FORMATS)
def test_a_suffix_names_its_format_and_silence_can_be_written(format):
    assert format_for(f"out{FORMATS[format].suffix.upper()}.gz") == format
    assert list(render([Transcript("u", (), "u", 0, 0)], format)) or format in ("ctm", "srt")


def test_subtitles_hold_one_recording():
    with pytest.raises(InputError, match="one recording, not 2"):
        render([FIRST, speech("a")], "srt")
