r"""A page of tables as LaTeX that needs no package, and fits the text of a plain `article`.

Without a package nothing can scale or break a table, so its size is estimated here, in digits of its font. A table
that is too wide has its longest column of words wrapped. If it is still too wide, or too long, it is set in parts.
"""

import math
import re
from collections.abc import Iterator, Sequence
from string import ascii_lowercase
from typing import NamedTuple

from mlmc_cli.report.latex_text import LONGEST_WORD, MISSING_LETTER, MISSING_LETTER_DEFINITION, latex_text, text_width
from mlmc_cli.report.text import Mathematics, Page, TextTable

LATEX_MARK = "% Tables from mlmc, to be read with \\input. They need no package.\n"
PAGE_WIDTH = 78  # digits of \footnotesize across an article at 11 or 12 pt; at 10 pt there are 81
PAGE_LINES = 38  # of a table's body, with room for its title and its notes
LEAST_GAP = 1.4  # digits between two columns
WIDEST_GAP = 3.0
DIGIT = 0.5  # em

_NUMBER = r"(-?[0-9][0-9,.]*)(?:e([-+][0-9]+))?"
_WITH_ERROR = re.compile(rf"(?<!\S){_NUMBER} \+/- {_NUMBER}")


class _LatexCell(NamedTuple):
    source: str
    width: float


class _LatexColumn(NamedTuple):
    heading: _LatexCell
    cells: list[_LatexCell]
    side: str  # l or r
    wrapped_at: float | None = None

    @property
    def width(self) -> float:
        return self.wrapped_at or max(cell.width for cell in (self.heading, *self.cells))

    @property
    def specification(self) -> str:
        return f"p{{{self.width * DIGIT:.1f}em}}" if self.wrapped_at else self.side

    def source(self, cell: _LatexCell) -> str:
        return rf"\parbox[t]{{\hsize}}{{\raggedright {cell.source}\strut}}" if self.wrapped_at else cell.source

    def lines(self, row: int) -> int:
        """A wrapped line may be little more than half full."""
        share = self.cells[row].width / self.width
        return 1 if share <= 1 else math.ceil(1.5 * share)


def latex(page: Page) -> str:
    tables = "".join(map(_table, page))
    definition = MISSING_LETTER_DEFINITION if MISSING_LETTER in tables else ""
    return LATEX_MARK + definition + tables


def _table(table: TextTable) -> str:
    lines = []
    if table.title:
        lines.append(rf"{{\small {latex_text(table.title)}\par}}\nopagebreak\smallskip")
    if table.rows:
        columns, footnotes = _columns(table)
        parts = [
            _tabular(part, rows, has_header=bool(table.header))
            for part in _column_parts(_wrapped(columns))
            for rows in _row_parts(part)
        ]
        lines.append("\n\\medskip\n".join(parts) + r"\nopagebreak\smallskip")
        lines += [footnote + r"\par" for footnote in footnotes]
    lines += [_words(note).source + r"\par" for note in table.notes]
    return "\n".join(["", r"\begin{center}\footnotesize", *lines, r"\end{center}", ""])


def _columns(table: TextTable) -> tuple[list[_LatexColumn], list[str]]:
    """The columns, and the footnotes. Those stand for a last column that has no heading, which holds remarks."""
    columns = []
    for index, texts in enumerate(zip(*table.rows, strict=True)):
        heading = _words(table.header[index] if table.header else "")
        if index in table.left:
            columns.append(_LatexColumn(heading, [_words(text) for text in texts], "l"))
        else:
            columns.append(_LatexColumn(heading, _numbers(texts), "r"))
    if not table.header or table.header[-1]:
        return columns, []
    remarks = [row[-1] for row in table.rows]
    letters = dict(zip(dict.fromkeys(filter(None, remarks)), ascii_lowercase, strict=False))
    if any(remark and remark not in letters for remark in remarks):  # there are too many
        return columns, []
    names = columns[0].cells
    for row, remark in enumerate(remarks):
        if remark:
            names[row] = _LatexCell(
                f"{names[row].source}\\textsuperscript{{({letters[remark]})}}", names[row].width + 3
            )
    footnotes = [f"({letter}) {latex_text(remark)}" for remark, letter in letters.items()]
    return columns[:-1], footnotes


