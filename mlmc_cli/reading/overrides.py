"""`--set section.key=value` applied to a document."""

from mlmc_cli.reading.document import BLANK, Findings, Node
from mlmc_cli.reading.limits import MAX_NESTING
from mlmc_cli.reading.spelling import find, fold, quoted
from mlmc_cli.reading.yaml_reader import read_yaml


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
    except TypeError:
        findings.fault(value, f"{quoted(key)} lies inside a value that has no keys. Set the whole value or list.")
        return root


def replaced(node: Node, path: list[str], value: Node, exact: bool = False) -> Node:
    """A copy, since an alias may share the original. The names of parameters must match exactly."""
    if not path:
        return value
    if node.value is None or node.value is BLANK:
        node = Node({}, node.origin, node.line)
    if not isinstance(node.value, dict):
        raise TypeError
    name = path[0] if exact else find(path[0], node.value) or path[0]
    child = node.value.get(name, Node(None, value.origin))
    entries = {**node.value, name: replaced(child, path[1:], value, exact=fold(name) == "parameters")}
    return Node(entries, node.origin, node.line)
