"""A correlation as a number, as a matrix and as a CSV file."""

import itertools
import json
import re

import numpy as np
import pytest
from deals import deal, save

from mlmc_cli.config import load, to_mapping
from mlmc_cli.errors import ConfigError

MATRIX = [[1, 0.35, -0.2], [0.35, 1, 0.07], [-0.2, 0.07, 1]]
NUMERALS = {
    "point": lambda x: f"{x:g}",
    "comma": lambda x: f"{x:.2f}".replace(".", ","),
    "exponent": lambda x: f"{x:.18e}",
    "per cent": lambda x: f"{100 * x:.0f}%",
    "spaced per cent": lambda x: f"{100 * x:.1f} %".replace(".", ",").replace("-", "−"),
    "unsigned per cent": lambda x: f"{100 * x:.0f}",
}
NAMES = {"text": ["Nestlé", "BP plc", "3M"], "pandas": ["0", "1", "2"], "codes": ["7203", "6758", "9984"]}
SHAPES = {"square": lambda i, j: True, "lower": lambda i, j: j <= i, "upper": lambda i, j: j >= i}

pytestmark = pytest.mark.usefixtures("in_a_folder")


def mapping(correlation, **basket):
    return {
        "sde": {"model": "gbm", "rate": 0.05, "sigma": 0.2},
        "basket": {"spot": 100, "correlation": correlation, **basket},
        "option": {"type": "european", "strike": 100, "maturity": 1},
    }


def config(correlation, **basket):
    return load(mapping(correlation, **basket))


def from_csv(text, encoding="utf-8"):
    with open("m.csv", "w", encoding=encoding, newline="") as file:
        file.write(text)
    return config("m.csv")


def grid(numeral, shape):
    return [[numeral(x) if SHAPES[shape](i, j) else "" for j, x in enumerate(row)] for i, row in enumerate(MATRIX)]


def written(rows, separator, names, header, labels):
    if labels:
        rows = [[name, *row] for name, row in zip(names, rows, strict=True)]
    if header:
        rows = [[""] * labels + names, *rows]
    return "".join(separator.join(f'"{c}"' if separator == "," in c else c for c in row) + "\n" for row in rows)


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("names", NAMES)
def test_every_layout_gives_the_same_matrix(separator, shape, names):
    frames = [("", ""), ("Correlations of 3 assets, 2024\n\n", f"{separator * 3}\n\nSource: our own estimates\n")]
    for numeral, header, labels, (title, note) in itertools.product(NUMERALS.values(), (0, 1), (0, 1), frames):
        if names == "codes" and labels and not header:
            continue  # nothing marks these as labels
        text = title + written(grid(numeral, shape), separator, NAMES[names], header, labels) + note
        loaded = from_csv(text)
        assert (loaded.terms["basket"]["correlation"], loaded.warnings) == (MATRIX, ()), text


@pytest.mark.parametrize("separator", [",", ";", " "])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("damage", ["", "NaN", "#DIV/0!", "(0.2)", "0.2x"])
def test_a_damaged_cell_never_gives_another_matrix(separator, shape, damage):
    cells = [(i, j) for i in range(3) for j in range(3) if SHAPES[shape](i, j)]
    for (i, j), names, header, labels in itertools.product(cells, ("text", "pandas"), (0, 1), (0, 1)):
        rows = grid(NUMERALS["point"], shape)
        rows[i][j] = damage
        with pytest.raises(ConfigError, match=r"^m\.csv:\d: basket\.correlation "):
            from_csv(written(rows, separator, NAMES[names], header, labels))


@pytest.mark.parametrize(
    "text",
    [
        "id,0,1,2\n0,1,.35,-.2\n1,.35,1,.07\n2,-.2,.07,1",
        ",A,7203,C\nA,1,.35,-.2\n7203,.35,1,.07\nC,-.2,.07,1",
        ",0.5,2,10\n0.5,1,.35,-.2\n2,.35,1,.07\n10,-.2,.07,1",
        '"A" "B" "C"\n"A" 1 NA NA\n"B" .35 1 NA\n"C" -.2 .07 1',
        ",NA,RY,INF\nNA,1,.35,-.2\nRY,.35,1,.07\nINF,-.2,.07,1",
        "Asset 1 Asset 2 Asset 3\nAsset 1 1 .35 -.2\nAsset 2 .35 1 .07\nAsset 3 -.2 .07 1",
        "Table 1\n1 .35 -.2\n.35 1 .07\n-.2 .07 1",
        "sep=;\n;;;;\n;1;-;-\n;0,35;1;-\n;-0,2;0,07;1",
        "# 0.5 years of data\n3\n1, .35, -.2\n1, .07\n1",
        "A,,B,C,note\n1,,.35,-.2,old\n.35,,1,.07,\n-.2,,.07,1,checked",
        "| | A | B | C |\n|---|---|---|---|\n| A | 1 | .35 | -.2 |\n| B | .35 | 1 | .07 |\n| C | -.2 | .07 | 1 |",
        "１,０．３５,－０．２\n０．３５,１,０．０７\n－０．２,０．０７,１",
    ],
)
def test_other_layouts(text):
    assert from_csv(text).terms["basket"]["correlation"] == MATRIX


