import pickle
import shutil
import weakref
from dataclasses import replace

import pytest

from asr import InputError
from asr.cli import info
from asr.model.folder import Model
from tests.asr.recognition.stored_speech import MODEL


def test_models_share_a_part_until_the_last_of_them_goes(tmp_path):
    model = Model.open(shutil.copytree(MODEL, tmp_path / "model"))
    unread, other = pickle.dumps(model), replace(model)
    part = weakref.ref(model.system("base-gd"))
    assert other.system("base-gd") is part() and len(pickle.dumps(model)) == len(unread)
    del model
    assert part() is not None
    del other
    assert part() is None


@pytest.mark.parametrize("part", ["dictionary", "language.first"])
def test_a_manifest_without_a_part_that_every_search_needs_is_refused(part, tmp_path):
    Model.open(MODEL).with_parts({part: None}).save(tmp_path)
    with pytest.raises(InputError, match=f"manifest.json.*parts has no {part}"):
        Model.open(tmp_path)


@pytest.mark.parametrize(("wer", "shown"), [(12.5, True), ("low", False), (10**400, False)], ids=range(3))
def test_a_model_is_described_whatever_its_record_of_training_holds(wer, shown, tmp_path, capsys):
    replace(Model.open(MODEL), training={"passes": {"P1": {"consensus_wer": wer}}}).save(tmp_path)
    info.command(tmp_path)
    described = capsys.readouterr().out
    assert "P1: searches" in described and ("held-out WER 12.5%" in described) == shown
