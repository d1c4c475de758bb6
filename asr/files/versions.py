"""Every stored format says what it is, and which version of that."""

import json
from pathlib import Path
from typing import Any

from asr.errors import InputError, naming
from decoder.arrays import require


def read_versioned(path: Path, name: str, version: int) -> dict[str, Any]:
    """A JSON object that says it has this format, in this version or an earlier one."""
    with naming(path):
        try:
            values = json.loads(path.read_bytes())
        except json.JSONDecodeError as error:
            raise InputError(path, f"is damaged ({error.msg}). Copy it again.", error.lineno) from error
        except (ValueError, RecursionError) as error:
            raise InputError(path, "is not JSON text. Copy it again.") from error
        return check_version(values, name, version)


def check_version(values: Any, name: str, version: int) -> dict[str, Any]:
    require(isinstance(values, dict) and values.get("format") == name, f"is not in the format {name}.")
    found = values.get("version")
    require(type(found) is int and found >= 1, "has no format version. Copy it again.")
    require(
        found <= version,
        f"has format version {found}, and this release reads up to {version}. Upgrade Consensus.",
    )
    return dict(values)
