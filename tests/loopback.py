"""A real Dask scheduler and workers that can use no address but 127.0.0.1."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager

from tests.commands import ENVIRONMENT, ROOT

HOST = "127.0.0.1"
OPTIONS = ["--host", HOST, "--no-dashboard", "--dashboard-address", f"{HOST}:0"]


def keep_to_loopback(event, arguments):
    """An audit hook. It refuses before the call is made, with an error that Dask does not take for a miss."""
    if event in ("socket.bind", "socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        assert arguments[1][0] == HOST, f"{event} {arguments[1]}"
    if event in ("socket.getaddrinfo", "socket.gethostbyname"):
        assert arguments[0] == HOST, f"{event} {arguments[0]}"


class LoopbackCluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        described = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", described)
        while not (described.exists() and described.read_text().endswith("}")):
            assert self.scheduler.poll() is None, (folder / "log").read_text()
            time.sleep(0.05)
        self.address = json.loads(described.read_text())["address"]

    def add_worker(self, threads=1):
        """In another folder than the client's, and with BLAS's threads not yet limited."""
        return self._start("worker", self.address, "--no-nanny", "--nthreads", threads)

    def _start(self, role, *arguments):
        line = [sys.executable, "-m", "tests.loopback", role, *map(str, arguments), *OPTIONS]
        quiet = {
            "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
            "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
        }
        own = {"OPENBLAS_NUM_THREADS": "2", "TMPDIR": str(self.folder), "PYTHONPATH": str(ROOT)}
        with (self.folder / "log").open("a") as log:
            process = subprocess.Popen(line, cwd=self.folder, env=ENVIRONMENT | quiet | own, stderr=log)
        self.processes.append(process)
        return process


@contextmanager
def loopback_cluster(folder):
    cluster = LoopbackCluster(folder)
    try:
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()


if __name__ == "__main__":
    sys.addaudithook(keep_to_loopback)
    from dask.__main__ import main

    main()
