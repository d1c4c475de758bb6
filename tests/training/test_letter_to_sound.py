"""Letter-to-sound, on a language whose rules are planted."""

import itertools
import unicodedata

import numpy as np
import pytest

from decoder import FormatError
from decoder.model.letter_to_sound import LetterToSound
from decoder.model.lexicon import Lexicon
from tests.planted_language import planted_lexicon, planted_words, say
from training.graphones import align_letters
from training.letter_to_sound import letters_as_phones, phone_error, train_letter_to_sound

NOTHING = Lexicon.from_entries(())


@pytest.fixture(scope="module")
def model():
    return LetterToSound.from_arrays(train_letter_to_sound(planted_lexicon(1500))[0].to_arrays())


def test_planted_rules_are_learnt(model):
    unseen = planted_words(1700)[1500:]
    right = sum(guess == say(word) for word, guess in zip(unseen, model.guess(unseen), strict=True))
    assert right >= 0.97 * len(unseen)


def test_letters_get_their_own_phones():
    words = ["taxi", *planted_words(300)]
    aligned = align_letters([(tuple(word), say(word)) for word in words] + [(("w",), tuple("DUBLYU"))])
    assert aligned[0] == ["t T", "a A", "x K S", "i I"] and aligned[-1] == []
    for word, graphones in zip(words, aligned, strict=False):
        assert tuple(phone for graphone in graphones for phone in graphone.split()[1:]) == say(word)


def test_the_search_finds_the_best_of_all_graphone_sequences(model):
    automaton = model.ngrams.automaton()
    for word in ["hce", "xeh", "ccc", "ehse", "shce"]:
        choices = [[one for one in automaton.words if one[0] == letter] for letter in word]
        best = max(itertools.product(*choices), key=lambda own: automaton.sentence_log_probability(own[::-1]))
        assert model.guess([word]) == [tuple(phone for one in best for phone in one.split()[1:])]


def test_what_is_not_made_of_its_letters_is_not_guessed(model):
    words = [
        "<tam>",
        "[tam]",
        "{tam}",
        "++tam++",
        "%tam",
        "!tam",
        "ta3",
        "\u03c4\u03b1",
        "",
        "'",
        "-",
        "ta" * 40,
    ]
    assert model.pronounce(words, NOTHING) == {}


def test_case_and_unknown_accents_do_not_count_and_known_pieces_are_looked_up(model):
    known = Lexicon.from_entries([("TAM", ["X"]), ("T", ["T", "I"]), ("M", ["E", "M"])])
    assert model.pronounce(["T\u00c1xi", "tam-lo", "mt"], known) == {
        "T\u00c1xi": [("T", "A", "K", "S", "I")],
        "tam-lo": [("X", "L", "O")],
        "mt": [("M", "T"), ("E", "M", "T", "I")],
    }


def test_a_lexicon_that_is_tiny_or_has_no_rules_is_refused():
    words = planted_words(400)
    with pytest.raises(FormatError, match="too few"):
        train_letter_to_sound(planted_lexicon(30))
    with pytest.raises(FormatError, match="irregular"):
        train_letter_to_sound(Lexicon.from_entries(zip(words, map(say, words[::-1]), strict=True)))
    with pytest.raises(FormatError, match="too little"):
        train_letter_to_sound(Lexicon.from_entries((word, ["A"] * 60) for word in words))


def test_phone_error_is_against_the_nearest_variant():
    lexicon = Lexicon.from_entries([("read", "RID"), ("read", "RED"), ("it", "IT")])
    assert phone_error([tuple("RED"), tuple("AT")], ["read", "it"], lexicon) == 20


@pytest.mark.parametrize(
    ("written", "phones"),
    [
        ("L\u2019E\u0301t\u00e9", "l \u00e9 t \u00e9"),
        ("\u0130zmir", "i z m i r"),
        ("\u039f\u0394\u039f\u03a3", "\u03bf \u03b4 \u03bf \u03c3"),
        ("\u0414\u0416-\u0439", "\u0434 \u0436 \u0439"),
        ("\u0928\u092e\u0938\u094d\u0924\u0947", "\u0928 \u092e \u0938\u094d \u0924 \u0947"),
        ("\ud55c", unicodedata.normalize("NFD", "\ud55c").replace("", " ").strip()),
        ("\u0645\u06cc\u200c\u0631", "\u0645 \u06cc \u0631"),
        ("\ufb01n", "f i n"),
    ],
)
def test_letters_are_phones_in_any_alphabet(written, phones):
    assert letters_as_phones({written: 50, "a": 1000}).pronounce([written], NOTHING) == {
        written: [tuple(phones.split())]
    }


def test_a_rare_accent_shares_the_plain_letter_and_a_script_without_an_alphabet_is_refused():
    assert letters_as_phones({"face": 50, "caf\u00e9": 1}).guess(["caf\u00e9"]) == [tuple("cafe")]
    with pytest.raises(FormatError, match="Give `lexicon=`"):
        letters_as_phones({chr(0x4E00 + offset): 20 for offset in range(500)})


@pytest.mark.parametrize("words", ["si:x fo:r ten", "ma1 ma3 ni3hao3", "k'an ts'ib ja", "s7a ka t7en"])
def test_a_mark_that_is_common_inside_words_is_a_letter(words):
    spelt = letters_as_phones(dict.fromkeys(words.split(), 20)).pronounce([*words.split(), "37"], NOTHING)
    assert spelt == {word: [tuple(word)] for word in words.split()}


def test_english_keeps_its_apostrophes_silent_and_its_numerals_unspelt():
    model = letters_as_phones({"stand": 900, "on": 900, "don't": 60, "1st": 9, "at:on": 1, "to:": 200})
    assert model.pronounce(["don't", "1st", "at:on"], NOTHING) == {"don't": [tuple("dont")]}


def test_tones_are_guessed_from_a_lexicon_that_has_them():
    toned = {f"{word}{at % 3}": (*say(word), f"T{at % 3}") for at, word in enumerate(planted_words(300))}
    model, _ = train_letter_to_sound(Lexicon.from_entries(toned.items()))
    assert model.guess(["tam2"]) == [("T", "A", "M", "T2")]


def test_damaged_arrays_are_refused_or_still_safe(model):
    rng, arrays, refused = np.random.default_rng(0), model.to_arrays(), 0
    for name in list(arrays) * 8:
        damaged = arrays[name].copy()
        damaged[rng.integers(len(damaged))] = rng.integers(0, 120)
        try:
            loaded = LetterToSound.from_arrays({**arrays, name: damaged})
        except FormatError:
            refused += 1
        else:
            assert len(loaded.guess(["taxi", "shace"])) == 2
    assert refused >= 8
    with pytest.raises(FormatError, match="cost"):
        LetterToSound.from_arrays({**arrays, "cost": arrays["cost"][1:]})
