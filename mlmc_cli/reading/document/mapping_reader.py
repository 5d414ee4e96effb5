"""A Python mapping to a document."""

import os
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from numbers import Integral, Real
from typing import Any

from mlmc_cli.errors import ConfigError
from mlmc_cli.reading.document.tree import Node, Unreadable, Value
from mlmc_cli.reading.limits import MAX_MAPPING_VALUES, MAX_NESTING
from mlmc_cli.reading.spelling import fold
from mlmc_cli.reading.time_spelling import time_or_none

_KEYS_OF_CURVES = ("rate", "dividend", "sigma", "cashdividends")
_TIME_ARRAYS = "Mm"  # NumPy's kinds of dates and of spans of time
_READABLE_ARRAYS = "iufUO" + _TIME_ARRAYS  # and of integers, floats, texts and objects


def read_mapping(mapping: object) -> Node:
    """A tree of nodes with a copy of the mapping, or of any value within one."""
    return _Copier().node(mapping, 0)


def _text(value: object) -> str:
    """A date is written as its ISO form, and a span of time as a tenor."""
    if isinstance(value, timedelta):
        days = f"{value / timedelta(days=1):.15f}".rstrip("0").rstrip(".")
        return f"{days}D"
    return str(value)


def _curve_or_same(key: object, value: object) -> object:
    """Under a key that takes curves, a pandas Series that is indexed by times is a mapping. Elsewhere it is a list."""
    if fold(str(key)) not in _KEYS_OF_CURVES:
        return value
    if isinstance(value, list | tuple):
        return [_series_as_curve(item) for item in value]
    return _series_as_curve(value)


def _series_as_curve(value: Any) -> object:
    if getattr(value, "ndim", None) != 1 or not hasattr(value, "items"):
        return value
    pillars = {_text(label): item for label, item in value.items()}
    are_times = all(time_or_none(name) is not None for name in pillars)
    is_numbered = all(name.isdigit() for name in pillars)  # as pandas does by default
    return pillars if are_times and not is_numbered and len(pillars) == len(value) else value


class _Copier:
    """Copies Python values into nodes, and counts them against the limits."""

    def __init__(self) -> None:
        self.values = 0

    def node(self, value: object, depth: int) -> Node:
        return Node(value if type(value) is float else self.value(value, depth), "")

    def check_limits(self, values: int, depth: int) -> None:
        if depth >= MAX_NESTING:
            raise ConfigError(f"The config is nested more than {MAX_NESTING} deep, or contains itself. Flatten it.")
        if self.values + values > MAX_MAPPING_VALUES:
            raise ConfigError(f"The config has more than {MAX_MAPPING_VALUES:,} values. Give fewer.")

    def value(self, value: object, depth: int) -> Value:
        if value is None:
            return None
        if isinstance(value, str):
            return str.__str__(value)  # a plain text, also of an enum or a NumPy string
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, date | timedelta):
            return _text(value)
        if isinstance(value, os.PathLike):
            return os.fsdecode(value)
        if isinstance(value, Mapping | Sequence) and not isinstance(value, bytes | bytearray):
            self.check_limits(len(value), depth)
            self.values += len(value)
            if isinstance(value, Mapping):
                return {_text(key): self.node(_curve_or_same(key, item), depth + 1) for key, item in value.items()}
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
            if array.dtype.kind in _READABLE_ARRAYS:
                self.check_limits(array.size, depth)
                if array.dtype.kind in _TIME_ARRAYS:
                    unit, _ = np.datetime_data(array.dtype)
                    # Microseconds are the finest unit that becomes a Python time. Years and months become none.
                    array = array.astype(str if unit in ("Y", "M") else f"{array.dtype.kind}8[us]")
                return self.value(array.tolist(), depth + 1)
        return Unreadable(f"is of type {type(value).__name__}. Give a number, a text or a list.")
