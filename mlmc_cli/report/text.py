"""Numbers and columns as plain ASCII text."""

import math
from collections.abc import Sequence

from mlmc_cli.results import Rate

DOUBLE_DIGITS = 15


def with_error(value: float, error: float) -> tuple[str, str]:
    """A value and its error, both rounded at the error's second digit."""
    if not (math.isfinite(value) and 0 < error < math.inf):
        return f"{value:.10g}", f"{error:.2g}"
    last = _exponent(error) - 1
    first = max(_exponent(value), last) if value else last
    last = max(last, first - DOUBLE_DIGITS + 1)
    if first < 9 and last > -9 and last < 6:
        decimals = max(0, -last)
        shown_error = f"{error:.{decimals}f}" if error >= 10.0**last else f"{error:.2g}"
        return f"{value:z.{decimals}f}", shown_error
    return (f"{value:.{first - last}e}" if value else "0"), f"{error:.1e}"


def plus_minus(value: float, error: float) -> str:
    return " +/- ".join(with_error(value, error))


def order_text(rate: Rate, sign: str) -> str:
    """A fitted order. Its error is never shown as 0.00, which the two decimals of the order could not bear out."""
    return f"{rate.value:z.2f}{sign}{max(rate.error, 0.01):.2f}"


def significant(value: float, digits: int = 3) -> str:
    """A size to a few digits, without an exponent where it is of everyday size."""
    if 10 ** (digits - 1) <= abs(value) < 1e6:
        return f"{value:,.0f}"
    return f"{value:z.{digits}g}"


def columns(header: Sequence[str], rows: Sequence[Sequence[str]], left: Sequence[int] = ()) -> list[str]:
    """The lines of a table. Columns are flush right, but for those listed in `left`."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    rule = ["-" * width if title else "" for title, width in zip(header, widths, strict=True)]

    def line(cells: Sequence[str]) -> str:
        padded = (cell.ljust(widths[i]) if i in left else cell.rjust(widths[i]) for i, cell in enumerate(cells))
        return "  ".join(padded).rstrip()

    return [line(cells) for cells in (header, rule, *rows)]


def labelled(pairs: Sequence[tuple[str, str]]) -> list[str]:
    """One line for each label and its text, with the texts aligned."""
    width = max(len(label) for label, _ in pairs)
    return [f"{label:<{width}}  {text}" for label, text in pairs]


def paragraphs(*blocks: Sequence[str]) -> str:
    """Blocks of lines, with an empty line between them. What is not printable ASCII is shown as its escape."""
    return "\n\n".join("\n".join(map(_printable, block)) for block in blocks if block)


def escape(character: str) -> str:
    return character.encode("unicode_escape").decode("ascii")


def _printable(line: str) -> str:
    return "".join(character if " " <= character <= "~" else escape(character) for character in line)


def _exponent(value: float) -> int:
    """The power of ten of the leading digit, after rounding to two digits."""
    return int(f"{value:.1e}".partition("e")[2])
