"""Combining passes whose lattices are planted."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import asr
from asr.building.tuning import best_candidate
from asr.model.folder import Model
from asr.model.passes import Pass
from asr.recognition.decisions import Decisions
from asr.recognition.engine import Engine
from frontend.speech import Speech
from tests.asr.recognition.lattices import lattice_of
from tests.asr.recognition.stored_speech import MODEL, SAID, SAMPLES, SPEECH


def decisions_of(combination, **lattices):
    model = Model.open(MODEL)
    by_name = {**model.passes.by_name, "both": Pass(combine=("P4", "P5"), **combination)}
    engine = Engine(
        replace(model, passes=replace(model.passes, by_name=by_name)), Speech(model.front_end, [])
    )
    engine.known_lattices |= {name: [lattice_of(*odds.items())] for name, odds in lattices.items()}
    return Decisions(engine)


def chosen(decisions):
    ((word,),) = decisions.words("both")
    return word.text, round(word.confidence, 2)


@pytest.mark.parametrize(("weights", "expected"), [((), ("door", 0.55)), ((1, 4), ("light", 0.6))])
def test_posteriors_are_averaged_by_weight(weights, expected):
    odds = {"P4": {"door": 0.8, "light": 0.2}, "P5": {"door": 0.3, "light": 0.7}}
    assert chosen(decisions_of({"weights": weights}, **odds)) == expected


@pytest.mark.parametrize(("failed", "expected"), [(["P4"], ("light", 0.7)), (["P4", "P5"], ("door", 0.6))])
def test_a_failed_branch_is_not_taken_for_a_sure_one(failed, expected):
    odds = {"P3": {"door": 0.6, "light": 0.4}, "P5": {"door": 0.3, "light": 0.7}}
    decisions = decisions_of({}, **{name: own for name, own in odds.items() if name not in failed})
    for name in failed:
        decisions.engine.known_lattices[name] = [decisions.engine._fall_back(name, 0, "planted")]
    assert chosen(decisions) == expected


def test_weights_change_only_for_a_clear_gain():
    assert best_candidate(np.array([900.0, 898, 905, 903, 910])) == 0
    assert best_candidate(np.array([900.0, 890, 880, 903, 910])) == 2


def test_a_combinations_posterior_scale_is_a_power_of_its_branches_odds():
    odds = {"P4": {"door": 0.9, "light": 0.1}, "P5": {"door": 0.2, "light": 0.8}}
    assert chosen(decisions_of({"posterior_scale": 0.5}, **odds)) == ("door", round((3 / 4 + 1 / 3) / 2, 2))


def test_branches_can_be_dropped_in_python_and_in_the_manifest(tmp_path):
    shorter = asr.Recognizer.load(MODEL).with_passes({"CNC": False, "P5": False}, final="P3")
    assert "P5" not in shorter.passes and shorter.transcribe(SPEECH).text == SAID
    with pytest.raises(asr.InputError, match="does not have"):
        shorter.with_passes({"P3": {"system": "absent"}})
    path = shutil.copytree(MODEL, tmp_path / "model") / "manifest.json"
    manifest = json.loads(path.read_text())
    manifest["passes"]["CNC"] |= {"combine": ["P4", "P3"], "weights": [2, 1, 1]}
    del manifest["passes"]["P5"]
    path.write_text(json.dumps(manifest))
    assert asr.Recognizer.load(path.parent).transcribe(SPEECH).text == SAID


def test_the_full_language_models_scores_outlast_acoustic_rescoring():
    model = Model.open(MODEL)
    engine = Engine(model, Speech(model.front_end, [SAMPLES]))

    def language_score(name):
        (lattice,) = engine.lattices(name)
        path = lattice.best_path(model.passes[name].scales)
        assert " ".join(lattice.words_of(path)) == SAID
        return lattice.language[path].sum()

    assert language_score("P4") == pytest.approx(language_score("P3"))
    assert language_score("P4") != pytest.approx(language_score("P2"))