@pytest.mark.parametrize(
    ("text", "warnings"),
    [
        (",C,A,B\nA,-.2,1,.35\nB,.07,.35,1\nC,1,-.2,.07", 0),
        ("```text\n,A,B,C\nA,1,.35,-.2\nB,.35,1,.07\nC,-.2,.07,1\n```", 0),
        (",A,B,C,Mean,Vol\nA,1,.35,-.2,.38,20%\nB,.35,1,.07,.47,25%\nC,-.2,.07,1,.29,30%", 1),
        (",A,B,C\nA,1,.35,-.2\nB,.35,1,.07\nC,-.2,.07,1\nTotal,1.15,1.42,.87", 1),
        (",A,B,C,Sum\nA,1,.35,-.2,1.15\nB,.35,1,.07,1.42\nC,-.2,.07,1,.87\nSum,1.15,1.42,.87,3.44", 1),
    ],
)
def test_labels_tell_the_matrix_from_what_is_around_it_and_name_the_assets(text, warnings):
    loaded = from_csv(text)
    assert (loaded.terms["basket"]["correlation"], len(loaded.warnings)) == (MATRIX, warnings)
    assert loaded.problem.basket.names == ("A", "B", "C")


def test_an_asset_may_be_called_total():
    assert from_csv(",BP,Total\nBP,1,.5\nTotal,.5,1").problem.basket.names == ("BP", "Total")


def test_noises_are_matched_by_their_labels():
    file = save(",dC,dA,dB\ndC,1\ndA,-.2,1\ndB,.07,.35,1")
    sde = "model: system | rate: 0 | equations: {dX: dA + dB + dC} | start: {X: 1} | noises: [dA, dB, dC]"
    assert deal(sde=f"{sde} | correlation: {file}", basket="").terms["sde"]["correlation"] == MATRIX


def test_numbers_in_a_header_do_not_choose_the_separator():
    basket = from_csv("Asset 1,Asset 2\n1,0\n0,1").terms["basket"]
    assert (basket["correlation"], basket["assets"]) == (0, 2)


def test_a_single_row_among_other_lines_is_warned_about():
    assert "has only this row" in from_csv("1\nx;y").warnings[0]
    assert from_csv("1").warnings == ()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(encoding):
    text = written(grid(NUMERALS["comma"], "square"), ";", NAMES["text"], 1, 1).replace("\n", "\r\n")
    assert from_csv(text, encoding).terms["basket"]["correlation"] == MATRIX


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1,.3,.2\n.3,1,NaN\n.2,.1,1", "m.csv:2: basket.correlation has 'NaN' in column 3"),
        (",A,B,C\nA,,,\nB,,1,.3\nC,,.3,1", "m.csv:1: basket.correlation has nothing in the column 'A'"),
        (",A,B,C\nA,1\nB,.3,1", "m.csv:1: basket.correlation has nothing in the column 'C'"),
        ("1\n.3,1\n#N/A,#N/A,#N/A", "m.csv:3: basket.correlation has '#N/A'"),
        ("1,#N/A,#N/A\n,1,.3\n,,1", "m.csv:1: basket.correlation has '#N/A'"),
        ("A,1\nB,0,1\nC,0,x,1", "m.csv:3: basket.correlation has 'x'"),
        ("100 11 x\n100 20\n100", "m.csv:1: basket.correlation has 3 rows"),
        ("Correlations 2024\n1;\n1;x", "m.csv:2: basket.correlation has 2 rows"),
        (",A,B\nB,1\nA,.3,1", "m.csv:3: basket.correlation has 0.3 on the diagonal"),
        (",A,B,C\nC,0,0,1\nA,1,0,0\nD,0,1,0", "m.csv:1: basket.correlation has the column 'B', but no such row"),
        ("1,.3,1.3\n.3,1,1.3\n1.3,1.3,2.6", "m.csv:3: basket.correlation has 2.6 on the diagonal in row 3, not 1. If"),
        ("1,.3,.2\n.3,1,.25", "no summary columns or total row"),
        (",A,B,C,D\nA,1\nB,.1,1\nC,.9,.1,1\nD,.9,.1,-.9,1", "among the assets 'A', 'C' and 'D' contradict each other"),
        ("1,0,0,3\n0,3,1,0", "decimal comma"),
        ("1,.3,.2\n.3,1\n.2,.1,1", "m.csv:2: basket.correlation has nothing in column 3"),
        (".04,.01\n.01,.09", "m.csv:1: basket.correlation has 0.04 on the diagonal in row 1"),
        ("1,30\n30,1", "has 30 in row 1, column 2"),
        ("1,.3\n.5,1", "m.csv:2: basket.correlation is not symmetric: row 2, column 1 has 0.5"),
        ("1,.9,.9\n.9,1,-.9\n.9,-.9,1", "eigenvalue is -0.8."),
        ("A,B\n", "has no rows of numbers"),
        ("1,000\n0\n1,000", "m.csv:2: basket.correlation has"),
    ],
)
def test_faulty_files(text, expected):
    with pytest.raises(ConfigError) as error:
        from_csv(text)
    assert re.match(r"m\.csv(:\d+)?: basket\.correlation ", str(error.value))
    assert expected in str(error.value)


