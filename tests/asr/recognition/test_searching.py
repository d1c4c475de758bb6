"""Searches that fail, planted with beams that are too narrow."""

import numpy as np
import pytest

import asr
from asr import Word
from asr.recognition import searching
from asr.recognition.searching import without_pauses
from decoder.search.decoder import Beams
from tests.asr.recognition.stored_speech import MODEL, RATE, SAID, SAMPLES, room


def in_file(recognizer):
    return [recognizer.transcribe(SAMPLES, RATE, passes="first").text]


def in_stream(recognizer):
    """The last utterance comes once the normalisation is steady, and so begins with the live search."""
    stream = recognizer.stream(RATE)
    return [utterance.text for utterance in stream.feed(np.tile(np.r_[SAMPLES, room(1)], 3))][-1:]


@pytest.mark.filterwarnings("ignore:.*no words")
@pytest.mark.parametrize("heard", [in_file, in_stream])
def test_words_that_a_narrow_beam_loses_are_found_again(heard, monkeypatch):
    narrow = asr.Recognizer.load(MODEL).with_passes({"P1": {"beams": {"beam": 1.5}}})
    assert heard(narrow) == [SAID]
    monkeypatch.setattr(searching, "WIDENINGS", 0)
    assert heard(narrow) != [SAID]


@pytest.mark.parametrize("heard", [in_file, in_stream])
def test_a_search_that_goes_well_is_not_made_again(heard, monkeypatch):
    monkeypatch.setattr(Beams, "widened", lambda _: pytest.fail("the beams were widened"))
    assert heard(asr.Recognizer.load(MODEL)) == [SAID]


def test_words_give_up_the_pauses_beside_them_but_never_most_of_themselves():
    words = [Word("one", 0.2, 0.9), Word("two", 0.9, 1.5), Word("soft", 1.5, 2.1), Word("apart", 3.0, 3.2)]
    times = [(word.start, word.end) for word in without_pauses(words, [(0.4, 1.0), (1.1, 1.4), (2.0, 2.4)])]
    assert times == [(0.4, 0.9), (0.9, 1.4), (1.5, 2.1), (3.0, 3.2)]
