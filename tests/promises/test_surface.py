"""A program that was written against a release keeps working: nothing that it could name has gone."""

import json
from pathlib import Path

import pytest

from tests.promises.surface import command_surface, parameters, python_surface

RELEASES = sorted(Path(__file__).parent.glob("*.json"))
BY_PLACE = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def broken_calls(released, present):
    """The parameters through which a call that fitted `released` may fail now, or mean something else."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(present)}
    for place, (name, kind, default) in enumerate(released):
        if name not in now:
            yield name
            continue
        new_place, new_kind, new_default = now.pop(name)
        moved = kind in BY_PLACE and (new_place, new_kind) != (place, kind)
        if moved or (default is not None and new_default != default):
            yield name
    yield from (name for name, (_, kind, default) in now.items() if default is None and "VAR_" not in kind)


def broken_option(released, present):
    return (
        present["flag"] != released["flag"]
        or present["required"] > released["required"]
        or present["repeats"] < released["repeats"]
    )


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_all_that_was_released_is_still_there(release):
    released, present = json.loads(release.read_text()), {**python_surface(), **command_surface()}
    assert [name for name in released if name not in present] == []
    calls = {name: old for name, old in released.items() if isinstance(old, list)}
    assert [(name, each) for name, old in calls.items() for each in broken_calls(old, present[name])] == []
    options = {name: old for name, old in released.items() if isinstance(old, dict)}
    assert [name for name, old in options.items() if broken_option(old, present[name])] == []
    new = {name: row for name, row in present.items() if isinstance(row, dict) and name not in released}
    assert [
        name for name, row in new.items() if row["required"] and name.rpartition(" ")[0] in released
    ] == []


@pytest.mark.parametrize(
    "changed, broken",
    [
        (lambda audio, rate=None, more=1, *, passes="all", track=0: None, []),
        (lambda audio, rate=None, passes="all": None, []),
        (lambda audio, *, rate=None, passes="all": None, ["rate"]),
        (lambda audio, more=1, rate=None, *, passes="all": None, ["rate"]),
        (lambda samples, rate=None, *, passes="all": None, ["audio", "samples"]),
        (lambda audio, rate=None, *, passes="first": None, ["passes"]),
        (lambda audio, rate=None, *, passes="all", track: None, ["track"]),
    ],
)
def test_a_change_that_breaks_a_call_is_seen(changed, broken):
    released = parameters(lambda audio, rate=None, *, passes="all": None)
    assert list(broken_calls(released, parameters(changed))) == broken
