"""The checks that join one section to another."""

import math
import re
from typing import NamedTuple

import numpy as np

from mlmc_cli.lanes import numbers
from mlmc_cli.problem.problem import Problem
from mlmc_cli.reading.calendar.time_points import serial_date
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.values import as_tuple, has_per_cent

_MOST_INTEREST = 40  # of ∫ r dt: a discount factor beyond exp(−40) leaves no price to speak of


class _AssetCount(NamedTuple):
    """A number of assets that one key implies."""

    section: Section
    key: str
    assets: int
    wording: str  # continues a sentence that starts with the key


def count_assets(basket: Section, sde: Section) -> int | None:
    """The number of assets, or None where a fault hides it. Each key that disagrees with the first is a fault."""
    counts = _implied_counts(basket, sde)
    if not counts:
        return None if basket.diagnostics.faults else 1
    first = counts[0]
    for count in counts:
        if count.assets != first.assets:
            is_matrix = count.key == "correlation" and count.section is basket
            wanted = "a row and a column" if is_matrix else "one value, or one"
            cause = f"{count.wording}, but {first.section.label(first.key)} {first.wording}."
            count.section.fault(count.key, f"{cause} Give {wanted} for each asset.")
    return first.assets


def _implied_counts(basket: Section, sde: Section) -> list[_AssetCount]:
    """From `basket.assets`, from each list with a value for each asset, and from a correlation matrix."""
    counts = []
    if stated := basket.values.get("assets"):
        counts.append(_AssetCount(basket, "assets", stated, f"is {stated}"))
    subsections = [value for value in sde.values.values() if isinstance(value, Section)]
    for section in (basket, sde, *subsections):
        for key, value in section.values.items():
            if isinstance(value, tuple) and section.keys[key].per_asset:
                noun = "values" if len(value) > 1 else "value"
                counts.append(_AssetCount(section, key, len(value), f"has {len(value)} {noun}"))
    correlation = basket.values.get("correlation")
    if isinstance(correlation, tuple):
        size = len(correlation)
        counts.append(_AssetCount(basket, "correlation", size, f"is {size} by {size}"))
    return counts


def check_basket(basket: Section, user: str, most: int, assets: int) -> None:
    """The model, which messages call `user`, takes at most `most` assets, and several need a correlation."""
    if assets > most:
        key = "assets" if "assets" in basket.nodes else "spot"
        cause = f"stands for {assets} assets, but {user} takes {most}."
        basket.fault(key, f"{cause} Give each key a single value, or choose another model.")
    elif assets > 1 and "correlation" in basket.keys and "correlation" not in basket.nodes:
        advice = f"With {assets} assets, give one number (0 if they are independent), a matrix or a CSV file."
        basket.missing("correlation", advice)


def check_per_cents(spot: tuple[float, ...], basket: Section, option: Section, mlmc: Section) -> None:
    """A per cent is always a hundredth, but next to a price it may be meant as a share of that price."""
    _check_weights(basket)
    if all(abs(x) <= 1 for x in spot):
        return
    for key, kind in option.keys.items():
        values = as_tuple(option.values[key])
        if kind.amount and key in option.nodes and values and has_per_cent(option.nodes[key]):
            option.fault(key, f"is a per cent, which may mean {values[0]:g} or a share of the spot. Write the amount.")
    if "eps" in mlmc.nodes and has_per_cent(mlmc.nodes["eps"]):
        mlmc.warn("eps", "is an absolute error, so 1% is 0.01. For an error relative to the price, use --rel-eps.")


def _check_weights(basket: Section) -> None:
    """Weights that add up to 100 are probably per cents without their signs."""
    given = basket.nodes.get("weights")
    if not given or not isinstance(given.value, list) or has_per_cent(given):
        return
    weights = as_tuple(basket.values["weights"])
    if len(weights) > 1 and math.isclose(sum(weights), 100):
        advice = "They are used as given; if they are per cents, write each with its % sign."
        basket.warn("weights", f"add up to 100. {advice}")


def check_levels(mlmc: Section) -> None:
    low = mlmc.values["min_level"]
    high = mlmc.values["max_level"]
    if None not in (low, high) and low > high:
        mlmc.fault("min_level", f"is {low}, above mlmc.max_level, which is {high}. Lower the one or raise the other.")


def check_maturity(option: Section, problem: Problem) -> None:
    """Refuses a spreadsheet's day number where the interest rate shows that it cannot be meant as a length of time."""
    maturity = problem.option.maturity
    day = serial_date(maturity)
    if day and abs(numbers(problem.model.discounting.integral(np.float64(maturity)))).max() > _MOST_INTEREST:
        cause = f"is {maturity:g} years, which looks like a spreadsheet's day number."
        option.fault("maturity", f"{cause} Write {day}, and give option.today.")


def check_hidden_parameters(sde: Section, option: Section, problem: Problem) -> None:
    """Warns where a formula of the option spells one of the model's parameters, and means a built-in by it."""
    parameters = sde.values.get("parameters")
    variables = option.values.get("variables")
    if not isinstance(parameters, Section):
        return
    own = {*problem.option.constants, *(variables.keys if isinstance(variables, Section) else ())}
    for label, formula in problem.option.formulas.items():
        for name in sorted(set(re.findall(r"\w+", formula.text)).intersection(parameters.keys) - own):
            cause = f"has {name}, but in {label} that is a built-in, a state or a name of the option's own."
            sde.warn("parameters", f"{cause} To use the parameter there, rename it.")


def check_method(mlmc: Section, problem: Problem) -> None:
    """Refuses a scheme that the model lacks, and warns of a coupling that will not be used."""
    model = problem.model
    basket = problem.basket
    if mlmc.values["scheme"] == "exact":
        with np.errstate(all="ignore"):
            refusal = model.exactness(basket, problem.option.demand(basket)).refusal
        if refusal:
            mlmc.fault("scheme", f"is exact, but this model has no exact step: {refusal}. Choose milstein or auto.")
    elif mlmc.values["coupling"] == "rotated":
        with np.errstate(all="ignore"):
            couplings = model.couplings(basket, problem.option.demand(basket))
        if couplings == ("antithetic",):
            mlmc.warn("coupling", "is rotated, which costs too much with so many noises. The antithetic one is used.")
