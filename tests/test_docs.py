"""The docs' examples work as written, their links lead somewhere, and the reference is whole."""

import dataclasses
import inspect
import re
import shlex
import subprocess
import sys

import pytest

import asr
from asr.building.plan import read_plan
from asr.cli import COMMANDS
from recipes.synthetic import speak_corpus
from tests.commands import ENVIRONMENT, ROOT
from tests.promises.surface import command_surface

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
DISCRIMINATIVE = ROOT / "docs" / "discriminative-training.md"


def examples(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)
    assert found
    return found


def test_the_tutorial_goes_from_recordings_to_a_model_that_works(tmp_path):
    speak_corpus(tmp_path, utterances_a_voice=16)
    (tmp_path / "lexicon.txt").unlink()
    blocks = examples(ROOT / "docs" / "tutorial.md", "sh")
    script = f'asr() {{ {shlex.quote(sys.executable)} -m asr "$@"; }}\n' + "".join(blocks)
    done = subprocess.run(
        ["bash", "-ec", script], cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert asr.score(tmp_path / "test", tmp_path / "words.ctm").wer < 40
    assert len(list(tmp_path.glob("subtitles/*.srt"))) == len(list(tmp_path.rglob("*.TextGrid"))) == 32
    assert (tmp_path / "model" / "report.html").exists() and (tmp_path / "errors.html").exists()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    named = set(re.findall(r'<a id="([^"]+)">', page.read_text()))
    return named | {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#\s]*)(?:#([^)]*))?\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{name}#{anchor}"


def test_the_readme_lists_every_page():
    table = (ROOT / "README.md").read_text().partition("## Documentation")[2]
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in table] == []


def python_reference():
    """The page without its examples, in which a name may be used and never explained."""
    return re.sub(r"```.*?```", "", (ROOT / "docs" / "python.md").read_text(), flags=re.DOTALL)


def test_the_reference_gives_every_function_with_its_arguments():
    calls = re.findall(r"`(?:Recognizer\.)?(\w+)\(([^`]*)\)`", python_reference())
    written = {name: re.findall(r"\w+", arguments) for name, arguments in calls}
    public = {name: getattr(asr, name) for name in asr.__all__}
    for owner in (asr.Recognizer, asr.Stream, asr.Observer):
        public |= {name: getattr(owner, name) for name in vars(owner) if not name.startswith("_")}
    actual = {
        name: [argument for argument in inspect.signature(value).parameters if argument != "self"]
        for name, value in public.items()
        if inspect.isroutine(value)
    }
    assert {name: written.get(name) for name in actual} == actual


def test_the_reference_has_every_class_and_the_fields_of_results():
    page = python_reference()
    classes = [name for name in asr.__all__ if inspect.isclass(getattr(asr, name))]
    assert [name for name in classes if f"`{name}`" not in page] == []
    rows = dict(re.findall(r"^\| `(\w+)` \|(.*)", page, re.MULTILINE))
    results = (asr.Transcript, asr.Word, asr.Alternative, asr.Phone, asr.Flag, asr.Annotation, asr.Training)
    fields = [(result.__name__, field.name) for result in results for field in dataclasses.fields(result)]
    assert [(result, field) for result, field in fields if f"`{field}`" not in rows[result]] == []


def test_the_reference_has_every_command_and_its_options():
    page = (ROOT / "docs" / "commands.md").read_text()
    assert [name for name in COMMANDS if f"`asr {name} " not in page] == []
    rows = re.findall(r"^\| `(asr[a-z ]+)` \| (`-.*)", page, re.MULTILINE)
    written = {f"{command} {option}" for command, cell in rows for option in re.findall(r"--[\w-]+", cell)}
    assert written | {"asr --version"} == {name for name in command_surface() if " --" in name}


@pytest.mark.parametrize(
    "page", [DISCRIMINATIVE, ROOT / "docs" / "configuration.md"], ids=lambda page: page.name
)
def test_toml_examples_can_be_pasted_and_their_system_gives_the_words(page, tmp_path):
    preset = read_plan("base", None, None)
    for example in examples(page, "toml"):
        (tmp_path / "pasted.toml").write_text(example)
        plan = read_plan("base", tmp_path / "pasted.toml", None)
        assert plan.passes[plan.passes.final].system in plan.systems.keys() - preset.systems.keys()


def test_the_python_example_of_discriminative_training_can_be_pasted(monkeypatch):
    signature, plans = inspect.signature(asr.train), []

    def plan_only(*arguments, **keywords):
        given = signature.bind(*arguments, **keywords).arguments
        plans.append(read_plan(given["preset"], given["config"], None))

    monkeypatch.setitem(vars(asr), "train", plan_only)
    (example,) = examples(DISCRIMINATIVE, "python")
    exec(example, {})
    (plan,) = plans
    assert plan.systems[plan.passes[plan.passes.final].system].criterion.kind == "mmi"
