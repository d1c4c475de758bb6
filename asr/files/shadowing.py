"""Noticing a user's own file that hides one of our packages, whose names are common words."""

import sys
from importlib.util import find_spec
from pathlib import Path

PACKAGES = ("adaptation", "decoder", "frontend", "training")


def refuse_hidden_packages() -> None:
    """Raises ImportError with the name of the file or folder to rename."""
    for name in PACKAGES:
        found = _file_of(name)
        if found is not None and not _is_ours(found):
            hiding = found.parent if found.name == "__init__.py" else found
            raise ImportError(
                f'{hiding} hides the package "{name}", which asr needs. '
                f"Rename it, for example to my_{hiding.name}.",
                name=name,
            )


def _file_of(name: str) -> Path | None:
    if name in sys.modules:
        file = getattr(sys.modules[name], "__file__", None)
    else:
        spec = find_spec(name)
        file = spec.origin if spec else None
    return Path(file) if file else None


def _is_ours(file: Path) -> bool:
    return file.name == "__init__.py" and file.parent.resolve().parent == Path(__file__).resolve().parents[2]
