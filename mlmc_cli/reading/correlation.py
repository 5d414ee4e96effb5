"""`basket.correlation` in its three forms: one number, a matrix, or the path of a CSV file."""

import os
import re

from mlmc_cli.reading.document import Node
from mlmc_cli.reading.keys import CORRELATION
from mlmc_cli.reading.limits import MAX_ASSETS, MAX_CSV_BYTES
from mlmc_cli.reading.sections import Section
from mlmc_cli.reading.spelling import quoted
from mlmc_cli.reading.text import read_text
from mlmc_cli.reading.values import read_value, to_number

Matrix = tuple[tuple[float, ...], ...]

_MAX_PATH = 4096
_LIKE_A_NUMBER = r"(?i)[-+−–“‘\s]*(\.?nan|\.?inf|[.,]?\d[-+−\de.．,;%％/_\s”’]*)"


def read_correlation(basket: Section, name: str) -> float | Matrix | None:
    """The number or the valid matrix, or None if it is faulty."""
    node, config_path = basket.nodes[name], basket.source.path
    if isinstance(node.value, list):
        return _read_inline(basket, node, node.value)
    if isinstance(node.value, str) and not re.fullmatch(_LIKE_A_NUMBER, node.value[:_MAX_PATH]):
        folder = os.path.dirname(config_path) if node.origin == config_path else ""
        return _read_file(basket, folder, node.value.strip())
    number: float | None = read_value(node, CORRELATION, basket.label(name), basket.findings)
    return number


def settle_correlation(section: Section, size: int) -> None:
    """Leaves one number wherever one number says it all, which makes a step much cheaper."""
    correlation = section.values.get("correlation")
    if size == 1 or correlation is None:
        correlation = 0.0
    elif isinstance(correlation, float):
        correlation = _settle_equal(section, correlation, size)
    elif len(correlation) > 1 and all(set(row[:i]) <= {correlation[1][0]} for i, row in enumerate(correlation)):
        correlation = max(correlation[1][0], -1 / (size - 1))
    section.values["correlation"] = correlation


def _settle_equal(basket: Section, correlation: float, assets: int) -> float:
    """Check that so many assets can share one correlation."""
    least, eigenvalue = -1 / (assets - 1), 1 + (assets - 1) * correlation
    if eigenvalue < -1e-9:
        cause = f"is {correlation:.10g}, which {assets} assets cannot all share: the smallest eigenvalue is"
        basket.fault("correlation", f"{cause} {eigenvalue:.3g}. Give at least -1/{assets - 1}, or {least:.10g}.")
    return max(correlation, least)


def _read_inline(basket: Section, node: Node, items: list[Node]) -> Matrix | None:
    from mlmc_cli.reading.matrix import Row, to_matrix

    if len(items) > MAX_ASSETS:
        basket.fault("correlation", f"has {len(items):,} rows, and the limit is {MAX_ASSETS:,} assets. Give fewer.")
        return None
    if not items or any(isinstance(item.value, str | int | float) for item in items):
        basket.fault("correlation", "is not a list of rows. Give one number, or a matrix like [[1, 0.3], [0.3, 1]].")
        return None
    rows = []
    for i, item in enumerate(items, 1):
        try:
            cells = item.value if isinstance(item.value, list) else [item]
            rows.append(Row(item, [to_number(cell) for cell in cells]))
        except ValueError as error:
            basket.findings.fault(item, f"basket.correlation (row {i}) {error}")
    return to_matrix(rows, node, basket.findings) if len(rows) == len(items) else None


def _read_file(basket: Section, folder: str, name: str) -> Matrix | None:
    from mlmc_cli.reading.matrix import to_matrix
    from mlmc_cli.reading.matrix_csv import read_rows

    if not name.isprintable() or len(name) > _MAX_PATH:
        basket.fault("correlation", f"is {quoted(name)}. Give one number, a list of rows, or the path of a CSV file.")
        return None
    path = os.path.join(folder, os.path.expanduser(name))
    if not os.path.exists(path):
        path = os.path.join(folder, os.path.expanduser(name.replace("\\", "/")))
    try:
        text = read_text(path, MAX_CSV_BYTES)
    except ValueError as error:
        basket.fault("correlation", f"names the file {path}, which {error}")
        return None
    rows = read_rows(text, path, basket.findings)
    return to_matrix(rows, Node(None, path), basket.findings) if rows else None
