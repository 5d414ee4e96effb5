"""`--set section.key=value` applied to a document."""

from typing import Any

from mlmc_cli.reading.csv.date_list import read_dates_file
from mlmc_cli.reading.csv.request import TABLE_KEYS, names_data_file, open_request
from mlmc_cli.reading.csv.table import RawTable, read_raw_table
from mlmc_cli.reading.document.mapping_reader import read_mapping
from mlmc_cli.reading.document.source import Source
from mlmc_cli.reading.document.tree import BLANK, Diagnostics, Node, Value
from mlmc_cli.reading.document.yaml_reader import read_yaml_argument
from mlmc_cli.reading.limits import MAX_NESTING
from mlmc_cli.reading.spelling import find, fold, quoted
from mlmc_cli.reading.time_spelling import time_or_none

_KEYS_OF_NAMES = ("equations", "start", "variables", "set", "tables", "parameters", "where")
_KEYS_OF_DATES = ("dates", "calendar")
_LISTS_OF_A_TABLE = ("rows", "columns", "values")


def apply_override(root: Node, override: str | tuple[str, Any], diagnostics: Diagnostics) -> Node:
    """The document with one value replaced."""
    if not isinstance(override, str):
        return _apply_python_value(root, *override, diagnostics)
    origin = f"--set {quoted(override)[1:-1]}"
    key, equals, text = override.partition("=")
    path = [part.strip() for part in key.split(".")]
    if not equals or not all(path) or len(path) > MAX_NESTING:
        diagnostics.fault(Node(None, origin), "this is not section.key=value. Write it like --set sde.sigma=0.3.")
        return root
    return with_value(root, key, read_yaml_argument(text.strip(), origin, diagnostics), diagnostics)


def _apply_python_value(root: Node, key: str, value: Any, diagnostics: Diagnostics) -> Node:
    """A text is read as `--set` reads it, and any other value as in a mapping."""
    origin = f"overrides[{quoted(key)}]"
    path = [part.strip() for part in key.split(".")]
    if not all(path) or len(path) > MAX_NESTING:
        diagnostics.fault(Node(None, origin), 'this is not section.key. Write it like {"sde.sigma": 0.3}.')
        return root
    if isinstance(value, str):
        return with_value(root, key, read_yaml_argument(value.strip(), origin, diagnostics), diagnostics)
    entries = read_mapping({path[-1]: value}).value  # under its key, which tells a curve from a list
    assert isinstance(entries, dict)
    return with_value(root, key, Node(entries[path[-1]].value, origin), diagnostics)


def with_value(root: Node, key: str, value: Node, diagnostics: Diagnostics) -> Node:
    """The document with the value at a key such as `sde.rate.1Y`. A key that leads nowhere is a fault."""
    path = [part.strip() for part in key.split(".")]
    source = Source(root.origin, diagnostics, vocabulary={}, synonyms={}, unsupported={})
    try:
        return replaced(root, path, value, source)
    except LookupError as error:
        diagnostics.fault(value, f"{quoted(key)} {error}")
        return root


def replaced(
    node: Node, path: list[str], value: Node, source: Source | None = None, above: tuple[str, ...] = ()
) -> Node:
    """A copy of the node with `value` at the path: an alias may share the original.

    An entry of a list is counted from 1, a pillar is found by its time, and the user's own names must match exactly.
    With a `source`, the path may lead into a file. `above` is the path so far. A LookupError continues a sentence
    that starts with the path.
    """
    if not path:
        return value
    if node.value is None or node.value is BLANK:
        node = Node({}, node.origin, node.line)
    if source and above and not _holds_names(above) and names_data_file(source, node):
        node = _opened(source, node, above, path, value)
    if isinstance(node.value, list):
        items = list(node.value)
        for i, rest in _entries(items, path):
            items[i] = replaced(items[i], rest, value, source, (*above, str(i + 1)))
        return Node(items, node.origin, node.line)
    if not isinstance(node.value, dict):
        raise LookupError("lies inside a value that has no keys. Set the whole value or list.")
    name, rest = _next_key(node.value, path, above)
    child = replaced(node.value.get(name, Node(None, value.origin)), rest, value, source, (*above, name))
    return Node({**node.value, name: child}, node.origin, node.line)


def _next_key(entries: dict[str, Node], path: list[str], above: tuple[str, ...]) -> tuple[str, list[str]]:
    """The key that the path leads to, as `entries` spell it if they have it, and the rest of the path."""
    if _holds_names(above):
        return path[0], path[1:]
    written = ".".join(path)  # a pillar such as 0.5 has a point of its own
    time = time_or_none(written)
    if time is not None:
        return next((pillar for pillar in entries if time_or_none(pillar) == time), written), []
    return find(path[0], entries) or path[0], path[1:]


def _holds_names(path: tuple[str, ...]) -> bool:
    """Whether the keys under this path are the user's own names. A parameter may itself be called `start`."""
    return bool(path) and fold(path[-1]) in _KEYS_OF_NAMES and not _holds_names(path[:-1])


def _entries(items: list[Node], path: list[str]) -> list[tuple[int, list[str]]]:
    """Those that the path leads to, each with the rest of it. A tenor or a date leads to each curve of a list."""
    if path[0] in map(str, range(1, len(items) + 1)):
        return [(int(path[0]) - 1, path[1:])]
    if items and not path[0].isdigit() and time_or_none(".".join(path)) is not None:
        return [(i, path) for i in range(len(items))]
    raise LookupError(f"lies inside a list. Name an entry from 1 to {len(items)}, or set the whole list.")


def _opened(source: Source, node: Node, above: tuple[str, ...], path: list[str], value: Node) -> Node:
    """A file, as a value that the path can enter.

    A path to an entry of a table or of dates needs them as the config would have them. Any other adds a key to
    `{file: ...}`, such as `unit` or a curve's pillar.
    """
    label = ".".join(above)
    if fold(above[-1]) == "correlation":
        raise LookupError("lies inside a correlation file. Change the file, or set the whole matrix.")
    content = None
    if _holds_names(above[:-1]) and fold(path[0]) in _LISTS_OF_A_TABLE and (path[1:] or isinstance(value.value, list)):
        request = open_request(source, node, label, TABLE_KEYS)
        if request and (table := read_raw_table(request)):
            content = _as_inline_table(table, node)
    elif fold(above[-1]) in _KEYS_OF_DATES and not find(path[0], TABLE_KEYS):
        if dates := read_dates_file(source, node, label):
            content = Node(dates, node.origin, node.line)
    elif isinstance(node.value, dict):
        content = node
    else:
        content = Node({"file": node}, node.origin, node.line)
    if content is None:
        raise LookupError("lies inside a file that is faulty. Correct it first.")
    return content


def _as_inline_table(table: RawTable, place: Node) -> Node:
    def node(value: Value) -> Node:
        return Node(value, place.origin, place.line)

    values = [node(row) if table.columns else row[0] for row in table.values]
    lists = {"rows": table.rows, "columns": table.columns, "values": values}
    return node({name: node(items) for name, items in lists.items() if items})
