"""Training is killed, interrupted and runs out of disk, and the same command ends with the same model."""

import gc
import multiprocessing
import os
import random
import resource
import shutil
import signal
import sys
import threading
from collections import Counter
from functools import partial
from pathlib import Path

import pytest
import soundfile
import soxr

import asr.cli.train
from asr.cli import main
from asr.model.folder import Model
from recipes.synthetic import speak_corpus

FORK = multiprocessing.get_context("fork")
SETTINGS = """
final = "P2"
systems.bootstrap = false
passes.P2 = { system = "mmie", lattices = "P1", supervision = "P1" }
systems.mmie = { method = "discriminative", start = "base", iterations = 1 }
[systems.base]
start = "monophones"
dimension = 12
schedule = { iterations = 3, growing = 2, realign_before = [3], transform_before = [2] }
"""


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("synthetic")
    speak_corpus(folder, utterances_a_voice=1)
    for voice in folder.glob("*/*"):
        if voice.name not in ("m1", "f1", "m7"):
            shutil.rmtree(voice)
    (folder / "settings.toml").write_text(SETTINGS)
    return folder


def _command(arguments, errors, after_write):
    """Forked, as starting Python dozens of times would take longer than the training."""
    gc.freeze()  # or collecting would copy all of the parent's memory
    os.setsid()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    os.dup2(errors, 2)
    sys.argv = ["asr", *map(str, arguments)]
    sys.stderr = os.fdopen(2, "w", buffering=1, closefd=False)  # the old stream may think it is a file
    sys.unraisablehook, threading.excepthook = sys.__unraisablehook__, threading.__excepthook__
    os.fsync = lambda _: after_write()  # a file is whole, and does not have its name yet
    main()


def train(corpus, output, jobs, after_write=lambda: None):
    """The exit status, and what was said."""
    arguments = ["train", corpus / "train", "-o", output, "--dev", corpus / "test", "--jobs", jobs]
    arguments += [
        "--lexicon",
        corpus / "lexicon.txt",
        "--preset",
        "base",
        "--config",
        corpus / "settings.toml",
    ]
    source, sink = os.pipe()
    run = FORK.Process(target=_command, args=(arguments, sink, after_write))
    run.start()
    os.close(sink)
    with os.fdopen(source) as errors:
        said = errors.read()
    run.join()
    assert "Traceback" not in said, said
    return run.exitcode, said


def files_of(folder):
    """Not the lock, nor partial files."""
    return [(parent, name) for parent, _, names in os.walk(folder) for name in names if name[0] != "."]


def contents(folder):
    paths = [Path(*place) for place in files_of(folder)]
    return {path.relative_to(folder): path.read_bytes() for path in paths}


def once_past(folder, count, action):
    """For `after_write`: acts once, in whichever process finds this many files there."""
    unused = FORK.Semaphore()

    def after_write():
        if len(files_of(folder)) >= count and unused.acquire(block=False):
            action()

    return after_write


def train_here(corpus, output, config):
    options = {"lexicon": corpus / "lexicon.txt", "dev": corpus / "test", "preset": "base", "config": config}
    return asr.train(corpus / "train", output, jobs=1, **options)


@pytest.fixture(scope="module")
def undisturbed(corpus):
    """In this process, which then has all that the forked ones would import. Charts are left out as slow."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("asr.building.trainer.leave_report", lambda *_: None)
        yield train_here(corpus, corpus / "model", corpus / "settings.toml").model


def test_twenty_kills_at_random_points_change_no_byte(corpus, undisturbed, tmp_path):
    def strike(how, delay):
        threading.Timer(delay, os.killpg, (0, how)).start() if delay else os.killpg(0, how)

    expected, draw = contents(undisturbed), random.Random(0)
    # The last comes as the manifest is written. A delay carries a signal into the work between writes.
    for point in [*sorted(draw.sample(range(len(expected) - 12), 19)), len(expected) - 1]:
        how = draw.choice([signal.SIGKILL, signal.SIGINT])
        delay = draw.choice([0, draw.uniform(0, 0.01)]) if point < len(expected) - 20 else 0
        status, _ = train(
            corpus, tmp_path, draw.choice([1, 1, 2]), once_past(tmp_path, point, partial(strike, how, delay))
        )
        assert status == (130 if how == signal.SIGINT else -how)
        assert contents(tmp_path).items() < expected.items()
    assert train(corpus, tmp_path, jobs=2)[0] == 0
    assert contents(tmp_path) == expected and not list(tmp_path.rglob(".partial*"))


def fill_disk():
    """From here on, the process can write only the start of a file."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (16, 16))


