"""Word pieces, in a made-up language of which most words are never seen."""

import pytest

import asr
from asr.building.open_vocabulary import advice_on_text
from asr.files.slf import load_lattice
from tests.syllables import speak_syllables
from tests.training.runs import Listener


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("syllables")
    speak_syllables(folder, utterances_a_voice=8)
    return folder


def train(corpus, pieces, **options):
    observer, config = Listener(), {"word_pieces": pieces, "passes": {"P1": {"system": "bootstrap"}}}
    options |= {"preset": "base", "config": config, "work": corpus / "work", "jobs": 1, "observer": observer}
    return asr.train(corpus / "train", corpus / pieces, **options), observer.notes


@pytest.fixture(scope="module")
def trained(corpus):
    return train(corpus, "auto")


def words_in(folder):
    return [word for utterance in asr.read_corpus(folder).utterances for word in utterance.words]


def test_pieces_are_chosen_and_spell_words_that_were_never_seen(corpus, trained, tmp_path):
    training, notes = trained
    assert training.record["word_pieces"] > 0 and training.record["unknown_word_rate"] > 40
    assert any("unknown to the language model" in note for note in notes)
    batch = asr.Recognizer.load(training.model).transcribe_all(corpus / "test", lattices=tmp_path, jobs=1)
    unseen = set(words_in(corpus / "test")) - set(words_in(corpus / "train"))
    heard = [word for transcript in batch.transcripts for word in transcript.words]
    assert len(unseen & {word.text for word in heard}) > len(unseen) / 2
    assert all(word.start < word.end and 0 < word.confidence < 1 for word in heard)
    assert not any("+" in word for path in tmp_path.iterdir() for word in load_lattice(path)[0].words)

    whole_words = asr.Recognizer.load(train(corpus, "never")[0].model).transcribe_all(corpus / "test", jobs=1)
    with_pieces, without = (asr.score(corpus / "test", each.transcripts).wer for each in (batch, whole_words))
    assert with_pieces < without / 2


def test_such_a_model_aligns_and_takes_terms_and_grammars(corpus, trained, tmp_path):
    audio = corpus / "test" / "m7" / "m7-00.wav"
    said = audio.with_suffix(".txt").read_text().strip()
    assert asr.align(audio, said, model=trained[0].model).text == said
    (tmp_path / "terms.txt").write_text(said.title().replace(" ", "\n"))
    assert (
        asr.Recognizer.load(trained[0].model, words=tmp_path / "terms.txt").transcribe(audio).text
        == said.title()
    )
    (tmp_path / "one.gram").write_text(f"#JSGF V1.0;\ngrammar g;\npublic <s> = {said} | moobeetoon;")
    assert asr.Recognizer.load(trained[0].model, grammar=tmp_path / "one.gram").transcribe(audio).text == said


def test_pieces_are_refused_where_they_cannot_be_had(corpus, tmp_path):
    (tmp_path / "lexicon.txt").write_text(
        "".join(f"{word} {' '.join(word)}\n" for word in words_in(corpus / "train"))
    )
    with pytest.raises(asr.InputError, match="letters as phones"):
        train(corpus, "always", lexicon=tmp_path / "lexicon.txt", guess_pronunciations=False)


def test_more_text_is_advised_only_where_unknown_words_cause_the_errors():
    assert "More text" in advice_on_text(0.3, wer=60)
    assert advice_on_text(0.1, wer=60) is None and advice_on_text(0.01, wer=1) is None
