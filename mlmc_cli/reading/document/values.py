"""One node to the value that its key asks for."""

import math
from collections.abc import Callable
from typing import Any

from mlmc_cli.reading.document.keys import Key
from mlmc_cli.reading.document.tree import Diagnostics, Node, Unreadable
from mlmc_cli.reading.spelling import find, nearest, parse_count, parse_number, quoted


def read_value(
    node: Node,
    key: Key,
    label: str,
    diagnostics: Diagnostics,
    entry: Callable[[Node, Key, str, Diagnostics], Any] | None = None,
) -> Any:
    """The value, a tuple of values if the node is a list, or None after a fault. `entry` stands in for `read_one`."""
    entry = entry or read_one
    if key.kind == "structure":
        return node
    if not (key.most and isinstance(node.value, list)):
        return entry(node, key, label, diagnostics)
    if not node.value:
        diagnostics.fault(node, f"{label} is an empty list. Give at least one value.")
        return None
    if len(node.value) > key.most:
        diagnostics.fault(node, f"{label} has {len(node.value):,} values, and the limit is {key.most:,}. Give fewer.")
        return None
    warned = len(diagnostics.warnings)
    values = tuple(entry(item, key, f"{label} (value {i})", diagnostics) for i, item in enumerate(node.value, 1))
    diagnostics.keep_one_warning(since=warned)
    return None if None in values else values


def to_number(node: Node) -> float:
    """A finite number. A ValueError continues a sentence that starts with the key."""
    value = _scalar(node)
    if isinstance(value, str):
        try:
            return parse_number(value)
        except ValueError as error:
            raise ValueError(f"= {error}") from None
    if not math.isfinite(value):
        raise ValueError(f"is {'NaN' if math.isnan(value) else 'infinite'}. Give a finite number.")
    return float(value)


def as_tuple(value: Any) -> tuple[Any, ...]:
    """What `read_value` gave, as none, one or many values."""
    if value is None:
        return ()
    return value if isinstance(value, tuple) else (value,)


def has_per_cent(node: Node) -> bool:
    """Whether the value, or any in its list, was written with a per cent sign."""
    if isinstance(node.value, list):
        return any(map(has_per_cent, node.value))
    return isinstance(node.value, str) and ("%" in node.value or "％" in node.value)


def read_one(node: Node, key: Key, label: str, diagnostics: Diagnostics) -> float | str | None:
    """A single value, of the key's kind and within its range. None after a fault."""
    try:
        value = _convert(node, key)
    except ValueError as error:
        diagnostics.fault(node, f"{label} {error}")
        return None
    if not isinstance(value, str) and abs(value) >= key.per_cent_from and not has_per_cent(node):
        advice = f"If you mean {value:g}%, write {value:g}% or {value / 100:g}; if not, write {100 * value:g}%."
        diagnostics.warn(node, f"{label} is {value:g}, which looks like a per cent without its sign. {advice}")
    return value


def _scalar(node: Node) -> str | float:
    """The node's one text or number, or a ValueError that says what it holds instead."""
    value = node.value
    if isinstance(value, Unreadable):
        raise ValueError(value.reason)
    if value is None:
        raise ValueError("has no value. Give it one.")
    if isinstance(value, list):
        raise ValueError("is a list. Give a single value.")
    if isinstance(value, dict):
        if value and all(name[:1].isdigit() for name in value):
            raise ValueError("has values by time, but takes no curve. Give it without the times.")
        raise ValueError("has keys of its own. Give it a value, and check the indentation below it.")
    return value


def _convert(node: Node, key: Key) -> float | str:
    value = _scalar(node)
    if key.kind == "formula":
        return str(value)
    if key.names:
        if name := find(str(value), key.names):
            return name
        if key.kind == "name" or str(value)[:1].isalpha():
            guess = nearest(str(value), key.names)
            choices = ", ".join(key.names if key.kind == "name" else ("a number", *key.names))
            question = f" Did you mean {guess}?" if guess else ""
            raise ValueError(f"cannot be {quoted(str(value))}.{question} Give one of: {choices}.")
    number = _to_count(value) if key.kind == "count" else to_number(node)
    _check_range(number, key)
    return number


def _to_count(value: str | float) -> int:
    if isinstance(value, float) and 2**53 < abs(value) < math.inf:
        raise ValueError(f"is the float {value!r}, too large to be exact. Give an integer.")
    try:
        return parse_count(value if isinstance(value, str) else repr(value))
    except ValueError as error:
        raise ValueError(f"= {error}") from None


def _check_range(number: float, key: Key) -> None:
    if key.low <= number <= key.high and (number > 0 or not key.positive):
        return
    if key.positive:
        wanted = "a number above 0"
    elif key.high == math.inf:
        wanted = f"a number of at least {key.low}"
    else:
        wanted = f"a {'whole ' if key.kind == 'count' else ''}number from {key.low} to {key.high:,}"
    if key.high == 1 and abs(number) <= 100:
        wanted += f", or write {number:g}% if it is a per cent"
    raise ValueError(f"is {quoted(str(number).removesuffix('.0'))[1:-1]}. Give {wanted}.")
