"""A config in a grid of variants: `--over KEY=VALUES`."""

import itertools
import math
import os
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import replace
from typing import Any

from mlmc_cli.config.loader import Override, build, read
from mlmc_cli.config.overrides import with_value
from mlmc_cli.config.types import Config
from mlmc_cli.errors import ConfigError
from mlmc_cli.reading.document.mapping_reader import read_mapping
from mlmc_cli.reading.document.tree import Diagnostics, Node
from mlmc_cli.reading.document.yaml_reader import read_yaml_argument
from mlmc_cli.reading.limits import MAX_NESTING
from mlmc_cli.reading.spelling import fold, parse_count, parse_number, quoted

MOST_POINTS = 10_000  # all are held in memory, and all are checked before the first is priced
_MOST_FAULTS = 5  # values that are reported; the rest mostly fail alike
_EXAMPLE = "Write it like option.strike=90,100,110 or option.strike=80:120:9."

Over = Sequence[tuple[str, Any]]  # each key with its values: a text as on the command line, or any list


def split_over(arguments: Iterable[str]) -> Over:
    """The key and the text of the values in each `KEY=VALUES`."""
    over = []
    for argument in arguments:
        key, equals, values = argument.partition("=")
        if not equals:
            raise ConfigError(f"--over {quoted(argument)} is not KEY=VALUES. {_EXAMPLE}")
        over.append((key.strip(), values))
    return over


def variants(
    source: str | os.PathLike[str] | Mapping[str, Any], overrides: Sequence[Override], over: Over
) -> list[tuple[dict[str, Any], Config]]:
    """Each point's values and config. The last key changes fastest. A fault in any point refuses them all."""
    axes = _axes(over)
    name, root, diagnostics = read(source, overrides)
    diagnostics.raise_faults()
    points: list[tuple[dict[str, Any], Config]] = []
    faults: dict[str, None] = {}  # distinct, and in order
    for nodes in itertools.product(*axes.values()):
        document = root
        for key, node in zip(axes, nodes, strict=True):
            document = _with_value(document, key, node)
        try:
            config = build(name, document, Diagnostics())
        except ConfigError as error:
            faults |= dict.fromkeys(_located(str(error), nodes) if points else str(error).splitlines())
            if len(faults) >= _MOST_FAULTS:
                break
        else:
            config = replace(config, warnings=(*diagnostics.warnings, *config.warnings))
            points.append(({key: _shown(node) for key, node in zip(axes, nodes, strict=True)}, config))
    if faults:
        raise ConfigError("\n".join(faults))
    return points


def _axes(over: Over) -> dict[str, list[Node]]:
    """Each key's values, if no key is repeated and the grid is within the limit."""
    axes = {key: _values(key, values) for key, values in over}
    distinct = {key if "parameters" in key else fold(key) for key in axes}  # the user's own names keep their case
    if len(distinct) < len(over):
        raise ConfigError("A key is swept twice. Give each key once, with all of its values.")
    count = math.prod(map(len, axes.values()))
    if count > MOST_POINTS:
        raise ConfigError(f"The grid has {count:,} points, and the limit is {MOST_POINTS:,}. Give fewer values.")
    return axes


def _located(message: str, nodes: Sequence[Node]) -> list[str]:
    """The message's lines, each naming the point. A swept maturity may be at fault where the message names a date."""
    origins = [node.origin for node in nodes]
    return [x if x.startswith(tuple(origins)) else f"{' '.join(origins)}: {x}" for x in message.splitlines()]


def _with_value(document: Node, key: str, value: Node) -> Node:
    diagnostics = Diagnostics()
    changed = with_value(document, key, value, diagnostics)
    diagnostics.raise_faults()
    return changed


def _values(key: Any, values: Any) -> list[Node]:
    """From a range or a list as text, or from any Python sequence."""
    if not isinstance(key, str) or not all(map(str.strip, key.split("."))) or not 0 < key.count(".") < MAX_NESTING:
        raise ConfigError(f"--over {key!r:.60} is not section.key. {_EXAMPLE}")
    if isinstance(values, str):
        nodes = _range(key, values) or [_from_text(key, text) for text in _items(key, values)]
    elif (
        isinstance(values, Iterable)
        and not isinstance(values, Mapping | Set | bytes)
        and getattr(values, "ndim", 1) > 0
    ):
        nodes = [_from_python(key, value) for value in itertools.islice(values, MOST_POINTS + 1)]
    else:
        raise ConfigError(f"The values of {key} must be a list, such as [90, 100], not {values!r:.60}.")
    if not nodes:
        raise ConfigError(f"{key} has no values to be swept over. Give at least one.")
    return nodes


def _origin(key: str, value: object) -> str:
    return f"--over {quoted(f'{key}={value}')[1:-1]}"


def _from_python(key: str, value: Any) -> Node:
    return Node(read_mapping(value).value, _origin(key, value))


def _from_text(key: str, text: str) -> Node:
    """As `--set` reads it."""
    diagnostics = Diagnostics()
    node = read_yaml_argument(text, _origin(key, text), diagnostics)
    diagnostics.raise_faults()
    return node


def _range(key: str, text: str) -> list[Node]:
    """Empty unless the text is meant as `first:last:count`."""
    if ":" not in text or any(sign in text for sign in "{[(\\"):
        return []
    parts = text.split(":")
    if len(parts) != 3 or "," in text:
        raise ConfigError(f"{_origin(key, text)}: a range is first:last:count, and stands alone. {_EXAMPLE}")
    try:
        first = parse_number(parts[0])
        last = parse_number(parts[1])
        count = parse_count(parts[2])
    except ValueError as error:
        raise ConfigError(f"{_origin(key, text)}: in first:last:count, {error}") from None
    fewest = 1 if first == last else 2
    if not fewest <= count <= MOST_POINTS:
        raise ConfigError(
            f"{_origin(key, text)}: the count of first:last:count must be from 2 to {MOST_POINTS:,}. It is no step."
        )
    size = max(abs(first), abs(last))
    digits = 14 - math.floor(math.log10(size)) if size else 0  # so that 0.1:0.3:3 has 0.2, and not its neighbour
    inner = (round(first + (last - first) * i / (count - 1), digits) for i in range(1, count - 1))
    return [_from_python(key, _int_if_whole(x)) for x in (first, *inner, last)[:count]]


def _items(key: str, text: str) -> list[str]:
    """Commas within brackets belong to a value."""
    items = [""]
    depth = 0
    for character in text:
        if character in "([{":
            depth += 1
        elif character in ")]}":
            depth -= 1
        if character == "," and not depth:
            items.append("")
        else:
            items[-1] += character
    items = [item.strip() for item in items]
    if not all(items):
        raise ConfigError(f"{_origin(key, text)}: a value is empty. {_EXAMPLE}")
    return items


def _int_if_whole(number: float) -> float:
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _shown(node: Node) -> Any:
    """A number where it is one, and otherwise text."""
    if isinstance(node.value, list):
        return f"[{', '.join(str(_shown(item)) for item in node.value)}]"
    if isinstance(node.value, dict):
        return f"{{{', '.join(f'{key}: {_shown(item)}' for key, item in node.value.items())}}}"
    if not isinstance(node.value, str):
        return node.value
    try:
        return int(node.value) if node.value.isdecimal() else _int_if_whole(parse_number(node.value))
    except ValueError:
        return node.value