@pytest.mark.parametrize(
    ("line", "count", "expected"),
    [
        ("1\n", 1001, "limit is 1,000 assets"),
        ("1\n", 5000, "limit of 1,000 assets"),
        ("1,", 5000, "limit of 1,000 assets"),
        ("1,", 60_000, "a line of over"),
        ("\n", 100_001, "more than 100,000 lines"),
    ],
)
def test_limits(line, count, expected):
    with pytest.raises(ConfigError, match=expected):
        from_csv(line * count)


def test_a_path_is_relative_to_the_config_but_in_an_override_to_the_working_folder(tmp_path):
    (tmp_path / "deal").mkdir()
    (tmp_path / "deal/m.csv").write_text("1,.5\n.5,1")
    (tmp_path / "m.csv").write_text("1,.7\n.7,1")
    path = tmp_path / "deal/c.yaml"
    path.write_text(json.dumps(mapping("m.csv")))
    assert load(path).terms["basket"]["correlation"] == 0.5
    assert load(path, ["basket.correlation=m.csv"]).terms["basket"]["correlation"] == 0.7


@pytest.mark.parametrize("matrix", [MATRIX, np.array(MATRIX), [[1], [0.35, 1], ["-20%", 0.07, 1]]])
def test_a_matrix_sets_the_number_of_assets(matrix):
    loaded = config(matrix)
    assert (loaded.terms["basket"]["spot"], loaded.terms["basket"]["correlation"]) == ([100] * 3, MATRIX)
    assert load(to_mapping(loaded)) == loaded


@pytest.mark.parametrize("rho", [0.3, 1, -0.5])
def test_equal_correlations_are_stored_as_one_number(rho):
    basket = config(np.where(np.eye(3), 1, rho)).terms["basket"]
    assert (basket["correlation"], basket["assets"]) == (rho, 3)


@pytest.mark.parametrize(
    ("correlation", "assets", "expected"),
    [
        (-0.6, 3, "basket.correlation .*eigenvalue is -0.2.* -1/2"),
        (MATRIX, 2, "is 3 by 3, but basket.assets is 2"),
        ([0.1, 0.2], 2, "is not a list of rows"),
        ([[1, np.nan], [0.1, 1]], 2, r"\(row 1\) is NaN"),
        ([[1, 0.9, 0.7], [0.9, 1, 0.3], [0.7, 0.3, 1]], 3, "its smallest eigenvalue is -0.00735"),
        ("none.csv", 2, "names the file none.csv, which does not exist"),
    ],
)
def test_faulty_values(correlation, assets, expected):
    with pytest.raises(ConfigError, match=expected):
        config(correlation, assets=assets)


@pytest.mark.parametrize(("lower", "warnings"), [(0.3501, 0), (0.36, 1)])
def test_asymmetry_from_rounding_gives_the_mean(lower, warnings):
    loaded = config([[1, 0.35], [lower, 1]])
    assert (loaded.terms["basket"]["correlation"], len(loaded.warnings)) == ((0.35 + lower) / 2, warnings)


@pytest.mark.parametrize(("decimals", "warnings"), [(2, 1), (4, 0), (6, 0), (16, 0)])
def test_a_singular_matrix_survives_rounding(decimals, warnings):
    matrix = np.corrcoef(np.random.default_rng(0).normal(size=(20, 6))).round(decimals)
    assert np.linalg.eigvalsh(matrix)[0] < 0
    loaded = config(matrix)
    np.testing.assert_allclose(loaded.terms["basket"]["correlation"], matrix, atol=1e-15)
    assert len(loaded.warnings) == warnings
    assert load(to_mapping(loaded)).terms["basket"] == loaded.terms["basket"]
