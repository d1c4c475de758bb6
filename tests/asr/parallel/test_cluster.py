"""A real scheduler and workers on 127.0.0.1."""

import json
import os
import shutil
import socket
import sys
from functools import partial
from pathlib import Path

import dask
import psutil
import pytest

import asr
from asr import InputError
from asr.model.folder import Model
from asr.parallel.workers import Workers
from recipes.synthetic import speak_corpus
from tests.asr.parallel import chores
from tests.commands import ROOT
from tests.loopback import HOST, loopback_cluster

SHORT = {"iterations": 2, "growing": 1, "realign_before": [2], "baum_welch": 0}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with loopback_cluster(tmp_path_factory.mktemp("cluster")) as started:
        started.add_worker()
        started.add_worker()
        yield started


@pytest.fixture(autouse=True)
def in_a_folder_that_is_left_clean(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    assert not list(tmp_path.glob(".consensus-cluster-*"))


def test_models_and_transcripts_are_the_same_as_with_one_process(cluster):
    speak_corpus(Path(), utterances_a_voice=2)  # every path is relative, and the workers began elsewhere
    corpus = ["train/m1", "train/m2", "train/f1"]
    config = {"systems": {"bootstrap": {"schedule": SHORT}}, "passes": {"P1": {"system": "bootstrap"}}}
    found = []
    for name, where in [("here", {"jobs": 1}), ("there", {"scheduler": cluster.address})]:
        asr.train(corpus, name, lexicon="lexicon.txt", preset="base", config=config, **where)
        recognizer = asr.Recognizer.load(name, lexicon="lexicon.txt")
        batch = recognizer.transcribe_all("test", lattices=f"{name}/lattices", **where)
        lattices = {path.name: path.read_text() for path in Path(name, "lattices").iterdir()}
        found.append((json.loads(Path(name, "manifest.json").read_text()), batch.transcripts, lattices))
    assert found[0] == found[1] and len(found[0][2]) == 4


def test_workers_run_an_encoder(cluster):
    stored = ROOT / "tests" / "stored" / "version-2-encoder"
    batch = asr.Recognizer.load(stored / "model").transcribe_all(
        stored / "speech.flac", scheduler=cluster.address
    )
    assert batch.transcripts[0].text.split() == (stored / "words.txt").read_text().split()
    speak_corpus(Path(), utterances_a_voice=2)
    network = {"shape": {"width": 16, "dilations": []}, "descent": {"epochs": 1}}
    systems = {"bootstrap": {"schedule": SHORT}, "tree": {"schedule": SHORT}, "network": network}
    config = {"systems": systems, "passes": {"P1": {"system": "realigned"}}}
    options = {"preset": "pretrained", "encoder": stored / "model" / "encoder", "config": config}
    for name, where in [("here", {"jobs": 1}), ("there", {"scheduler": cluster.address})]:
        asr.train(["train/m1", "train/f1"], name, lexicon="lexicon.txt", **options, **where)
    assert Path("here/manifest.json").read_text() == Path("there/manifest.json").read_text()


def test_sums_have_the_local_tree_and_leave_no_files(cluster, tmp_path):
    with Workers(scheduler=cluster.address) as workers:
        assert workers.total(chores.bracketed, "abcdefg", lambda _: None) == "(((ab)(cd))((ef)g))"
        assert not list(tmp_path.glob(".consensus-cluster-*/*"))
        with pytest.raises(InputError, match="three, line 3"):
            workers.total(chores.fail_at_three, range(9), lambda _: None)


def test_a_function_reaches_each_worker_once_and_has_one_blas_thread(cluster, tmp_path):
    with Workers(scheduler=cluster.address) as workers:
        used = set(workers.map(chores.Traveller(tmp_path), range(12)))
        assert list(workers.map(chores.blas_threads, [0])) == [{1}]
    assert chores.calls(tmp_path) == sorted(used) and os.getpid() not in used


def test_temporary_parts_are_moved_to_the_shared_folder(cluster, tmp_path, monkeypatch):
    model = Model.open(shutil.copytree(ROOT / "tests/stored/version-1/model", tmp_path / "temporary/model"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "temporary"))
    with Workers(scheduler=cluster.address) as workers:
        (folders,) = workers.map(chores.folders_of_parts, [model])
        assert folders == set(tmp_path.glob(".consensus-cluster-*"))


@pytest.mark.skipif(sys.platform != "linux", reason="needs a path that only this process has")
def test_a_file_that_workers_cannot_see_is_named(cluster):
    ours = Path(f"/proc/self/task/{os.getpid()}")
    with Workers(scheduler=cluster.address) as workers, pytest.raises(InputError, match="cannot see") as info:
        list(workers.map(str, [ours]))
    assert info.value.problem.source == str(ours)


def test_nothing_listens_or_talks_beyond_loopback(cluster):
    with Workers(scheduler=cluster.address) as workers:
        list(workers.map(abs, range(4)))
        running = [process.pid for process in cluster.processes if process.poll() is None]
        sockets = [found for pid in running for found in psutil.Process(pid).net_connections()]
    assert {end.ip for found in sockets for end in (found.laddr, found.raddr) if end} == {HOST}


def test_a_killed_worker_costs_only_its_item_and_no_partial_sum(cluster, tmp_path):
    with Workers(scheduler=cluster.address) as workers:
        total = workers.total(partial(chores.note_and_die_once, tmp_path, 17), range(20), lambda _: None)
    assert total == sum(number**2 for number in range(20))
    assert chores.calls(tmp_path) == sorted([*range(20), 17])


def test_no_workers_threaded_workers_and_a_lost_scheduler_end_in_advice(tmp_path):
    with loopback_cluster(tmp_path) as cluster:
        with (
            dask.config.set({"distributed.scheduler.no-workers-timeout": "100ms"}),
            Workers(scheduler=cluster.address) as workers,
            pytest.raises(InputError, match="no worker"),
        ):
            list(workers.map(abs, [1]))
        cluster.add_worker(threads=2)
        with Workers(scheduler=cluster.address) as workers:
            with pytest.raises(InputError, match="--nthreads 1"):
                list(workers.map(abs, [1]))
            cluster.scheduler.kill()
            cluster.scheduler.wait()
            with pytest.raises(InputError, match="is gone"):
                list(workers.map(abs, [1]))


@pytest.mark.parametrize("address", ["", HOST, f"{HOST}:0", f"{HOST}:99999", f"http://{HOST}:1", ":1"])
def test_what_is_not_an_address_is_refused_before_dask_sees_it(address, monkeypatch):
    monkeypatch.delattr("distributed.Client")
    with pytest.raises(InputError, match="is not an address"):
        Workers(scheduler=address)


def test_an_address_where_nothing_answers():
    with socket.socket() as ours, dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
        ours.bind((HOST, 0))
        with pytest.raises(InputError, match="no scheduler answers"):
            Workers(scheduler=f"tcp://{HOST}:{ours.getsockname()[1]}")


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "asr.parallel.cluster", raising=False)
    monkeypatch.delattr("asr.parallel.cluster", raising=False)
    with pytest.raises(InputError, match=r"consensus-asr\[cluster\]"):
        Workers(scheduler=f"{HOST}:1")
