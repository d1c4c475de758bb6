"""`--from`, starting with the stored models, which have every kind of system. The speech is synthetic."""

import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile

import asr
from asr.model.folder import Model
from recipes.synthetic import LEXICON, TEST_VOICES, TRAINING_VOICES, Synthesiser
from tests.asr.recognition.stored_speech import MODEL
from tests.training.runs import Listener

WITH_NETWORK = MODEL.parents[1] / "version-1-network" / "model"
NEW_WORD = "stopnine"  # the second start can guess it


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    """Through an echo that the starts have not heard, and with few of their words."""
    folder, synthesiser, random = tmp_path_factory.mktemp("echoing"), Synthesiser(), np.random.default_rng(0)
    response = np.append(1, random.normal(0, 0.05, 1500) * np.logspace(0, -1, 1500))
    for part, voices in [("train", TRAINING_VOICES[::2]), ("test", TEST_VOICES)]:
        for voice in voices:
            (folder / part / voice).mkdir(parents=True)
            for index in range(6):
                text = " ".join(random.choice([*list(LEXICON)[:8], NEW_WORD], 5))
                spoken = np.pad(synthesiser.speak(text.replace(NEW_WORD, "stop nine"), voice, 150, 50), 5000)
                heard = 0.2 * np.convolve(spoken, response)[: len(spoken)] + random.normal(
                    0, 2e-3, len(spoken)
                )
                soundfile.write(
                    path := folder / part / voice / f"{voice}-{index}.wav", heard, synthesiser.rate
                )
                path.with_suffix(".txt").write_text(text)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OMP_NUM_THREADS", "1")
        yield folder


def wer(corpus, model):
    return asr.score(
        corpus / "test", asr.Recognizer.load(model).transcribe_all(corpus / "test", jobs=1).transcripts
    ).wer


def test_every_system_moves_and_new_words_are_heard(corpus, tmp_path):
    training = asr.train(
        corpus / "train", tmp_path / "model", from_model=WITH_NETWORK, dev=corpus / "test", jobs=1
    )
    start, result = Model.open(WITH_NETWORK), Model.open(training.model)
    assert (result.front_end, result.dictionary.phones) == (start.front_end, start.dictionary.phones)
    for name in start.system_names:
        assert result.parts[f"system.{name}"].name != start.parts[f"system.{name}"].name
        trees = (model.system(name).hmms.tree.to_arrays() for model in (start, result))
        np.testing.assert_equal(*trees)
    assert NEW_WORD in training.guessed_words and training.report.exists()
    assert wer(corpus, training.model) < wer(corpus, WITH_NETWORK) / 2


def test_a_result_that_is_no_better_is_not_kept(corpus, tmp_path):
    """The held-out transcripts are the start's own words, on which nothing can improve."""
    test, observer = asr.read_corpus(corpus / "test"), Listener()
    heard = asr.Recognizer.load(MODEL).transcribe_all(test, jobs=1).transcripts
    pairs = zip(test.utterances, heard, strict=True)
    dev = replace(
        test, utterances=tuple(replace(each, words=tuple(words.text.split())) for each, words in pairs)
    )
    training = asr.train(
        corpus / "train", tmp_path / "model", from_model=MODEL, dev=dev, jobs=1, observer=observer
    )
    manifests = [json.loads((folder / "manifest.json").read_text()) for folder in (MODEL, training.model)]
    assert manifests[0]["parts"] == manifests[1]["parts"] and not training.record["from"]["kept"]
    assert any("is the start, unchanged" in note for note in observer.notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"preset": "base"}, "Leave out `preset=`"),
        ({"output": MODEL}, "would be lost"),
        ({"from_model": "englsh"}, "one of: english"),
        ({"config": {"passes": {"P1": {"margin": 2}}}}, "with_passes"),
    ],
)
def test_what_cannot_go_with_it_is_refused(tmp_path, options, message):
    with pytest.raises(asr.InputError, match=message):
        asr.train(tmp_path, **{"output": tmp_path / "model", "from_model": MODEL, **options})
