"""Declaring a setting that was added after stages had been stored without it."""

from dataclasses import field
from typing import TypeVar

Value = TypeVar("Value")


def later_setting(default: Value) -> Value:
    """A dataclass's field that `training.run.key_of` leaves out while it has this default."""
    return field(default=default, metadata={"keyed_when_set": True})
