"""Tables as LaTeX: what is mathematics, what stays text, and that pdflatex fits them on the page."""

import re
import shutil
import subprocess

import pytest
from records import DIGITAL, pricing, strong_study, study

from mlmc_cli.records import DateRow
from mlmc_cli.report import tables
from mlmc_cli.report.latex import latex
from mlmc_cli.report.latex_text import latex_text

AWKWARD_NAMES = [
    "σ=0.2 dąb Łódź Rößler",
    r'[\input{x}$_&<b>%#~^ "a"--`',
    "日本語 опцион 😀 e\u0301\u0301 \x1b",
    "W" * 120,
    "a long name of a case, " * 8,
]


def every_letter():
    """Of the Latin and Greek alphabets and the common signs, as names."""
    codes = [*range(0x20, 0x400), *range(0x1E00, 0x1F00), *range(0x2000, 0x2200), 0xFB01, 0xFF05]
    return ["".join(map(chr, codes[first : first + 40])) for first in range(0, len(codes), 40)]


def awkward_pages():
    dates = [DateRow(k / 365, -1234.5678, 0.0123, 1e-5, 1e-7, "2027-07-15") for k in range(1, 61)]
    short = pricing(1e-5, DIGITAL, first=2, converged=False, reason="Too dear.", value=-1.23456789e12, dates=dates)
    tiny = [(-1e-120 * mean, 1e-240 * variance, 1e200) for mean, variance, _ in DIGITAL]
    cases = [study(name=name, beta_theory=1.5, quick=True) for name in AWKWARD_NAMES + every_letter()]
    return [
        tables.study_page(study(DIGITAL, beta_theory=1.5)),
        tables.study_page(study(tiny, [short], name="W" * 120)),
        tables.compare_page(cases),
        tables.compare_page([study(results=[short]), study()]),
        tables.strong_page(strong_study(commuting=False)),
    ]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="It needs pdflatex.")
@pytest.mark.parametrize("size", ["10pt", "12pt"])
def test_the_tables_compile_and_fit_a_plain_article(size, tmp_path):
    body = "".join(map(latex, awkward_pages()))
    document = f"\\documentclass[{size}]{{article}}\n\\begin{{document}}\n{body}\\end{{document}}\n"
    (tmp_path / "paper.tex").write_text(document, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "paper.tex"]
    outcome = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120)
    log = (tmp_path / "paper.log").read_text(encoding="latin-1")
    assert re.findall(r"^(?:!|Overfull|Missing character).*", log, re.MULTILINE) == []
    assert outcome.returncode == 0


def test_numbers_and_symbols_are_mathematics():
    source = latex(tables.study_page(study(DIGITAL)))
    assert r"$1$ & $1{,}000{,}000$ & $-2.8660{\cdot}10^{0}{}^{\phantom{-}}$" in source
    assert r"\propto h^\beta$ & $1.46 \pm 0.03$ on levels 4 to 8" in source
    assert r"$\varepsilon$ & value" in source
    assert source.count(r"\begin{tabular}") == 3  # none had to be set in parts


@pytest.mark.parametrize("name", ["alpha", "eps", "1e+05"])
def test_a_name_is_not_taken_for_mathematics(name):
    assert f"\n{name} & $" in latex(tables.compare_page([study(name=name)]))


@pytest.mark.parametrize(
    ("text", "source"),
    [
        (r"\a{x} $_&<", r"\textbackslash{}a\{x\} \$\_\&$<$"),
        ("ệ", r"\d{\^{e}}"),
        ("σ²", r"$\sigma$$^2$"),
        ("ą", r"{\fontencoding{T1}\selectfont\k{a}}"),
        ("i\u0301", r"\'{\i}"),
        ("日", r"\mlmcletter{日}{65E5}"),
    ],
)
def test_text_stays_text(text, source):
    assert latex_text(text) == source


def test_a_remark_becomes_a_footnote():
    source = latex(tables.compare_page([study(name="rough", quick=True), study(name="full")]))
    rough, full = (line for line in source.splitlines() if line.startswith(("rough", "full")))
    assert rough.startswith(r"rough\textsuperscript{(a)} &")
    assert "(a)" not in full
    assert "(a) quick run" in source


def test_the_papers_table_1_is_one_table():
    case = study(name="european scheme=milstein", beta_theory=1.5, quick=True, results=[pricing(0.001, DIGITAL)])
    assert latex(tables.compare_page([case])).count(r"\begin{tabular}") == 1


def test_a_table_in_parts_loses_no_row():
    source = latex(tables.compare_page([study(name=f"case{number}") for number in range(60)]))
    assert source.count(r"\begin{tabular}") == 2
    assert re.findall(r"^case(\d+)", source, re.MULTILINE) == [str(number) for number in range(60)]
