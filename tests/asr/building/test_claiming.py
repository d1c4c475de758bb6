"""The folders that training writes to."""

import json

import pytest

from asr.building.folders import MARKER, claimed
from asr.errors import InputError


def claim(model, work):
    with claimed(model, work):
        pass


def test_the_model_may_lie_in_a_new_work_folder(tmp_path):
    claim(tmp_path / "work" / "model", tmp_path / "work")
    assert (tmp_path / "work" / MARKER).exists()


@pytest.mark.parametrize(
    ("file", "format"), [("manifest.json", "consensus-model"), (f"work/{MARKER}", "consensus-work")]
)
def test_a_newer_folder_is_refused(tmp_path, file, format):
    claim(tmp_path, tmp_path / "work")
    (tmp_path / file).write_text(json.dumps({"format": format, "version": 99}))
    with pytest.raises(InputError, match="Upgrade"):
        claim(tmp_path, tmp_path / "work")
