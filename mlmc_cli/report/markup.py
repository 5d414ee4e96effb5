"""A page of tables as HTML, for notebooks. Whatever a user wrote stays text."""

from collections.abc import Sequence
from html import escape

from mlmc_cli.report.text import Page, TextTable, printable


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
