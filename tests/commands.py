"""Running the `asr` command as a user does."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(ROOT)}


def command_line(*arguments):
    return [sys.executable, "-m", "asr", *map(str, arguments)]


def run_asr(*arguments, status=0):
    done = subprocess.run(command_line(*arguments), capture_output=True, text=True, env=ENVIRONMENT)
    assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
    return done