def test_a_disk_that_fills_at_any_point_is_named_and_loses_nothing(corpus, undisturbed, tmp_path):
    expected, draw = contents(undisturbed), random.Random(0)
    for point in [0, *sorted(draw.sample(range(len(expected) - 2), 4)), len(expected) - 2]:

        def after_write(point=point):
            if len(files_of(tmp_path)) >= point:
                fill_disk()

        status, said = train(corpus, tmp_path, draw.choice([1, 2]), after_write)
        assert status == 2 and "Make room on its disk" in said.splitlines()[-1]
        assert contents(tmp_path).items() < expected.items()
    assert train(corpus, tmp_path, jobs=1)[0] == 0
    assert contents(tmp_path) == expected


def test_a_good_model_outlives_a_run_that_fails_to_replace_it(corpus, undisturbed, tmp_path):
    model, changed = shutil.copytree(undisturbed, tmp_path / "model"), tmp_path / "corpus"
    shutil.copytree(corpus, changed, ignore=shutil.ignore_patterns("model"))
    with (changed / "lexicon.txt").open("a") as lexicon:
        lexicon.write("tight T AY T\n")
    before, parts = contents(model), len(files_of(model / "parts"))

    def after_write():
        if len(files_of(model / "parts")) > parts:
            fill_disk()

    assert train(changed, model, 1, after_write)[0] == 2
    assert before.items() < contents(model).items()
    assert train(changed, model, 1)[0] == 0
    assert "tight" in Model.open(model).dictionary.lexicon.words


def test_changed_text_or_audio_redoes_only_what_depends_on_it(corpus, undisturbed, tmp_path):
    own, model = (
        shutil.copytree(corpus, tmp_path / "corpus", copy_function=shutil.copy),
        tmp_path / "corpus/model",
    )
    config = {"passes": {"P1": {"system": "monophones", "tune": False, "consensus": False}}}

    def redone():
        before = contents(model)
        assert not train_here(own, model, config).failures
        new = contents(model).keys() - before.keys()
        return Counter(path.parts[1].split("-")[0] for path in new if path.parts[0] == "work")

    assert not redone().keys() & {"statics", "spectra", "language", "monophones"}  # new names and dates
    first, *rest = (text := own / "train/m1/m1-00.txt").read_text().split()
    text.write_text(" ".join([first.upper(), *rest]))
    assert not redone()
    text.write_text(" ".join(["nine" if first == "five" else "five", *rest]))
    assert redone().keys() & {"statics", "spectra", "language", "monophones"} == {"language", "monophones"}
    samples, rate = soundfile.read(audio := text.with_suffix(".wav"))
    soundfile.write(audio, soxr.resample(samples, rate, 96000), 96000, subtype="PCM_24")
    stages = redone()
    assert stages["statics"] == 1  # one speaker's features
    assert stages["monophones"] and not stages.keys() & {"spectra", "language"}


def test_another_programs_manifest_is_left_alone(corpus, undisturbed, tmp_path):
    (tmp_path / "manifest.json").write_text('{"name": "a web app"}')
    status, said = train(corpus, tmp_path, jobs=1)
    assert status == 2 and "manifest.json: is not in the format" in said
    assert [path.name for path in tmp_path.iterdir()] == ["manifest.json"]
