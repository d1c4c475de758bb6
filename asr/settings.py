"""Frozen settings from the plain values of a TOML or JSON file, with every name and type checked."""

import difflib
import math
import types
from collections.abc import Mapping
from dataclasses import MISSING, asdict, fields, is_dataclass
from typing import (
    TYPE_CHECKING,
    Any,
    Literal,
    TypeGuard,
    TypeVar,
    Union,
    cast,
    get_args,
    get_origin,
    get_type_hints,
)

from decoder import FormatError

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Settings = TypeVar("Settings")

LARGEST_WHOLE_NUMBER = 2**31 - 1  # kernels take them as C integers
_NAMES = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}


def settings_from(kind: type[Settings], values: object, where: str) -> Settings:
    """`where` is the dotted name of the table, for messages. TOML has no null, so false stands for None."""
    return cast(Settings, _convert(kind, values, where))


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Tables are merged name by name; any other value replaces the one before."""
    result = dict(base)
    for name, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(base.get(name), Mapping)
        result[name] = merged(base[name], value) if both_tables else value
    return result


def check_names(values: object, known: list[str], where: str) -> Mapping[str, Any]:
    if not isinstance(values, Mapping):
        raise FormatError(f"{where} must be a table.")
    for name in values:
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            remedy = f"Did you mean {close[0]}?" if close else f"Use one of: {', '.join(known)}."
            raise FormatError(f"{where + '.' if where else ''}{name} is not a setting. {remedy}")
    return values


def _convert(kind: Any, value: Any, where: str) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, types.UnionType):
        return _convert_union(arguments, value, where)
    if is_dataclass(kind):
        return _convert_table(kind, value, where)
    if origin is Literal:
        if value not in arguments:
            raise FormatError(f"{where} is {value!r}. Use one of: {', '.join(map(str, arguments))}.")
        return value
    if origin is tuple:
        if not isinstance(value, list | tuple):
            raise FormatError(f"{where} must be a list in square brackets.")
        return tuple(_convert(arguments[0], member, where) for member in value)
    if type(value) is int and abs(value) > LARGEST_WHOLE_NUMBER:
        raise FormatError(f"{where} is too large. Use at most {LARGEST_WHOLE_NUMBER:,}.")
    if kind is float and type(value) in (int, float) and not math.isnan(value):
        return float(value)
    if type(value) is not kind or kind is float:
        raise FormatError(f"{where} is {value!r}, but must be {_NAMES[kind]}.")
    return value


def _convert_union(choices: tuple[Any, ...], value: Any, where: str) -> Any:
    if types.NoneType in choices and (value is None or value is False):
        return None
    *others, last = (choice for choice in choices if choice is not types.NoneType)
    for choice in others:
        try:
            return _convert(choice, value, where)
        except FormatError:
            continue
    return _convert(last, value, where)


def _is_settings(value: object) -> TypeGuard["DataclassInstance"]:
    return is_dataclass(value)


def _convert_table(kind: Any, value: object, where: str) -> Any:
    hints = get_type_hints(kind)
    table = check_names(value, [field.name for field in fields(kind)], where)
    for field in fields(kind):
        if field.name not in table and field.default is MISSING and field.default_factory is MISSING:
            raise FormatError(f"{where} needs a {field.name}.")
    # A table within a table changes that field's default, which may differ from its class's.
    defaults = {field.name: asdict(field.default) for field in fields(kind) if _is_settings(field.default)}
    converted = {
        name: _convert(hints[name], member, f"{where}.{name}")
        for name, member in merged(defaults, table).items()
    }
    try:
        return kind(**converted)
    except ValueError as error:
        raise FormatError(f"{where}: {error}") from error
