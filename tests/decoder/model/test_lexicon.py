import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from decoder import FormatError
from decoder.model.lexicon import Lexicon, read_lexicon, write_lexicon


def table(lexicon):
    return [(word, " ".join(phones), round(chance, 4)) for word, phones, chance in lexicon.entries()]


def read(text):
    lexicon, errors = read_lexicon(text.split("\n"))
    assert errors == []
    return lexicon


def test_the_arrays_group_a_words_variants_in_the_files_order():
    lexicon = read("THE DH IY\nA EY\nTHE DH AH\nTHE DH IY")
    assert (lexicon.words, lexicon.phones) == (("THE", "A"), ("AH", "DH", "EY", "IY"))
    assert lexicon.word_offsets.tolist() == [0, 2, 3]
    assert lexicon.phone_offsets.tolist() == [0, 2, 4, 5]
    assert lexicon.phone_ids.tolist() == [1, 3, 1, 0, 2]
    assert lexicon.pronunciations(0) == [("DH", "IY"), ("DH", "AH")]


@pytest.mark.parametrize(
    "text",
    [
        ";;; CMUdict\nA  AH0\nA(1)  EY1\nA(2)  AH1\n'EM  AH0 M # colloquial",
        "## Sphinx\n\nA\tAH\nA(2)\u00a0EY \n'EM\tAH M\n",
        "A [A] AH\nA EY\n\\'EM AH M",
        "A 1 AH\nA 1 EY\n'EM 1 AH M",
        "A 1.0 0.2 1.1 0.9 AH\nA 1 0.5 1.0 1.0 EY\n'EM AH M",
    ],
)
def test_each_tools_habits_give_the_same_lexicon(text):
    assert table(read(text)) == [("A", "AH", 1), ("A", "EY", 1), ("'EM", "AH M", 1)]


def test_probabilities_and_outputs():
    lexicon = read("NY [New York] 0,25 N UW\nNY 7.5e-1 N Y\n<s> [] sil\n[noise] [spn]")
    assert table(lexicon) == [
        ("NY", "N UW", 0.25),
        ("NY", "N Y", 0.75),
        ("<s>", "sil", 1),
        ("[noise]", "[spn]", 1),
    ]
    assert lexicon.outputs == {"NY": "New York", "<s>": ""}


@pytest.mark.parametrize(
    ("text", "phones"),
    [
        ("ma m a1\nhao h ao1\ner er2\nba b a3", "a1 a3 ao1 b er2 h m"),
        ("y 1\nty t 1\npeu p 2", "1 2 p t"),
        ("bon b \u02c8o\u0303\non \u02c8 \u00f5", "b \u00f5"),
    ],
)
def test_tones_and_other_alphabets_keep_their_phones(text, phones):
    assert read(text).phones == tuple(phones.split())


def test_bad_lines_are_numbered_and_the_rest_is_kept():
    lexicon, errors = read_lexicon(["A AH", "TWELVTH", "B 1.5 B IY", "C 0.5", "D" + " D" * 501, "E IY"])
    assert lexicon.words == ("A", "E")
    assert [error.line for error in errors] == [2, 3, 4, 5]


def test_unspaced_pronunciations_are_refused():
    with pytest.raises(FormatError, match="spaces between"):
        read_lexicon(f"word{index} sound{index}" for index in range(2001))


def test_merging_matches_words_whatever_their_case():
    merged = read("A AH\nB B IY").merged(read("zed Z EH D\na EY\nb B IY"))
    assert table(merged) == [("A", "AH", 1), ("A", "EY", 1), ("B", "B IY", 1), ("zed", "Z EH D", 1)]


@given(
    st.lists(
        st.tuples(
            st.text("ab'é#;\\", min_size=1, max_size=3),
            st.lists(st.sampled_from(["AH", "ʃ", "a1"]), min_size=1, max_size=3),
            st.sampled_from([1.0, 0.5, 1e-7]),
        )
    )
)
def test_text_and_arrays_round_trip(entries):
    lexicon = Lexicon.from_entries(entries, {"a": "A b"})
    for copy in (read("\n".join(write_lexicon(lexicon))), Lexicon.from_arrays(lexicon.to_arrays())):
        assert (table(copy), copy.outputs) == (table(lexicon), lexicon.outputs)


@pytest.mark.parametrize("name", ["words", "phones", "word_offsets", "phone_offsets", "phone_ids"])
def test_damaged_arrays_are_refused(name):
    arrays = read("THE DH IY\nA EY").to_arrays()
    for damaged in (arrays[name][:-1], arrays[name] + 100, arrays[name][None], np.zeros(0)):
        with pytest.raises(FormatError):
            Lexicon.from_arrays(arrays | {name: damaged})


def test_a_word_is_one_however_its_accents_are_stored():
    assert read("café K AE F EY\ncafe\u0301(2) K AH F").words == ("café",)


def test_ipa_between_slashes_or_brackets():
    lexicon, errors = read_lexicon(["cat\t/k æ t/", "at [æ t] ; short", "tack /tæk/"])
    assert table(lexicon) == [("cat", "k æ t", 1), ("at", "æ t", 1)]
    assert [error.line for error in errors] == [3]


def test_a_tab_ends_the_word():
    lines = ["ice\tAY S", "ice cream\tAY S K R IY M", "a [an a] 0.5\tEY", " \tb \tB\tIY\t", "c S IY\t# see"]
    lexicon, errors = read_lexicon(lines)
    assert table(lexicon) == [("ice", "AY S", 1), ("a", "EY", 0.5), ("b", "B IY", 1), ("c", "S IY", 1)]
    assert [(error.line, error.message[:11]) for error in errors] == [(2, '"ice cream"')]


def test_a_phone_that_the_model_lacks_is_named_with_its_word_and_line():
    with pytest.raises(FormatError, match=r'phone BB, which is in "be".* X \("ex", line 5\)') as caught:
        read_lexicon(["# note", "a EY1", "bad", "be BB EY", "ex EY X BB"], phones=["EY"])
    assert caught.value.line == 4


def test_turkish_capitals_find_their_words():
    index = read("\u0131l\u0131k a\nilik b\nizmir c\n\u0131rmak d").index
    assert list(map(index.find, ["Il\u0131k", "\u0130L\u0130K", "I\u0307zmir", "IRMAK", "irmak"])) == [
        0,
        1,
        2,
        3,
        -1,
    ]
