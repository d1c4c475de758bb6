import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real speech."""
    folder = os.environ.get("ASR_DATA")
    if not folder:
        pytest.skip("set ASR_DATA to run the tests on real speech")
    return Path(folder).resolve()


def pytest_sessionfinish(session):
    """With ASR_REQUIRE_ALL=1, as in CI, a skipped test fails the run."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("ASR_REQUIRE_ALL") == "1" and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nTests were skipped, and ASR_REQUIRE_ALL=1 forbids that.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
