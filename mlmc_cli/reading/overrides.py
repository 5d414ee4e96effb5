"""`--set section.key=value` applied to a document."""

from mlmc_cli.reading.calendar import time_or_none
from mlmc_cli.reading.document import BLANK, Findings, Node
from mlmc_cli.reading.limits import MAX_NESTING
from mlmc_cli.reading.spelling import find, fold, quoted
from mlmc_cli.reading.yaml_reader import read_yaml

NAMED = ("equations", "start", "variables", "set", "tables", "parameters")  # keys that hold the user's own names


def apply_override(root: Node, override: str, findings: Findings) -> Node:
    """The document with one value replaced."""
    origin = f"--set {quoted(override)[1:-1]}"
    key, equals, text = override.partition("=")
    path = [part.strip() for part in key.split(".")]
    if not equals or not all(path) or len(path) > MAX_NESTING:
        findings.fault(Node(None, origin), "this is not section.key=value. Write it like --set sde.sigma=0.3.")
        return root
    text = text.strip()
    # YAML would take the minus of `- a * S` for the mark of a list, and drop it.
    value = Node(text, origin) if text[:2] in ("- ", "-\t") else read_yaml(text, origin, findings, numbered=False)
    try:
        return replaced(root, path, value)
    except LookupError as error:
        findings.fault(value, f"{quoted(key)} {error}")
        return root


def replaced(node: Node, path: list[str], value: Node, exact: bool = False) -> Node:
    """A copy, since an alias may share the original. A LookupError continues a sentence that starts with the path.

    An entry of a list is counted from 1, a pillar is found by its time, and the user's own names must match exactly.
    """
    if not path:
        return value
    if node.value is None or node.value is BLANK:
        node = Node({}, node.origin, node.line)
    if isinstance(node.value, list):
        items = list(node.value)
        if path[0] not in map(str, range(1, len(items) + 1)):
            raise LookupError(f"lies inside a list. Name an entry from 1 to {len(items)}, or set the whole list.")
        i = int(path[0]) - 1
        items[i] = replaced(items[i], path[1:], value)
        return Node(items, node.origin, node.line)
    if not isinstance(node.value, dict):
        raise LookupError("lies inside a value that has no keys. Set the whole value or list.")
    if not exact and (time := time_or_none(written := ".".join(path))) is not None:
        name, rest = next((pillar for pillar in node.value if time_or_none(pillar) == time), written), []
    else:
        name, rest = path[0] if exact else find(path[0], node.value) or path[0], path[1:]
    child = node.value.get(name, Node(None, value.origin))
    entries = {**node.value, name: replaced(child, rest, value, exact=not exact and fold(name) in NAMED)}
    return Node(entries, node.origin, node.line)
