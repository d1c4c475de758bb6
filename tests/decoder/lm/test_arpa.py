import gzip
import math

import kenlm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from decoder import FormatError
from decoder.lm import NgramModel, read_arpa, write_arpa
from tests.decoder.lm import backoff_tables as reference

LOG_10 = math.log(10)
ARPA = """\\data\\
ngram 1=4
ngram 2=2

\\1-grams:
-99 <s> -0.5
-1 </s>
-0.5 yes -0.25
-2 <unk>

\\2-grams:
-0.125 <s> yes
-0.75 yes </s>

\\end\\"""


def read(text):
    return read_arpa(text.split("\n"))


@given(reference.tables())
def test_a_written_model_reads_back(table):
    model = read_arpa(reference.arpa_lines(table))
    again = read_arpa(write_arpa(model))
    assert again.words == model.words
    assert_array_equal(again.token, model.token)
    assert_allclose(again.log_probability, model.log_probability, atol=1e-5)
    assert_allclose(again.backoff_log_weight, model.backoff_log_weight, atol=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        "The model starts at \\data\\ and stops at \\end\\\n" + ARPA + "\nmore prose",
        ARPA.replace(" ", " \t ").replace("\n", " \n\n"),
        ARPA.replace("<unk>", "<UNK>").replace("s>", "S>"),
        ARPA.replace("1=4", " 1=    5").replace("-2 <unk>", "-3 <UNK> -1\n-2 <unk>"),
    ],
)
def test_habits_of_other_tools_change_nothing(text):
    assert list(write_arpa(read(text))) == list(write_arpa(read(ARPA)))


def test_an_empty_section_may_be_left_out():
    automaton = read(ARPA.replace("2=2", "2=2\nngram 3=0")).automaton()
    assert automaton.sentence_log_probability(["yes"]) == pytest.approx(-0.875 * LOG_10)


def test_a_model_without_markers_may_end_anywhere():
    automaton = read("\\data\\\nngram 1=1\n\\1-grams:\n-1 yes\n\\end\\").automaton()
    assert automaton.sentence_log_probability(["yes", "yes"]) == pytest.approx(-2 * LOG_10)


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("\\data\\", "data", None, "not an ARPA"),
        ("\\end\\", "", None, "cut short"),
        ("2=2", "2=two", 3, "expected a count"),
        ("2=2", "2=900000000", 11, "promises 900000000"),
        ("2=2", "2=9000000000", 3, "claims over"),
        ("2=2", "2=2" + "".join(f"\nngram {n}=0" for n in range(3, 40)), 34, "limit of 32"),
        ("ngram 2=2", "", 11, "header line"),
        ("\\2-grams:", "\\3-grams:", 11, "heading"),
        ("-0.5 yes", "-0,5 yes", 8, "log10 probability"),
        ("-0.5 yes", "nan yes", 8, "log10 probability"),
        ("yes -0.25", "yes inf", 8, "log10 probability"),
        ("<s> yes", "yes", 12, "2-gram"),
        ("<s> yes", "<s> yes 0 0", 12, "2-gram"),
        ("<s> yes", "<s> no", 12, '"no" has no unigram'),
    ],
)
def test_a_fault_is_named_with_its_line(old, new, line, message):
    with pytest.raises(FormatError, match=message) as caught:
        read(ARPA.replace(old, new))
    assert caught.value.line == line


@given(st.integers(0, len(ARPA)), st.integers(0, 8), st.text("\\-=0129 \n<s>/e", max_size=4))
def test_damage_gives_a_sound_model_or_our_own_error(place, cut, inserted):
    try:
        model = read(ARPA[:place] + inserted + ARPA[place + cut :])
    except FormatError:
        return
    assert NgramModel.from_arrays(model.to_arrays()).automaton().words == model.words


def test_an4_is_a_flat_word_loop(data):
    automaton = read((data / "an4/etc/an4.lm").read_text()).automaton()
    assert len(automaton.words) == 105
    assert automaton.sentence_log_probability(["YES", "ZERO"]) == pytest.approx(-3 * 2.0253 * LOG_10)


def test_irstlms_trigram_scores_as_in_kenlm(data):
    path = data / "librispeech/trigram.arpa.gz"
    with gzip.open(path, "rt") as lines:
        automaton = read_arpa(lines).automaton()
    peer = kenlm.Model(str(path))
    chapters = sorted(data.glob("librispeech/dev/*/*/*.trans.txt"))
    sentences = [line.split()[1:] for chapter in chapters for line in chapter.read_text().splitlines()]
    sentences = [[word if word in peer else "<unk>" for word in words] for words in sentences]
    expected = [peer.score(" ".join(words)) * LOG_10 for words in sentences]
    assert len(expected) == 290
    assert_allclose([automaton.sentence_log_probability(words) for words in sentences], expected, rtol=1e-5)
