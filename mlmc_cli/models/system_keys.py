"""Reads the keys of a system, and checks them against each other."""

import math
import re

import numpy as np

from mlmc_cli.formula.evaluate import evaluate
from mlmc_cli.formula.linear import coefficients
from mlmc_cli.formula.parser import FUNCTIONS
from mlmc_cli.lanes import numbers
from mlmc_cli.models.calculus import refuse_circles
from mlmc_cli.models.counters import NAME, check_sizes, read_counters
from mlmc_cli.models.formulas import built_in_names
from mlmc_cli.reading.document.formulas import read_formulas, read_names, warn_of_unused
from mlmc_cli.reading.document.keys import FORMULA, REAL
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.values import as_tuple
from mlmc_cli.reading.spelling import quoted
from mlmc_cli.reading.tabular.correlation import settle_correlation
from mlmc_cli.reading.tabular.tables import read_tables

MOST_EQUATIONS = 32  # states, and noises


def read_system(section: Section) -> tuple[str, ...]:
    """Gives the names of the states."""
    equations = read_names(section, "equations", FORMULA, (), MOST_EQUATIONS)
    states = _states(section, equations)
    faults = len(section.diagnostics.faults)
    given = built_in_names(section)
    noises = _noises(section, states)
    counters = read_counters(section, ("t", "rate", "dt", *states, *noises))
    factors = ("dt", *noises, *counters)
    sizes = [size for size in counters.values() if size]
    parameters = read_names(
        section, "parameters", REAL._replace(make=np.float64), ("t", "rate", *states, *factors, *sizes)
    )
    timeless = (*states, *parameters.keys)
    tables = read_tables(section, "tables", (*timeless, *given, *factors, *sizes))

    def advice(name: str) -> str:
        if name in equations.keys:
            return f"Write out the terms of {name} in its place."
        if name.startswith("d"):
            declared = "A noise is declared under sde.noises, and a counting process under sde.jumps."
            return f"{declared} A number is named under sde.parameters."
        return "A number is named under sde.parameters." if name else ""

    kinds = "one noise or counting process" if counters else "one noise"
    formulas = []
    used: set[str] = set()
    names = (*timeless, *given, *factors, *sizes)
    for name in equations.keys:
        refuse_circles(equations, name)
        for formula in read_formulas(equations, name, names, tables, exact=True, advice=advice):
            formulas.append(formula)
            try:
                parts = coefficients(formula.root, factors)
                check_sizes(parts, counters)
                used.update(parts, formula.names)
            except ValueError as error:
                equations.fault(name, f"{error} Write each term as a coefficient times dt or times {kinds}.")
    section.values["underlying"] = as_tuple(section.values["underlying"]) or states[:1]
    formulas += read_formulas(section, "underlying", timeless, tables, exact=True)
    formulas += read_formulas(section, "discount", (*timeless, *given), tables, exact=True)
    _check_starts(section, states)
    if len(section.diagnostics.faults) == faults and states:
        warn_of_unused(parameters, formulas, "no formula")
        for noise in (noise for noise in noises if noise not in used):
            section.warn("noises", f"has {noise}, which no equation uses. Use it or remove it.")
        for name in (name for name in (*counters, *sizes) if name not in used):
            section.warn("jumps", f"has {name}, which no equation uses. Use it or remove it.")
        _check_underlying(section, parameters)
    return states


def _states(section: Section, equations: Section) -> tuple[str, ...]:
    if "equations" in section.nodes and not equations.keys and not section.diagnostics.faults:
        section.fault("equations", "is empty. Give one for each state, such as dS: 0.2 * S * dW.")
    for name in equations.keys:
        if not re.fullmatch(f"d{NAME}", name):
            equations.fault(name, f"must be d and the name of a state, such as d{name}.")
        elif name[1:] in ("t", "rate", "dt") or name[1:].lower() in FUNCTIONS:
            equations.fault(name, f"is for a state named {name[1:]}, which hides the built-in. Give it another name.")
    return tuple(name[1:] if name[0] == "d" else name for name in equations.keys)


def _noises(section: Section, states: tuple[str, ...]) -> tuple[str, ...]:
    noises = as_tuple(section.values["noises"])
    correlation = section.values["correlation"]
    for i, noise in enumerate(noises):
        if not re.fullmatch(NAME, noise):
            section.fault("noises", f"has {quoted(noise)}, which is no name. Write a list such as [dW, dZ].")
        elif noise in ("t", "dt", "rate", *states, *noises[:i]):
            section.fault("noises", f"has {noise}, a name that is taken. Give each noise one of its own.")
    if isinstance(correlation, tuple) and len(correlation) != len(noises):
        cause = f"is {len(correlation)} by {len(correlation)}, but sde.noises has {len(noises)}."
        section.fault("correlation", f"{cause} Give a row and a column for each noise.")
    else:
        settle_correlation(section, max(len(noises), 1))
    return noises


def _check_starts(section: Section, states: tuple[str, ...]) -> None:
    start = read_names(section, "start", REAL, (), MOST_EQUATIONS)
    listed = ", ".join(states)
    for name in start.keys:
        if name not in states and states:
            start.fault(name, f"has no equation d{name}. The states are: {listed}.")
    for name in states:
        if name not in start.keys and "start" in section.nodes:
            section.fault("start", f"has no value for {name}, the state of the equation d{name}. Add one.")
    for key in ("nonnegative", "absorbed"):
        for name in as_tuple(section.values[key]):
            if name not in states:
                section.fault(key, f"has {quoted(name)}, which is not a state. The states are: {listed}.")
            elif (start.values.get(name) or 0) < 0:
                start.fault(name, f"is below 0, but {name} is listed under sde.{key}. Start it at 0 or above.")


def _check_underlying(section: Section, parameters: Section) -> None:
    values = {**parameters.values, **section.values["start"].values}
    if not section.diagnostics.faults:
        for formula in section.values["underlying"]:
            with np.errstate(all="ignore"):
                value = float(numbers(evaluate(formula, {name: np.float64(x) for name, x in values.items()})))
            if not math.isfinite(value):
                section.fault(
                    "underlying", f"{quoted(formula.text)} has no finite value at sde.start. Correct one of them."
                )
