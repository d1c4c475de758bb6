"""Every public function, class and method has a docstring, and a function's names each of its arguments."""

import importlib
import inspect
import re
from functools import cached_property

import pytest

from tests.promises.surface import OURS, PACKAGES


def function_of(member):
    if isinstance(member, property):
        return member.fget
    return member.func if isinstance(member, cached_property) else getattr(member, "__func__", member)


def gaps_in_function(name, function, docstring):
    if not docstring:
        yield f"{name} has no docstring"
        return
    for argument in inspect.signature(function).parameters:
        if argument not in ("self", "cls") and not re.search(rf"\b{argument}\b", docstring):
            yield f"{name} does not describe {argument}"


def gaps_in(name, value):
    if inspect.isfunction(value):
        yield from gaps_in_function(name, value, value.__doc__)
    elif inspect.isclass(value):
        if not value.__doc__ or value.__doc__.startswith(f"{value.__name__}("):  # as a dataclass makes one
            yield f"{name} has no docstring"
        for key, member in inspect.getmembers_static(value):
            function = function_of(member)
            is_ours = inspect.isfunction(function) and function.__module__.partition(".")[0] in OURS
            if is_ours and not key.startswith("_"):
                yield from gaps_in_function(f"{name}.{key}", function, inspect.getdoc(function))


@pytest.mark.parametrize("package", PACKAGES)
def test_public_names_are_described_with_their_arguments(package):
    module = importlib.import_module(package)
    assert [gap for name in module.__all__ for gap in gaps_in(name, getattr(module, name))] == []
