"""Figures on disk, one file each, so that a benchmark can be stopped and started again."""

import json
import sys
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from asr.files.atomic import write_lines


class Ledger:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.start = datetime.now(UTC).isoformat(" ", "milliseconds")
        self.earlier: dict[str, str] = {}  # the figures read since it was last cleared, with their starts

    def path(self, name: str) -> Path:
        return self.folder / f"{name}.json"

    def write(self, name: str, value: object) -> None:
        write_lines(self.path(name), [json.dumps({"start": self.start, "value": value})])

    def read(self, name: str) -> Any:
        """None if it is not there."""
        if not self.path(name).exists():
            return None
        entry = json.loads(self.path(name).read_text())
        if entry["start"] != self.start:
            self.earlier[name] = entry["start"]
        return entry["value"]

    def figure(self, name: str, measure: Callable[[], object], source: object) -> Any:
        """Measured unless it is there. `source` says what it is a measurement of."""
        if not self.path(name).exists():
            print(f"Measuring {name}", file=sys.stderr, flush=True)
            self.write(name, [source, measure()])
        stored_source, value = self.read(name)
        if stored_source != source:
            sys.exit(f"{self.path(name)} is of {stored_source}. Delete it, or name another folder.")
        return value
