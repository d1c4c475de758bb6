import gzip
import json
import math
import sys

import kenlm
import pytest

from asr.cli import main
from asr.errors import InputError
from asr.files.arpa import load_arpa
from asr.text.language_models import build_language_models, read_sentences
from tests.training.lm.texts import zipf_text
from training.lm import LanguageModelSettings, perplexity

VOCABULARY = [f"w{number}" for number in range(300)]


def write(path, sentences):
    path.write_text("".join(" ".join(words) + "\n" for words in sentences))
    return path


@pytest.fixture
def lm(tmp_path, monkeypatch, capsys):
    """Runs `asr lm ...` in a folder with three texts, and gives the status and both outputs."""
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "near.txt", zipf_text(300, seed=1))
    write(tmp_path / "far.txt", [sorted(words) for words in zipf_text(300, seed=2)])
    write(tmp_path / "dev.txt", zipf_text(40, seed=3))

    def run(arguments):
        monkeypatch.setattr(sys, "argv", ["asr", "lm", *arguments.split()])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return run


def test_train_prune_and_perplexity_agree_with_kenlm(lm):
    assert lm("train near.txt far.txt --order 4 -o full.arpa.gz")[0] == 0
    assert lm("prune full.arpa.gz --max-ngrams 700 -o small.arpa")[0] == 0
    assert 650 < sum(load_arpa("small.arpa").counts) <= 700
    peer = kenlm.Model("small.arpa")
    scores = [score for words in zipf_text(40, seed=3) for score in peer.full_scores(" ".join(words))]
    known = [log10 for log10, _, unknown in scores if not unknown]
    assert json.loads(lm("perplexity small.arpa dev.txt --json")[1]) == {
        "perplexity": pytest.approx(10 ** (-sum(known) / len(known)), rel=1e-5),
        "sentences": 40,
        "words": len(scores) - 40,
        "unknown_words": len(scores) - len(known),
    }


def test_a_lexicon_sets_the_words(lm, tmp_path):
    (tmp_path / "lexicon.txt").write_text("W2 T UW\nNEVER N EH V ER\n")
    status, _, errors = lm("train near.txt --lexicon lexicon.txt -o lm.arpa")
    assert status == 0
    assert "of its words are not in the vocabulary" in errors
    assert set(load_arpa("lm.arpa").words) == {"W2", "NEVER", "<unk>"}


def test_mix_favours_the_model_nearer_the_development_text(lm):
    lm("train near.txt -o near.arpa")
    lm("train far.txt -o far.arpa")
    status, arpa, errors = lm("mix near.arpa far.arpa --dev dev.txt")
    assert status == 0
    assert arpa.startswith("\\data\\")
    assert float(errors.split()[1]) > 0.7
    assert "weight 0.7500  far.arpa" in lm("mix near.arpa far.arpa --weight 1 --weight 3")[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("train absent.txt", "absent.txt: No such file"),
        ("train near.txt empty.txt", "empty.txt: holds no words"),
        ("train lm.arpa", "lm.arpa, line 1: this is an ARPA model"),
        ("train near.txt --threshold nan", "--threshold"),
        ("perplexity near.txt dev.txt", "near.txt: there is no \\data\\ line"),
        ("perplexity lm.arpa french.txt", "french.txt: none of its words"),
        ("prune lm.arpa", "--max-ngrams or --threshold"),
        ("mix lm.arpa lm.arpa", "either --dev"),
        ("mix lm.arpa lm.arpa --weight 1", "give 2 weights"),
    ],
)
def test_mistakes_get_a_message(lm, tmp_path, arguments, message):
    lm("train dev.txt -o lm.arpa")
    (tmp_path / "empty.txt").write_text("\n")
    (tmp_path / "french.txt").write_text("oui\n")
    status, output, errors = lm(arguments)
    assert (status, output) == (2, "")
    assert message in errors


def test_typed_text_is_matched_to_the_vocabulary(tmp_path):
    path = tmp_path / "text.gz"
    path.write_bytes(gzip.compress("<s> Don\u2019t -- stop 'em! </s>\r\n\r\nStop, Zed".encode("utf-16")))
    sentences, _ = read_sentences([path], ["DON'T", "STOP", "'EM", "EM", "S"])
    assert sentences == [("DON'T", "STOP", "'EM"), ("STOP", "Zed")]


@pytest.mark.parametrize("development", [[], [["no"]]])
def test_three_sentences_are_enough(development):
    transcripts = [["yes"], ["no", "no"], ["yes", "please"]]
    models, warnings = build_language_models([], ["YES", "NO", "MAYBE"], development, transcripts=transcripts)
    assert (models.first_pass.order, models.rescoring.order, warnings) == (3, 4, [])
    assert 0 < models.class_weight < 1
    for model in models.first_pass, models.rescoring, models.class_model:
        assert model.words == ("YES", "NO", "MAYBE", "<unk>")
        assert perplexity(model, transcripts).value < perplexity(model, [["maybe"] * 3]).value < math.inf


def test_weighting_texts_beats_pooling_them(tmp_path):
    near = write(tmp_path / "near.txt", zipf_text(150, seed=1))
    far = write(tmp_path / "far.txt", [sorted(words) for words in zipf_text(1500, seed=2)])
    settings = LanguageModelSettings(first_pass_ngrams=1000)
    weighted, _ = build_language_models([near, far], VOCABULARY, zipf_text(60, seed=3), settings)
    pooled, _ = build_language_models([near, far], VOCABULARY, settings=settings)
    assert weighted.text_weights[0] > 0.5
    assert sum(weighted.first_pass.counts) <= 1000
    held_out = zipf_text(200, seed=4)
    for name in "first_pass", "rescoring", "class_model":
        better, worse = (perplexity(getattr(models, name), held_out).value for models in (weighted, pooled))
        assert better < worse


def test_a_text_in_another_language_is_refused(tmp_path):
    with pytest.raises(InputError, match="none of its words"):
        build_language_models([write(tmp_path / "text", [["oui"]])], VOCABULARY)
