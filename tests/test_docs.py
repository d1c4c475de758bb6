"""The tutorial's commands run as written, and the pages' links lead somewhere."""

import re
import shlex
import subprocess
import sys

import pytest

import asr
from asr.cli import COMMANDS
from recipes.synthetic import speak_corpus
from tests.commands import ENVIRONMENT, ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_tutorial_goes_from_recordings_to_a_model_that_works(tmp_path):
    speak_corpus(tmp_path, utterances_a_voice=6)
    (tmp_path / "lexicon.txt").unlink()
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "tutorial.md").read_text(), re.DOTALL)
    script = f'asr() {{ {shlex.quote(sys.executable)} -m asr "$@"; }}\n' + "".join(blocks)
    done = subprocess.run(
        ["bash", "-ec", script], cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert asr.score(tmp_path / "test", tmp_path / "words.ctm").wer < 40
    assert len(list(tmp_path.glob("subtitles/*.srt"))) == len(list(tmp_path.rglob("*.TextGrid"))) == 12
    assert (tmp_path / "model" / "report.html").exists() and (tmp_path / "errors.html").exists()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#\s]*)(?:#([^)]*))?\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{name}#{anchor}"


def test_the_reference_has_every_command_and_public_name():
    commands, python = ((ROOT / "docs" / name).read_text() for name in ("commands.md", "python.md"))
    assert [name for name in COMMANDS if f"`asr {name} " not in commands] == []
    assert [name for name in asr.__all__ if not re.search(rf"\b{name}\b", python)] == []
