"""Numbers and data as text, and a page of tables as a terminal shows it."""

import json
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from mlmc_cli.records import Rate

DOUBLE_DIGITS = 15


class Mathematics(str):
    """Text of our own, such as `alpha`, that LaTeX sets in its own way. A user's `alpha` is a plain string."""

    latex: str


def mathematics(text: str, latex: str) -> Mathematics:
    both = Mathematics(text)
    both.latex = latex
    return both


class TextTable(NamedTuple):
    """A table whose cells are already text, to be set for a terminal, for LaTeX or as HTML."""

    header: Sequence[str]  # empty for a list of labels, each with its text
    rows: Sequence[Sequence[str]]
    left: Sequence[int] = ()  # the columns of words, which are flush left
    title: str = ""
    notes: Sequence[str] = ()


Page = list[TextTable]


def with_error(value: float, error: float) -> tuple[str, str]:
    """A value and its error, both rounded at the error's second digit."""
    if not (math.isfinite(value) and 0 < error < math.inf):
        return f"{value:.10g}", f"{error:.2g}"
    # The powers of ten of the first and the last digit that are shown.
    last = _exponent(error) - 1
    first = max(_exponent(value), last) if value else last
    last = max(last, first - DOUBLE_DIGITS + 1)
    if first < 9 and last < 6 and (last > -9 or first > -4):
        decimals = max(0, -last)
        shown_error = f"{error:.{decimals}f}" if error >= 10.0**last else f"{error:.2g}"
        return f"{value:z.{decimals}f}", shown_error
    shown_value = f"{value:.{first - last}e}" if value else "0"
    return shown_value, f"{error:.1e}"


def plus_minus(value: float, error: float) -> str:
    return " +/- ".join(with_error(value, error))


def order_text(rate: Rate, sign: str) -> str:
    """A fitted order. Its error is never shown as 0.00, which the two decimals of the order could not bear out.

    A line through two levels has no error to show.
    """
    if not math.isfinite(rate.error):
        return f"{rate.value:z.2f}"
    return f"{rate.value:z.2f}{sign}{max(rate.error, 0.01):.2f}"


def theory_text(order: float | None) -> str:
    """What follows a fitted order, where a theorem bounds it. The bound holds as the step tends to 0."""
    return "" if order is None else f" (theory's limit: at least {order:g})"


def significant(value: float, digits: int = 3) -> str:
    """A size to a few digits, without an exponent where it is of everyday size."""
    if 10 ** (digits - 1) <= abs(value) < 1e6:
        return f"{value:,.0f}"
    return f"{value:z.{digits}g}"


def method_text(method: Mapping[str, str]) -> str:
    """Such as `Milstein scheme, random sampler`. The plain coupling goes without saying."""
    text = ", ".join(f"{name} {part}" for part, name in method.items() if name != "plain")
    return re.sub("milstein|euler|sobol", lambda name: name[0].capitalize(), text)


def biased_method_text(text: str) -> str:
    """A method's text for a result with a bias. An exact step leaves one where more than the step is approximated."""
    return text.replace("exact", "partly exact")


def value_text(value: Any) -> str:
    """Of a config's key."""
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def setting_text(setting: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value_text(value)}" for key, value in setting.items())


def json_text(data: Any) -> str:
    """Strict JSON, which any parser reads: a number that is not finite becomes null."""
    return json.dumps(_json_data(data), indent=2, allow_nan=False)


def _json_data(data: Any) -> Any:
    if hasattr(data, "tolist"):  # a NumPy array or scalar
        data = data.tolist()
    if isinstance(data, Mapping):
        return {key: _json_data(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_json_data(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data


def labelled(pairs: Sequence[tuple[str, str]]) -> TextTable:
    """A list of labels, each with its text."""
    return TextTable(header=(), rows=pairs, left=(0, 1))


def paragraph(*lines: str) -> TextTable:
    """Lines of text that stand between tables."""
    return TextTable(header=(), rows=(), notes=lines)


def plain(page: Page) -> str:
    """With an empty line between the tables, and no final newline."""
    blocks = []
    for table in page:
        lines = [printable(table.title)] if table.title else []
        lines += _columns(table)
        lines += [printable(note) for note in table.notes]
        if lines:
            blocks.append("\n".join(lines))
    return "\n\n".join(blocks)


def _columns(table: TextTable) -> list[str]:
    rows = [[printable(cell) for cell in row] for row in (table.header, *table.rows) if row]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    if table.header:
        rows.insert(1, ["-" * width if title else "" for title, width in zip(table.header, widths, strict=True)])

    def padded(column: int, cell: str) -> str:
        room = " " * (widths[column] - _width(cell))
        return cell + room if column in table.left else room + cell

    return ["  ".join(padded(i, cell) for i, cell in enumerate(row)).rstrip() for row in rows]


def _width(text: str) -> int:
    """In a terminal's cells."""
    return sum(map(_character_width, text))


def _character_width(character: str) -> int:
    if unicodedata.combining(character):
        return 0
    return 2 if unicodedata.east_asian_width(character) in ("W", "F") else 1


def escape(character: str) -> str:
    return character.encode("unicode_escape").decode("ascii")


def printable(text: str) -> str:
    """Letters of any script stay. What could steer a terminal becomes its escape."""
    return "".join(x if x.isprintable() or unicodedata.category(x) == "Zs" else escape(x) for x in text)


def _exponent(value: float) -> int:
    """The power of ten of the leading digit, after rounding to two digits."""
    return int(f"{value:.1e}".partition("e")[2])