def _width(columns: Sequence[_LatexColumn]) -> float:
    return sum(column.width for column in columns) + LEAST_GAP * (len(columns) - 1)


def _wrapped(columns: list[_LatexColumn]) -> list[_LatexColumn]:
    """Columns of words give up what the page lacks, the widest first."""
    columns = list(columns)
    for index, column in sorted(enumerate(columns), key=lambda entry: -entry[1].width):
        excess = _width(columns) - PAGE_WIDTH
        if excess > 0 and column.side == "l" and column.width > LONGEST_WORD:
            columns[index] = column._replace(wrapped_at=max(math.floor(column.width - excess), LONGEST_WORD))
    return columns


def _column_parts(columns: Sequence[_LatexColumn]) -> Iterator[list[_LatexColumn]]:
    """Each part repeats the first column, which names the rows."""
    first, *others = columns
    part = [first]
    for column in others:
        if len(part) > 1 and _width([*part, column]) > PAGE_WIDTH:
            yield part
            part = [first]
        part.append(column)
    yield part


def _row_parts(columns: Sequence[_LatexColumn]) -> Iterator[list[int]]:
    """The rows of each part that a page holds."""
    part: list[int] = []
    used = 0
    for row in range(len(columns[0].cells)):
        lines = max(column.lines(row) for column in columns)
        if part and used + lines > PAGE_LINES:
            yield part
            part = []
            used = 0
        part.append(row)
        used += lines
    yield part


def _tabular(columns: Sequence[_LatexColumn], rows: Sequence[int], *, has_header: bool) -> str:
    specification = "".join(column.specification for column in columns)
    spare = max(PAGE_WIDTH - _width(columns), 0)
    gap = min(LEAST_GAP + spare / len(columns), WIDEST_GAP)
    lines = [
        rf"\setlength{{\tabcolsep}}{{{gap * DIGIT / 2:.2f}em}}",
        rf"\begin{{tabular}}{{@{{}}{specification}@{{}}}}",
        r"\hline\noalign{\smallskip}",
    ]
    if has_header:
        lines.append(" & ".join(column.source(column.heading) for column in columns) + r" \\")
        lines.append(r"\noalign{\smallskip}\hline\noalign{\smallskip}")
    for row in rows:
        lines.append(" & ".join(column.source(column.cells[row]) for column in columns) + r" \\")
    lines += [r"\noalign{\smallskip}\hline", r"\end{tabular}\par"]
    return "\n".join(lines)


def _words(text: str) -> _LatexCell:
    """In which only a number with its error is mathematics, unless the text says how it is to be set."""
    if isinstance(text, Mathematics):
        return _LatexCell(text.latex, _source_width(text.latex))
    match = _WITH_ERROR.search(text)
    if match is None:
        return _LatexCell(latex_text(text), text_width(text))
    number = rf"${_digits(match[1], match[2])} \pm {_digits(match[3], match[4])}$"
    before = _words(text[: match.start()])
    after = _words(text[match.end() :])
    return _LatexCell(before.source + number + after.source, before.width + _source_width(number) + after.width)


def _numbers(texts: Sequence[str]) -> list[_LatexCell]:
    """Where some exponents have a minus sign, the others leave room for one, so that the digits line up."""
    has_minus = any("e-" in text for text in texts)
    cells = []
    for text in texts:
        if match := re.fullmatch(_NUMBER, text):
            source = _digits(match[1], match[2])
            if has_minus and "e+" in text:
                source += r"{}^{\phantom{-}}"
            cells.append(_LatexCell(f"${source}$", _source_width(source)))
        else:
            cells.append(_words(text))
    return cells


def _digits(mantissa: str, exponent: str | None) -> str:
    power = rf"{{\cdot}}10^{{{int(exponent)}}}" if exponent else ""
    return mantissa.replace(",", "{,}") + power


def _source_width(source: str) -> float:
    """Of our own LaTeX. A command is taken for one wide symbol, and so is a minus sign."""
    glyphs = re.sub(r"\\mathrm|\\phantom", "", source.replace(r"\cdot", "."))
    glyphs = re.sub(r"\\[a-zA-Z]+|-", "X", glyphs)
    return text_width(re.sub(r"[${}^_]", "", glyphs))
