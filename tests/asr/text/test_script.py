from itertools import groupby

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from asr.text import numbers
from asr.text.matching import match_token
from asr.text.script import ANY_SOUND, read_script
from decoder.spelling import WordIndex


class English(WordIndex):
    """Has every word of plain letters."""

    def find(self, word):
        return 0 if word.replace("'", "").isalpha() and word.isascii() else -1


ENGLISH = English([])


def readings(text, lexicon=ENGLISH):
    return [[" ".join(own).lower() for own in token.readings] for token in read_script(text.split(), lexicon)]


@pytest.mark.parametrize(
    ("written", "spoken"),
    [
        ("Hello,", "hello"),
        ("\u201cdon\u2019t\u201d", "don't"),
        ("well-known", "well known"),
        ("1999", "nineteen ninety nine"),
        ("1905", "nineteen oh five"),
        ("2005", "two thousand and five"),
        ("1,200", "twelve hundred"),
        ("101", "a hundred and one"),
        ("007", "oh oh seven"),
        ("21st", "twenty first"),
        ("40th", "fortieth"),
        ("12", "the twelfth"),
        ("1980s", "nineteen eighties"),
        ("3.14", "three point one four"),
        (".5", "point five"),
        ("-5", "minus five"),
        ("45%", "forty five per cent"),
        ("$1", "a dollar"),
        ("$3.50", "three dollars and fifty cents"),
        ("£0.01", "one penny"),
        ("€2bn", "two billion euros"),
        ("9:05", "nine oh five"),
        ("17:00", "five o'clock"),
        ("3/4", "three quarters"),
        ("1914-18", "nineteen fourteen to eighteen"),
        ("Dr.", "doctor"),
        ("St.", "street"),
        ("e.g.,", "for example"),
        ("U.S.A.", "u s a"),
        ("R&D's", "r and d's"),
        ("<i>so</i>", "so"),
        ("[laughter]", ANY_SOUND),
    ],
)
def test_a_written_word_has_its_usual_reading(written, spoken):
    assert spoken in readings(written)[0]


def test_neighbours_and_capitals_change_a_reading():
    assert [own[0] for own in readings("$5 million.")] == ["five", "million dollars"]
    assert "the eighth" in readings("Henry VIII")[1]
    assert readings("the BBC")[1] == ["bbc", "b b c"] and readings("THE END") == [["the"], ["end"]]


@given(st.integers(0, 10**15 - 1))
def test_a_cardinal_adds_up_to_its_number(number):
    values = {numbers.cardinal(value): value for value in [*range(20), *range(20, 100, 10)]}
    total = group = 0
    for word in numbers.cardinal(number).split():
        if word == "hundred":
            group *= 100
        elif word in numbers.SCALES:
            total, group = total + group * numbers.SCALES[word], 0
        else:
            group += values[word]
    assert total + group == number


def test_another_language_gets_no_english():
    assert readings("Größe, 12 St.", WordIndex(["größe", "eins"])) == [["größe"], [ANY_SOUND], ["st"]]
    assert readings("हिन्दी।", WordIndex(["हिन्दी"])) == [["हिन्दी"]]


def test_lone_punctuation_joins_a_word_and_a_dash_parts_two():
    tokens = read_script(["*", "So", "—", "(", "yes—no", ")"], ENGLISH)
    assert [token.text for token in tokens] == ["* So —", "( yes—", "no )"]


@pytest.mark.parametrize(
    "word",
    [
        "\u1015\u102c\u1010\u102d",
        "\u0645\u06cc\u200c\u0631",
        "\u1780\u17d2\u1798\u17c2",
        "ni3hao3",
        "2a",
        "si:x",
        "ta:",
        "'a'",
        "a--b",
    ],
)
def test_a_word_that_the_lexicon_has_stays_whole(word):
    for lexicon in ([word, "ta"], [word, "one", "two", "three"]):
        assert readings(f"{word} \u201c{word},\u201d", WordIndex(lexicon)) == [[word], [word]]


def test_a_word_that_the_lexicon_lacks_is_whole_for_guessing():
    words = ["\u1015\u102c\u1010\u102d", "\u0645\u06cc\u200c\u0631", "ni3hao3", "si:x"]
    assert readings(", ".join(words), WordIndex(["ni"])) == [[word] for word in words]
    assert readings("ta:-ni3.", WordIndex(["ta:", "ni3"])) == [["ta: ni3"]]


@pytest.mark.parametrize(
    "texts",
    [
        ["so", '"...and', "then"],
        ["so", "\u201c\u2014and", "---then"],
        ["wait\u2014", "\u201cwhat\u201d"],
        ["- Yes.", "- No -", "never"],
        ["he", '" said "', "so", "\u00bf no ?", ">> Yes"],
    ],
)
def test_punctuation_stays_with_the_word_it_was_written_with(texts):
    assert [token.text for token in read_script(" ".join(texts).split(), ENGLISH)] == texts


@pytest.mark.parametrize(
    ("text", "annotations"),
    [
        ("ABE: Heaven, [door slams] a place.", ["ABE:", "[door slams]"]),
        ("Yes. Dr. Ada Lee: No. Speaker 2: so", ["Dr.", "Ada", "Lee:", "Speaker", "2:"]),
        (
            "spk1: so he said: no [00:01:02] <long pause>, {cough}",
            ["spk1:", "[00:01:02]", "<long pause>,", "{cough}"],
        ),
        ("so,[door slams] he (laughs softly) left", ["[door slams]", "(laughs softly)"]),
        ("[T]he <i>end</i> [12] of (a)typical x < y and y > z [ and so on", []),
    ],
)
def test_labels_and_bracketed_phrases_are_annotations(text, annotations):
    tokens = [token for token in read_script(text.split(), ENGLISH) if token.annotation]
    groups = groupby(tokens, lambda token: token.annotation)
    assert [" ".join(token.text for token in group) for _, group in groups] == annotations


def test_a_mark_that_is_a_letter_is_not_stripped():
    assert [match_token(token, None, ":'") for token in ["ta:,", "('a')", ":", "[ta]:"]] == [
        "ta:",
        "'a'",
        None,
        "[ta]",
    ]


@given(st.text("é你\u0301\u2014_ 0123456789$£.,:/-%sth <>[](){}A\"\u200c\u102c'½²٣\u017f\u212a"))
@example("9" * 5000)
@example("$" + "9" * 90 + ".00 1\u017ft $1\u212a $,000")
def test_any_text_keeps_all_its_characters(text):
    for lexicon in (ENGLISH, WordIndex(["st", "t:"])):
        tokens = read_script(["a", *text.split()], lexicon)
        assert "".join(token.text for token in tokens).replace(" ", "") == "a" + "".join(text.split())
        assert all(token.readings and all(token.readings) for token in tokens)
