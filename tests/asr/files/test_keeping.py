import errno
import os

import pytest

from asr.files.keeping import write_keeping


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if not path.name.startswith(".")}


@pytest.mark.parametrize("has_attributes", [True, False])
def test_each_version_by_a_person_is_kept_and_none_of_ours(tmp_path, monkeypatch, has_attributes):
    def unsupported(*_):
        raise OSError(errno.ENOTSUP, "Operation not supported")

    if not has_attributes:
        monkeypatch.setattr(os, "setxattr", unsupported, raising=False)
    path = tmp_path / "a.txt"
    for by_hand in ("typed", "corrected", "typed"):
        path.write_text(by_hand)
        copies = [write_keeping(path, [ours], among_recordings=True) for ours in ("one", "two", "two")]
        assert copies[0].read_text() == by_hand and copies[1:] == [None, None]
    assert contents(tmp_path) == {"a.txt": "two\n", "a.txt.bak": "typed", "a.txt.2.bak": "corrected"}


def test_a_failed_write_changes_nothing(tmp_path):
    def failing():
        yield "one"
        raise ValueError

    (tmp_path / "a.txt").write_text("typed")
    with pytest.raises(ValueError):
        write_keeping(tmp_path / "a.txt", failing(), among_recordings=True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.txt", "typed")]


def test_elsewhere_only_a_corrected_output_is_kept(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("old")
    assert write_keeping(path, ["one"], among_recordings=False) is None
    path.write_text("corrected")
    write_keeping(path, ["one"], among_recordings=False)
    assert contents(tmp_path) == {"a.txt": "one\n", "a.txt.bak": "corrected"}
