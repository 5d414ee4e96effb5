"""A Python mapping to a document."""

import os
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from numbers import Integral, Real

from mlmc_cli.errors import ConfigError
from mlmc_cli.reading.document.tree import Node, Unreadable, Value
from mlmc_cli.reading.limits import MAX_MAPPING_VALUES, MAX_NESTING


def read_mapping(mapping: object) -> Node:
    return _Copier().node(mapping, 0)


def _text(value: object) -> str:
    """A date is written as its ISO form, and a span of time as a tenor."""
    return f"{value / timedelta(1):.15f}".rstrip("0").rstrip(".") + "D" if isinstance(value, timedelta) else str(value)


class _Copier:
    def __init__(self) -> None:
        self.values = 0

    def node(self, value: object, depth: int) -> Node:
        return Node(value if type(value) is float else self.value(value, depth), "")

    def make_room(self, values: int, depth: int) -> None:
        if depth >= MAX_NESTING:
            raise ConfigError(f"The config is nested more than {MAX_NESTING} deep, or contains itself. Flatten it.")
        if self.values + values > MAX_MAPPING_VALUES:
            raise ConfigError(f"The config has more than {MAX_MAPPING_VALUES:,} values. Give fewer.")

    def value(self, value: object, depth: int) -> Value:
        if value is None:
            return None
        if isinstance(value, str):
            return str.__str__(value)
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, date | timedelta):
            return _text(value)
        if isinstance(value, os.PathLike):
            return os.fsdecode(value)
        if isinstance(value, Mapping | Sequence) and not isinstance(value, bytes | bytearray):
            self.make_room(len(value), depth)
            self.values += len(value)
            if isinstance(value, Mapping):
                return {_text(key): self.node(item, depth + 1) for key, item in value.items()}
            return [self.node(item, depth + 1) for item in value]
        if isinstance(value, Real) and type(value).__name__ != "timedelta64":  # which passes for an integer
            try:
                number = float(value)
            except (OverflowError, TypeError):
                return Unreadable("cannot be held in a float. Give a plain number below 1.8e308.")
            return int(value) if isinstance(value, Integral) else number
        if hasattr(value, "__array__"):
            import numpy as np

            array = np.asanyarray(value)
            if array.dtype.kind in "iufUOMm":
                self.make_room(array.size, depth)
                if array.dtype.kind in "Mm" and np.datetime_data(array.dtype)[0] not in ("Y", "M"):
                    array = array.astype(f"{array.dtype.kind}8[us]")  # the finest that becomes a Python time
                elif array.dtype.kind in "Mm":
                    array = array.astype(str)
                return self.value(array.tolist(), depth + 1)
        return Unreadable(f"is of type {type(value).__name__}. Give a number, a text or a list.")
