"""Guessed pronunciations, letters as phones, and the report, in training on a little synthetic speech."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

import asr
from asr.building import reporting
from asr.model.folder import Model, save_part
from asr.text.g2p import with_guesses
from decoder.model import Dictionary, write_lexicon
from recipes.synthetic import LEXICON, TRAINING_VOICES, speak_corpus
from tests.commands import run_asr
from tests.planted_language import planted_lexicon

SHORT = {"systems": {"base": {"schedule": {"iterations": 3, "growing": 1, "realign_before": []}}}}
MARKUP = "<script>alert(1)</script>"


def train(corpus, name, **options):
    return asr.train(corpus / "train", corpus / name, preset="base", config=SHORT, jobs=1, **options)


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guessing")
    speak_corpus(folder, utterances_a_voice=2)
    for voice in TRAINING_VOICES[3:]:
        shutil.rmtree(folder / "train" / voice)
    for name, extra in [("m1", "Shace, [laugh]"), ("m2", f"shace b52 {MARKUP}")]:
        path = folder / "train" / name / f"{name}-00.txt"
        path.write_text(f"{path.read_text().strip()} {extra}\n")
    lines = [*write_lexicon(planted_lexicon(600)), *(f"{word} {phones}" for word, phones in LEXICON.items())]
    (folder / "lexicon.txt").write_text("\n".join(line for line in lines if not line.startswith("shace ")))
    return folder


@pytest.fixture(scope="module")
def guessed(corpus):
    return train(corpus, "guessed", lexicon=corpus / "lexicon.txt")


def test_missing_words_are_guessed_in_the_lexicons_case_and_tags_are_not(guessed):
    assert guessed.guessed_words == guessed.record["guessed_words"] == {"shace": ["Z A S"]}
    assert set(guessed.missing_words) == {"[laugh]", "b52", MARKUP}
    model = Model.open(guessed.model)
    assert "shace" in model.dictionary.lexicon.words and "shace" in model.language_model.words


def test_the_report_stands_alone_and_markup_stays_text(guessed):
    page = guessed.report.read_text()
    assert "<script" not in page and "&lt;script&gt;alert(1)" in page
    assert all(source.startswith("data:") for source in re.findall(r'(?:src|href)="([^"]*)', page))
    assert "Z A S" in page and "[laugh]" in page and page.count("<mark>") > 3


def test_without_guessing_words_stay_missing_and_a_failed_report_keeps_the_model(
    corpus, guessed, monkeypatch
):
    monkeypatch.setattr(reporting, "training_report", lambda *_: 1 / 0)
    shutil.copytree(guessed.model, corpus / "plain")
    plain = train(corpus, "plain", lexicon=corpus / "lexicon.txt", guess_pronunciations=False)
    assert plain.missing_words["Shace"] == 2 and "letter_to_sound" not in Model.open(plain.model).parts
    assert plain.report is None and not (plain.model / "report.html").exists()


@pytest.mark.parametrize("stored", [True, False])
def test_new_words_join_a_dictionary_and_leave_the_rest_alone(guessed, stored):
    model = Model.open(guessed.model)
    model = model if stored else model.with_parts({"letter_to_sound": None})
    before = model.dictionary
    after, unguessed = with_guesses(model, ["Loximata", "LOXIMATA", "DOOR", "<noise>", "42"])
    after = Dictionary.from_arrays(after.to_arrays())
    assert unguessed == ["<noise>", "42"] and after.lexicon.words == (*before.lexicon.words, "Loximata")
    assert after.lexicon.pronunciations(len(before.lexicon.words)) == [tuple("LOKSIMATA")]
    assert list(after.lexicon.entries())[:-1] == list(before.lexicon.entries())
    assert np.array_equal(after.log_probability[:-1], before.log_probability)


def test_a_model_with_a_tiny_lexicon_guesses_nothing(guessed, tmp_path):
    model = Model.open(guessed.model)
    tiny = model.dictionary.with_lexicon(model.dictionary.lexicon.restricted(LEXICON))
    model = replace(model, parts={"dictionary": save_part(tmp_path, tiny.to_arrays())})
    assert with_guesses(model, ["door", "floor"]) == (model.dictionary, ["floor"])


def test_without_a_lexicon_letters_are_the_phones_and_the_texts_words_join(corpus):
    (corpus / "text.txt").write_text("Tense, the n\u00e9t. The \u0434\u0430 the 42!\n")
    model = Model.open(train(corpus, "letters", lm_text=corpus / "text.txt").model)
    spelt = {word: "".join(phones) for word, phones, _ in model.dictionary.lexicon.entries()}
    assert {"Tense": "tense", "the": "the", "n\u00e9t": "net", "shace": "shace"}.items() <= spelt.items()
    assert not {"The", "\u0434\u0430", "42", "[laugh]"} & set(spelt)
    assert asr.pronounce(["O'Neil"], model=corpus / "letters") == {"O'Neil": [tuple("oneil")]}


def test_the_command_writes_a_lexicon_and_names_what_it_cannot_spell(corpus, tmp_path):
    (tmp_path / "words.txt").write_text('"Loximata," door\nb52 loximata\n')
    done = run_asr("pronounce", tmp_path / "words.txt", "--lexicon", corpus / "lexicon.txt", status=1)
    assert done.stdout == "Loximata L O K S I M A T A\ndoor D AO R\n" and 'line 2: "b52"' in done.stderr
