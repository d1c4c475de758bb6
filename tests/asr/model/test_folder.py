import pickle
import shutil
import weakref
from dataclasses import replace

import pytest

from asr import InputError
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
