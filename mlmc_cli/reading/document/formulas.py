"""Formulas under a key, and the names that a user gives to numbers."""

import re
from collections.abc import Callable, Collection, Mapping

from mlmc_cli.formula.parser import FUNCTIONS, TIME_ROUNDING, FormulaError, parse
from mlmc_cli.formula.table import Table
from mlmc_cli.formula.tree import Formula, Term
from mlmc_cli.reading.document.keys import Key
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.tree import BLANK, Node
from mlmc_cli.reading.limits import MAX_FORMULA_TEXT, MAX_PARAMETERS
from mlmc_cli.reading.spelling import quoted


def read_names(section: Section, key: str, kind: Key, taken: Collection[str], most: int = MAX_PARAMETERS) -> Section:
    """A key that holds the user's own names, as a section. It becomes the key's value. No name may be `taken`."""
    label = section.label(key)
    node = section.nodes.get(key, Node(None, section.node.origin, section.node.line))
    names = Section(label, Node(None, node.origin, node.line), section.source)
    section.values[key] = names
    if node.value is None or node.value is BLANK:
        return names
    if not isinstance(node.value, dict):
        section.fault(key, "must hold names with their values. Write it like {a: 0.1, b: 0.3}.")
        return names
    if len(node.value) > most:
        section.diagnostics.stop(node, f"{label} has more than {most} names. Give fewer.")
    for name, value in node.value.items():
        if value.value is None:
            continue
        if not re.fullmatch(r"[^\W\d]\w{0,99}", name):
            advice = "Use letters, digits and underscores, start with a letter, and write decimals with a point."
            section.diagnostics.fault(value, f"{label} has {quoted(name)}, which a formula cannot name. {advice}")
        elif name in taken or name.lower() in FUNCTIONS or (name.lower() == "rate" and "rate" in taken):
            section.diagnostics.fault(
                value, f"{label}.{name} hides the built-in or earlier {name}. Give it another name."
            )
        else:
            names.nodes[name] = value
    names.read(dict.fromkeys(names.nodes, kind))
    return names


def warn_of_unused(names: Section, formulas: Collection[Formula], users: str) -> None:
    """Warns of each name that no formula uses. `users` completes the sentence "... is used by"."""
    distinct = {formula.text: formula for formula in formulas}
    used = {name for formula in distinct.values() for name in formula.names}
    for name in names.keys:
        if name not in used:
            names.warn(name, f"is used by {users}. Use it or remove it.")


def read_formulas(
    section: Section,
    key: str,
    names: Collection[str],
    tables: Mapping[str, Table] | None = None,
    maturity: float | None = None,
    exact: bool = False,
    advice: Callable[[str], str] = lambda name: "",
) -> tuple[Formula, ...]:
    """Parses the key's text, or each in its list, in place.

    `advice` gives a further sentence for an unknown name. The other arguments are those of `parse`.
    """
    value = section.values.get(key)
    texts: tuple[str, ...] = (value,) if isinstance(value, str) else value or ()
    if isinstance(value, tuple) and sum(map(len, set(texts))) > MAX_FORMULA_TEXT:
        section.fault(key, f"has more than {MAX_FORMULA_TEXT:,} characters in all. Share one formula, with parameters.")
        texts = ()
    calendar = section.source.calendar
    latest = max(maturity, calendar.nominal_maturity) if maturity and calendar.maturity else maturity
    parsed: dict[str, Formula] = {}
    for text in dict.fromkeys(texts):
        try:
            formula = parse(text, names, latest, tables, exact)
            parsed[text] = _up_to_maturity(section, key, formula, maturity) if maturity else formula
        except FormulaError as fault:
            error = str(fault).replace("\n", f" {advice(fault.unknown)}".rstrip() + "\n", 1)
            if isinstance(value, str):
                section.fault(key, error)
            elif text.count("(") > text.count(")"):
                section.fault(key, f"is a list, where a formula with a comma needs quotes. {quoted(text)} {error}")
                break
            else:
                section.fault(key, f"(value {texts.index(text) + 1}) {error}")
    formulas = tuple(parsed[text] for text in texts if text in parsed)
    if not formulas or len(formulas) < len(texts):
        section.values[key] = None
    elif isinstance(value, str):
        section.values[key] = formulas[0]
    else:
        section.values[key] = formulas
    return formulas


def _up_to_maturity(section: Section, key: str, formula: Formula, maturity: float) -> Formula:
    """With no at(t) after the maturity."""

    def capped(term: Term) -> Term:
        if term.kind == "at":
            return term._replace(number=min(term.number, maturity))
        return term._replace(args=tuple(map(capped, term.args)))

    last = max(formula.times, default=0.0)
    if last > maturity * (1 + TIME_ROUNDING):
        section.warn(key, section.source.calendar.taken_as_maturity(f"asks for the time {last:.10g}"))
    return Formula(formula.text, capped(formula.root)) if last > maturity else formula
