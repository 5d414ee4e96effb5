"""A page of tables as LaTeX and as HTML. Whatever a user wrote stays text in both."""

import re
from collections.abc import Sequence
from html import escape

from mlmc_cli.report.text import Page, TextTable, printable

LATEX_MARK = "% Tables from mlmc, to be read with \\input. They need no package.\n"
_LATEX = str.maketrans(
    {sign: f"\\{sign}" for sign in "#$%&_{}"}
    | {sign: f"{{{sign}}}" for sign in "[]*-`"}  # or they would join the line break before them, or form ligatures
    | {sign: f"${sign}$" for sign in "<>|"}
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", '"': "''"}
)
_NUMBER = re.compile(r"(-?[0-9][0-9,.]*)(?:e([-+][0-9]+))?")


def latex(page: Page) -> str:
    return LATEX_MARK + "".join(map(_latex_table, page))


def _latex_table(table: TextTable) -> str:
    def line(cells: Sequence[str]) -> str:
        shown = (_latex_text(x) if i in table.left else _latex_number(x) for i, x in enumerate(cells))
        return " & ".join(shown) + r" \\"

    lines = []
    if table.title:
        lines.append(_latex_text(table.title) + r"\par\smallskip")
    if table.rows:
        sides = "".join("l" if i in table.left else "r" for i in range(len(table.rows[0])))
        lines += [rf"\begin{{tabular}}{{{sides}}}", r"\hline"]
        if table.header:
            lines += [line(table.header), r"\hline"]
        lines += [line(row) for row in table.rows]
        lines += [r"\hline", r"\end{tabular}\par"]
    lines += [_latex_text(note) + r"\par" for note in table.notes]
    return "\n".join(["", r"\begin{center}\small", *lines, r"\end{center}", ""])


def _latex_text(text: str) -> str:
    return r" $\pm$ ".join(part.translate(_LATEX) for part in printable(text).split(" +/- "))


def _latex_number(text: str) -> str:
    if not (match := _NUMBER.fullmatch(text)):
        return _latex_text(text)
    power = rf" \times 10^{{{int(match[2])}}}" if match[2] and int(match[2]) else ""
    return f"${match[1].replace(',', '{,}')}{power}$"


def html(page: Page, warnings: Sequence[str] = ()) -> str:
    """The classes keep a notebook from taking what stands between dollar signs for mathematics."""
    notes = "".join(_element("p", f"Warning: {warning}") for warning in warnings)
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(map(_html_table, page))}{notes}</div>'


def _html_table(table: TextTable) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        elements = []
        for column, cell in enumerate(cells):
            side = "left" if column in table.left else "right"
            elements.append(_element(tag, cell, f' style="text-align: {side}"'))
        return f"<tr>{''.join(elements)}</tr>"

    notes = "".join(_element("p", note) for note in table.notes)
    if not table.rows:
        return notes
    title = _element("caption", table.title) if table.title else ""
    header = f"<thead>{line('th', table.header)}</thead>" if table.header else ""
    body = "".join(line("td", row) for row in table.rows)
    return f"<table>{title}{header}<tbody>{body}</tbody></table>{notes}"


def _element(tag: str, text: str, attributes: str = "") -> str:
    return f"<{tag}{attributes}>{escape(printable(text)).replace(' +/- ', ' ± ')}</{tag}>"
