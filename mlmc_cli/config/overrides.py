"""`--set section.key=value` applied to a document."""

from mlmc_cli.reading.calendar.notation import time_or_none
from mlmc_cli.reading.document.files import names_file, open_file
from mlmc_cli.reading.document.sections import Source
from mlmc_cli.reading.document.tree import BLANK, Diagnostics, Node
from mlmc_cli.reading.document.yaml_reader import read_yaml
from mlmc_cli.reading.limits import MAX_NESTING
from mlmc_cli.reading.spelling import find, fold, quoted
from mlmc_cli.reading.tabular.table_csv import read_column, read_grid

NAMED = ("equations", "start", "variables", "set", "tables", "parameters")  # keys that hold the user's own names


def apply_override(root: Node, override: str, diagnostics: Diagnostics) -> Node:
    """The document with one value replaced."""
    origin = f"--set {quoted(override)[1:-1]}"
    key, equals, text = override.partition("=")
    path = [part.strip() for part in key.split(".")]
    if not equals or not all(path) or len(path) > MAX_NESTING:
        diagnostics.fault(Node(None, origin), "this is not section.key=value. Write it like --set sde.sigma=0.3.")
        return root
    text = text.strip()
    # YAML would take the minus of `- a * S` for the mark of a list, and drop it.
    value = Node(text, origin) if text[:2] in ("- ", "-\t") else read_yaml(text, origin, diagnostics, numbered=False)
    try:
        return replaced(root, path, value, Source(root.origin, diagnostics, {}, {}, {}))
    except LookupError as error:
        diagnostics.fault(value, f"{quoted(key)} {error}")
        return root


def replaced(
    node: Node, path: list[str], value: Node, source: Source | None = None, above: tuple[str, ...] = ()
) -> Node:
    """A copy, since an alias may share the original. A LookupError continues a sentence that starts with the path.

    An entry of a list is counted from 1, a pillar is found by its time, and the user's own names must match exactly.
    With a `source`, the path may lead into a file. `above` is the path so far.
    """
    if not path:
        return value
    if node.value is None or node.value is BLANK:
        node = Node({}, node.origin, node.line)
    if source and above and names_file(source, node):
        node = _content(source, node, above)
    if isinstance(node.value, list):
        items = list(node.value)
        for i, rest in _entries(items, path):
            items[i] = replaced(items[i], rest, value, source, (*above, str(i + 1)))
        return Node(items, node.origin, node.line)
    if not isinstance(node.value, dict):
        raise LookupError("lies inside a value that has no keys. Set the whole value or list.")
    exact = _holds_names(above)
    if not exact and (time := time_or_none(written := ".".join(path))) is not None:
        name, rest = next((pillar for pillar in node.value if time_or_none(pillar) == time), written), []
    else:
        name, rest = path[0] if exact else find(path[0], node.value) or path[0], path[1:]
    child = replaced(node.value.get(name, Node(None, value.origin)), rest, value, source, (*above, name))
    return Node({**node.value, name: child}, node.origin, node.line)


def _holds_names(path: tuple[str, ...]) -> bool:
    return bool(path) and fold(path[-1]) in NAMED and not _holds_names(path[:-1])


def _entries(items: list[Node], path: list[str]) -> list[tuple[int, list[str]]]:
    """Those that the path leads to, each with the rest of it. A tenor or a date leads to each curve of a list."""
    if path[0] in map(str, range(1, len(items) + 1)):
        return [(int(path[0]) - 1, path[1:])]
    if items and not path[0].isdigit() and time_or_none(".".join(path)) is not None:
        return [(i, path) for i in range(len(items))]
    raise LookupError(f"lies inside a list. Name an entry from 1 to {len(items)}, or set the whole list.")


def _content(source: Source, node: Node, path: tuple[str, ...]) -> Node:
    """A file of dates, a table or a curve, as it would be written in the config."""
    if fold(path[-1]) == "correlation":
        raise LookupError("lies inside a correlation file. Change the file, or set the whole matrix.")
    file, place = open_file(source, node, ".".join(path)), (node.origin, node.line)
    if file and fold(path[-1]) == "dates":
        if dates := read_column(file):
            return Node(dates, *place)
    elif file and (grid := read_grid(file)):
        if _holds_names(path[:-1]):
            values = [Node(row, *place) if grid.columns else row[0] for row in grid.values]
            lists = {"rows": grid.rows, "columns": grid.columns, "values": values}
            return Node({name: Node(items, *place) for name, items in lists.items() if items}, *place)
        curve = {str(time.value): row[0] for time, row in zip(grid.rows, grid.values, strict=True)}
        if len(curve) == len(grid.rows) and not grid.columns:
            return Node(curve, *place)
    raise LookupError("lies inside a file that is faulty. Correct it first.")
