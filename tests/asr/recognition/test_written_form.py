import pytest

from asr import Word
from asr.recognition.written_form import WrittenWord, in_written_form

WRITTEN = [
    WrittenWord("Dr.", ("DOCTOR",)),
    WrittenWord("Shavon", ("SHAVON",)),
    WrittenWord("paid", ("PAID",)),
    WrittenWord("$25,", ("TWENTY", "FIVE", "DOLLARS")),
    WrittenWord("“twice.”", ("TWICE",)),
]


def written(text, terms=()):
    words = [Word(word, place, place + 1, 1 / (place + 1)) for place, word in enumerate(text.split())]
    return in_written_form(words, WRITTEN, terms)


def test_a_written_word_spans_its_spoken_words_and_is_as_sure_as_the_least():
    words = written("DOCTOR SHAVON PAID TWENTY FIVE DOLLARS TWICE")
    assert [word.text for word in words] == [word.text for word in WRITTEN]
    assert (words[3].start, words[3].end, words[3].confidence) == (3, 6, 1 / 6)


@pytest.mark.parametrize(
    ("heard", "terms", "expected"),
    [
        ("DOCTOR SHAVON PAID TWENTY NINE DOLLARS TWICE", (), "Dr. Shavon paid twenty nine dollars, “twice.”"),
        ("DOCTOR SHAVON PAID TWENTY FIVE DOLLARS NICE", (), "Dr. Shavon paid $25, “nice.”"),
        ("DOCTOR Siobhan PAID TWENTY FIVE DOLLARS TWICE", (1,), "Dr. Siobhan paid $25, “twice.”"),
        ("DOCTOR SHAVON I'M PAID TWICE", (), "Dr. Shavon I'm paid, “twice.”"),
        ("", (), ""),
    ],
)
def test_other_words_take_the_punctuation_of_those_that_they_replace(heard, terms, expected):
    assert " ".join(word.text for word in written(heard, terms)) == expected


def test_with_nothing_written_words_are_in_sentence_case():
    words = in_written_form([Word("HELLO", 0, 1), Word("THERE", 1, 2)], [])
    assert [word.text for word in words] == ["Hello", "there"]
