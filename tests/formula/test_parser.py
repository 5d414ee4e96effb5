"""The formula grammar, and where its errors point."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mlmc_cli.formula.parser import MAX_DEPTH, MAX_LENGTH, FormulaError, parse

SCOPE = {"S": 1.7, "t": 0.3, "rate": 0.05, "σ": 0.2}
FUNCTIONS = {"abs": abs, "min": min, "max": max} | {n: getattr(math, n) for n in ("sqrt", "exp", "log", "sin", "tanh")}
OPERATIONS = FUNCTIONS | {
    "+": lambda a, b: a + b,
    "-": lambda a, b: a - b,
    "*": lambda a, b: a * b,
    "/": lambda a, b: a / b,
    "**": lambda a, b: a**b,
    "neg": lambda a: -a,
}
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=200)


def value(term):
    if term.kind in ("number", "name"):
        return SCOPE[term.name] if term.name else term.number
    return OPERATIONS[term.kind](*map(value, term.args))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * 3", 7),
        ("(1 + 2) * 3", 9),
        ("8 - 4 - 2", 2),
        ("8 / 4 / 2", 1),
        ("-2 ** 2", -4),
        ("2 ^ 3 ^ 2", 512),
        ("2 * 3^2", 18),
        ("2 ** -1 * 4", 2),
        ("1 - -+1", 2),
        ("3 − 1", 2),
        ("1e-3 + .5 + 2. + 1_000 + 0100", 1102.501),
        ("5% * S", 0.085),
        ("σ * s\n + RATE", 0.39),
        ("MAX(S-1,0)", 0.7),
        ("min(3, S, 2) + abs(-t)", 2),
        ("exp(log(sqrt(4)))", 2),
    ],
)
def test_values(text, expected):
    assert value(parse(text, SCOPE).root) == pytest.approx(expected)


@SEEDED
@given(st.lists(st.tuples(st.sampled_from("+-*/"), st.integers(1, 9)), max_size=60), st.sampled_from(["+-", "*/", ""]))
def test_a_long_chain_keeps_its_value(chain, only):
    terms, text = [2.0], "2"
    for sign, number in chain:
        sign = only["+-*/".index(sign) % 2] if only else sign
        text += f"{sign}{number}"
        if sign in "+-":
            terms.append(OPERATIONS[sign](0, number))
        else:
            terms[-1] = OPERATIONS[sign](terms[-1], number)
    assert value(parse(text, ()).root) == pytest.approx(sum(terms), abs=1e-13 * sum(map(abs, terms)))


def test_a_sum_of_a_thousand_terms_is_not_too_deep():
    assert value(parse(" - ".join(["t"] * 1000), SCOPE).root) == pytest.approx(-998 * 0.3)


def test_times_are_constants_within_the_life():
    formula = parse("at(1/4) + at(0.25) * at(0) - at(0.1 * 3) + S", SCOPE, maturity=0.3)
    assert (formula.times, formula.names) == ((0, 0.25, 0.3), {"S"})


@pytest.mark.parametrize(
    ("marked", "expected"),
    [
        ("¦", "ends too early"),
        ("S *¦", "ends too early"),
        ("S + ¦* 2", "unexpected '*'"),
        ("2¦S", "an operator"),
        ("2 * ¦(S + 1", "never closed"),
        ("S + 1¦)", "not open"),
        ("0¦,2 * S", "decimals"),
        ("max(S - 1¦,5, 0)", "may be a decimal comma"),
        ("S * ¦sigma", "unknown name 'sigma'"),
        ("S * ¦sigma", "S, t, rate, σ"),
        ("¦T - 1", "unknown name 'T'"),
        ("S * ¦s", "unknown name 's'"),
        ("¦S²", "unknown name"),
        ("¦sqrt S", "without an argument"),
        ("¦sqrt(S, 2)", "2 arguments"),
        ("¦max(S)", "two or more"),
        ("1 + ¦S(2)", "not a function"),
        ("¦__import__('os')", "not a function"),
        ("S¦.real", "only numbers, names"),
        ("S ¦& 1", "only numbers, names"),
        ("S ¦if t else 1", "unexpected 'if'"),
        ("S /¦/ 2", "unexpected '/'"),
        ("¦1e999", "beyond 1.8e308"),
        ("¦at(t)", "not a constant"),
        ("¦at(1/0)", "no finite value"),
        ("¦at(9^9^9)", "no finite value"),
        ("S - ¦at(1.5)", "outside the option's life"),
        ("¦at(-0.1)", "outside the option's life"),
    ],
)
def test_an_error_points_at_the_place(marked, expected):
    text = marked.replace("¦", "")
    with pytest.raises(FormulaError) as error:
        parse(text, SCOPE, maturity=1)
    message, shown, caret = str(error.value).split("\n")
    assert expected in message
    assert (shown, caret) == ("    " + text, "    " + " " * marked.index("¦") + "^")


def test_an_error_in_a_long_formula_shows_only_its_surroundings():
    with pytest.raises(FormulaError) as error:
        parse("S + " * 500 + "?" + " + S" * 500, SCOPE)
    _, shown, caret = str(error.value).split("\n")
    assert len(shown) < 120
    assert shown[caret.index("^")] == "?"


def test_at_needs_a_maturity():
    with pytest.raises(FormulaError, match="not a function here"):
        parse("at(0.5)", SCOPE)


@pytest.mark.parametrize(("before", "after"), [("(", ")"), ("-", ""), ("abs(", ")"), ("1^", ""), ("", "/1")])
def test_depth_is_limited(before, after):
    assert abs(value(parse(before * (MAX_DEPTH - 1) + "1" + after * (MAX_DEPTH - 1), ()).root)) == 1
    with pytest.raises(FormulaError, match="nested more than 64 deep"):
        parse(before * 5000 + "1" + after * 5000, ())


def test_length_is_limited():
    with pytest.raises(FormulaError, match="the limit is 50,000"):
        parse("1" * (MAX_LENGTH + 1), ())


PIECES = [*"+-*/^(),. 019e%_St", "**", "at(", "max(", "log(", "1e308", "0.5"]


@SEEDED
@given(st.lists(st.sampled_from(PIECES) | st.characters(), max_size=12).map("".join))
def test_any_text_gives_a_formula_or_a_formula_error(text):
    try:
        formula = parse(text, SCOPE, maturity=1)
    except FormulaError:
        return
    assert parse(formula.text, SCOPE, maturity=1) == formula
