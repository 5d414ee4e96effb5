"""A correlation of assets or of noises, in its three forms: one number, a matrix, or the path of a CSV file."""

import re

from mlmc_cli.reading.csv.matrix_rows import MatrixRow, read_rows
from mlmc_cli.reading.csv.sheet import listing
from mlmc_cli.reading.document.files import MAX_PATH, File, open_file
from mlmc_cli.reading.document.keys import CORRELATION
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.tree import Node
from mlmc_cli.reading.document.values import as_tuple, read_value, to_number
from mlmc_cli.reading.limits import MAX_ASSETS
from mlmc_cli.reading.spelling import find, quoted
from mlmc_cli.reading.tabular.matrix import MatrixWording, to_matrix

Matrix = tuple[tuple[float, ...], ...]

_LIKE_A_NUMBER = r"(?i)[-+−–“‘\s]*(\.?nan|\.?inf|[.,]?\d[-+−\de.．,;%％/_\s”’]*)"


def read_correlation(section: Section, name: str) -> float | Matrix | None:
    """The number or the valid matrix, or None if it is faulty."""
    node = section.nodes[name]
    if isinstance(node.value, list):
        return _read_inline(section, node, node.value)
    if isinstance(node.value, str) and not re.fullmatch(_LIKE_A_NUMBER, node.value[:MAX_PATH]):
        return _read_file(section, node)
    number: float | None = read_value(node, CORRELATION, section.label(name), section.diagnostics)
    return number


def settle_correlation(section: Section, size: int) -> None:
    """Leaves one number wherever one number says it all, which makes a step much cheaper."""
    correlation = section.values.get("correlation")
    if size == 1 or correlation is None:
        correlation = 0.0
    elif isinstance(correlation, float):
        correlation = _check_equal_correlation(section, correlation, size)
    elif _has_equal_correlations(correlation):
        correlation = max(correlation[1][0], -1 / (size - 1))
    section.values["correlation"] = correlation


def _has_equal_correlations(matrix: Matrix) -> bool:
    return len(matrix) > 1 and all(set(row[:i]) <= {matrix[1][0]} for i, row in enumerate(matrix))


def _check_equal_correlation(section: Section, correlation: float, size: int) -> float:
    """Checks that n = `size` variables can share one correlation ρ: the eigenvalue 1 + (n - 1) ρ is not negative."""
    least = -1 / (size - 1)
    eigenvalue = 1 + (size - 1) * correlation
    if eigenvalue < -1e-9:
        cause = f"is {correlation:.10g}, which {size} {_noun(section)} cannot all share: the smallest eigenvalue is"
        section.fault("correlation", f"{cause} {eigenvalue:.3g}. Give at least -1/{size - 1}, or {least:.10g}.")
    return max(correlation, least)


def _read_inline(section: Section, node: Node, items: list[Node]) -> Matrix | None:
    if len(items) > MAX_ASSETS:
        section.fault(
            "correlation", f"has {len(items):,} rows, and the limit is {MAX_ASSETS:,} {_noun(section)}. Give fewer."
        )
        return None
    if not items or any(isinstance(item.value, str | int | float) for item in items):
        section.fault("correlation", "is not a list of rows. Give one number, or a matrix like [[1, 0.3], [0.3, 1]].")
        return None
    rows = []
    for i, item in enumerate(items, 1):
        try:
            cells = item.value if isinstance(item.value, list) else [item]
            rows.append(MatrixRow(item, [to_number(cell) for cell in cells]))
        except ValueError as error:
            section.diagnostics.fault(item, f"{section.label('correlation')} (row {i}) {error}")
    wording = MatrixWording(section.label("correlation"), _noun(section), _noises(section))
    return to_matrix(rows, node, section.diagnostics, wording) if len(rows) == len(items) else None


def _read_file(section: Section, node: Node) -> Matrix | None:
    """Rows that have the names of the noises, or of `basket.names`, are put in that order."""
    file = open_file(section.source, node, section.label("correlation"))
    if file is None:
        return None
    rows, names = read_rows(file, _noun(section))
    if not rows:
        return None
    wording = MatrixWording(file.label, _noun(section), names or _noises(section))
    matrix = to_matrix(rows, file.at(), section.diagnostics, wording)
    if _noun(section) == "assets" and not section.source.assets:
        section.source.assets = names
    elif matrix and names and _noun(section) == "assets":
        return _for_assets(file, matrix, names, section.source.assets)
    elif matrix and names and sorted(names) == sorted(_noises(section)):
        return _reordered(matrix, list(map(names.index, _noises(section))))
    return matrix


def _for_assets(file: File, matrix: Matrix, labels: tuple[str, ...], assets: tuple[str, ...]) -> Matrix | None:
    """The rows and columns of these assets. Labels that only number the rows say nothing."""
    found = [find(asset, labels) for asset in assets]
    if not any(found) and all(label.isdigit() for label in labels):
        return matrix
    if None in found:
        cause = f"has no row for {quoted(assets[found.index(None)])} of basket.names. Its rows are {listing(labels)}."
        file.fault(file.at(), f"{cause} Spell the names alike.")
        return None
    return _reordered(matrix, [labels.index(label) for label in found])


def _reordered(matrix: Matrix, order: list[int]) -> Matrix:
    return tuple(tuple(matrix[i][j] for j in order) for i in order)


def _noun(section: Section) -> str:
    """What the section correlates."""
    return "assets" if section.name == "basket" else "noises"


def _noises(section: Section) -> tuple[str, ...]:
    """Their names, where the section has any."""
    return as_tuple(section.values.get("noises"))
