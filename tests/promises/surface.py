"""The public surface as plain data.

At a release: python -m tests.promises.surface > tests/promises/COMMIT.json
"""

import dataclasses
import enum
import importlib
import inspect
import json
import re

import typer

import asr.cli

PACKAGES = (
    "adaptation",
    "asr",
    "asr.aligning",
    "asr.corpus",
    "asr.formats",
    "asr.scoring",
    "decoder",
    "decoder.lattice",
    "decoder.lm",
    "decoder.model",
    "decoder.search",
    "frontend",
    "training.discriminative",
    "training.lm",
    "training.mllt",
    "training.network",
)
OURS = {name.partition(".")[0] for name in PACKAGES}
SPECIAL_METHODS = ("__add__", "__sub__", "__len__", "__getitem__", "__iter__", "__enter__", "__call__")


def parameters(function):
    """Each one's name, kind and default. A default that is not a plain value is only said to be there."""

    def default(parameter):
        if parameter.default is parameter.empty:
            return None
        plain = isinstance(parameter.default, str | int | float | None) or parameter.default == ()
        return repr(parameter.default) if plain else "..."

    try:
        signature = inspect.signature(function)
    except ValueError:  # an exception that adds nothing to a built-in one
        return []
    return [[each.name, each.kind.name, default(each)] for each in signature.parameters.values()]


def members(cls):
    names = {field.name for field in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
    for base in cls.__mro__:
        if base.__module__.partition(".")[0] in OURS:
            names |= vars(base).keys()
            source = inspect.getsource(base) if "__init__" in vars(base) else ""
            names |= set(re.findall(r"self\.(\w+)(?=[\w., ]*(?::[^=\n]+)? = )", source))
    return sorted(name for name in names if not name.startswith("_") or name in SPECIAL_METHODS)


def python_surface():
    """The parameters of each name; None for one that cannot be called."""
    surface = {}
    for package in PACKAGES:
        module = importlib.import_module(package)
        for name in module.__all__:
            value = getattr(module, name)
            is_class = inspect.isclass(value)
            takes_arguments = inspect.isfunction(value) or (is_class and not issubclass(value, enum.Enum))
            surface[f"{package}.{name}"] = parameters(value) if takes_arguments else None
            for member in members(value) if is_class else ():
                method = getattr(value, member, None)
                is_method = inspect.isfunction(method) or inspect.ismethod(method)
                surface[f"{package}.{name}.{member}"] = parameters(method) if is_method else None
    return surface


def command_surface():
    """For each option, and each argument by its place: whether it is required, is a flag, or repeats."""
    surface = {}

    def visit(path, command):
        surface[path] = None
        places = iter(range(1, 100))
        for parameter in command.params:
            is_option = parameter.param_type_name == "option"
            names = [*parameter.opts, *parameter.secondary_opts] if is_option else [f"#{next(places)}"]
            for name in names:
                surface[f"{path} {name}"] = {
                    "required": parameter.required,
                    "flag": getattr(parameter, "is_flag", False),
                    "repeats": parameter.multiple or parameter.nargs == -1,
                }
        for name, inner in getattr(command, "commands", {}).items():
            visit(f"{path} {name}", inner)

    visit("asr", typer.main.get_command(asr.cli._application(asr.cli.COMMANDS)))
    return surface


if __name__ == "__main__":
    rows = {**python_surface(), **command_surface()}
    print("{\n" + ",\n".join(f"{json.dumps(name)}: {json.dumps(row)}" for name, row in rows.items()) + "\n}")
