import subprocess
import sys

import pytest

from tests.commands import ENVIRONMENT


def run_script(folder, name):
    (folder / name).write_text("import asr\nasr.Recognizer")
    return subprocess.run([sys.executable, name], cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)


@pytest.mark.parametrize("own", ["training.py", "decoder.py", "frontend/__init__.py"])
def test_a_users_file_that_hides_a_package_is_named(tmp_path, own):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).touch()
    last_line = run_script(tmp_path, "run.py").stderr.splitlines()[-1]
    assert str(tmp_path / own.partition("/")[0]) in last_line and "Rename it" in last_line


def test_the_script_itself_may_be_that_file(tmp_path):
    assert "training.py hides" in run_script(tmp_path, "training.py").stderr


def test_a_folder_of_data_with_such_a_name_hides_nothing(tmp_path):
    (tmp_path / "training").mkdir()
    assert run_script(tmp_path, "run.py").returncode == 0
