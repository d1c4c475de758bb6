"""The HTML page in a real browser, with a real mouse and keys."""

import base64
import io
import re
from dataclasses import replace

import numpy as np
import pytest
import soundfile

import asr
from asr.results import Flag, Phone, Transcript, Word
from tests.asr.recognition.stored_speech import RATE, SAMPLES, SPEECH
from tests.chromium import chromium

MARKUP = "</script><img src=x onerror=alert(1)><!--"
WORDS = (
    Word("one", 0.3, 0.6, 1.0, phones=(Phone("W", 0.3, 0.4, 0.9), Phone(MARKUP, 0.4, 0.6, 0.1))),
    Word(MARKUP, 0.7, 1.2, 0.7),
    Word("three", 1.5, 1.8, 0.1),
)
FLAGS = (Flag("added", 0.6, 0.6, MARKUP), Flag("added", 0.6, 0.6, "again"), Flag("missing", 1.9, 2.1))
TRANSCRIPT = Transcript("u", WORDS, "u", 0, 2.5, speaker=MARKUP, flags=FLAGS, score=0.4)
AUDIO = "document.querySelector('audio')"
STATUS = "document.getElementById('status').textContent"


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


def show(tab, folder, transcripts, **source):
    (page := folder / "page.html").write_text("\n".join(asr.render(transcripts, "html", **source)), "utf-8")
    tab.open(page)
    return page


def word(number):
    return f"document.querySelectorAll('.word')[{number}]"


def test_the_audio_in_the_page_is_the_recording_at_its_own_times():
    page = "\n".join(asr.render([TRANSCRIPT], "html", audio=SPEECH))
    samples, rate = soundfile.read(
        io.BytesIO(base64.b64decode(re.search('audio/ogg;base64,(.*?)"', page)[1]))
    )
    assert (rate, len(samples)) == (RATE, len(SAMPLES)) and np.corrcoef(samples, SAMPLES)[0, 1] > 0.95


def test_text_stays_text_and_is_shaded_and_nothing_is_fetched(tab, tmp_path):
    page = show(tab, tmp_path, [TRANSCRIPT, replace(TRANSCRIPT, speaker="b", words=())], audio=SPEECH)
    assert tab.value(f"{word(1)}.textContent") == MARKUP and tab.value("document.images.length") == 0
    assert tab.value("document.querySelector('.phones').lastChild.textContent") == MARKUP
    shaded = [word(0), word(1), word(2), "document.querySelector('.phones').lastChild"]
    blues = [
        int(re.findall(r"\d+", tab.value(f"getComputedStyle({own}).backgroundColor"))[2]) for own in shaded
    ]
    assert blues[0] == 255 > blues[1] > blues[2] == blues[3]
    assert tab.requests() == [page.as_uri()] and tab.errors() == []


def test_a_click_plays_from_its_word(tab, tmp_path):
    show(tab, tmp_path, [TRANSCRIPT], audio=SPEECH)
    tab.click(word(2))
    tab.until(f"{AUDIO}.ended")
    assert tab.value(f"{AUDIO}.played.start(0)") == pytest.approx(1.5, abs=0.001)
    tab.click(word(0), shift=True)
    tab.until(f"{AUDIO}.paused")
    assert tab.value(f"{AUDIO}.played.start(0)") == pytest.approx(0.3, abs=0.001)
    assert tab.value(f"{AUDIO}.currentTime >= 0.6 && !{AUDIO}.ended") and tab.errors() == []


@pytest.mark.parametrize("source", [{"audio": SPEECH}, {}])
def test_keys_visit_every_flag_in_turn(tab, tmp_path, source):
    show(tab, tmp_path, [TRANSCRIPT], **source)
    visited = []
    for key in "nnnnpd":
        tab.press(key)
        visited.append(tab.value(STATUS)[:6])
    assert visited == ["1 of 3", "2 of 3", "3 of 3", "1 of 3", "3 of 3", "1 of 1"]
    assert "three" in tab.value(STATUS) and tab.errors() == []


def test_a_long_transcript_draws_only_what_is_in_view(tab, tmp_path):
    words = tuple(Word("a", at, at + 0.5, phones=(Phone("AH", at, at + 0.5),)) for at in range(3600))
    show(tab, tmp_path, [Transcript("u", words, "u", 0, 3600, flags=(Flag("missing", 3500.5, 3501),))])
    tab.press("n")
    assert 0 < tab.value("document.querySelectorAll('.lane > span').length") < 20
    tab.until("Math.abs(document.querySelector('#text .flag').getBoundingClientRect().top - 450) < 250")
