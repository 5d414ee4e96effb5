"""The checks that join one section to another."""

import math

import numpy as np

from mlmc_cli.problem.problem import Problem
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.values import as_tuple, has_per_cent


def count_assets(basket: Section, sde: Section) -> int | None:
    """The number of assets, or None where a fault hides it."""
    claims: list[tuple[Section, str, int, str]] = []
    if stated := basket.values.get("assets"):
        claims.append((basket, "assets", stated, f"is {stated}"))
    for section in (basket, sde, *(value for value in sde.values.values() if isinstance(value, Section))):
        for key, value in section.values.items():
            if isinstance(value, tuple) and section.keys[key].per_asset:
                claims.append((section, key, len(value), f"has {len(value)} value{'s' * (len(value) > 1)}"))
    if isinstance(correlation := basket.values.get("correlation"), tuple):
        claims.append((basket, "correlation", len(correlation), f"is {len(correlation)} by {len(correlation)}"))
    if not claims:
        return None if basket.diagnostics.faults else 1
    first, first_key, assets, first_claim = claims[0]
    for section, key, count, claim in claims:
        if count != assets:
            advice = "a row and a column" if key == "correlation" and section is basket else "one value, or one"
            section.fault(key, f"{claim}, but {first.label(first_key)} {first_claim}. Give {advice} for each asset.")
    return assets


def check_basket(basket: Section, user: str, most: int, assets: int) -> None:
    if assets > most:
        key = "assets" if "assets" in basket.nodes else "spot"
        cause = f"stands for {assets} assets, but {user} takes {most}."
        basket.fault(key, f"{cause} Give each key a single value, or choose another model.")
    elif assets > 1 and "correlation" in basket.keys and "correlation" not in basket.nodes:
        advice = f"With {assets} assets, give one number (0 if they are independent), a matrix or a CSV file."
        basket.missing("correlation", advice)


def check_per_cents(spot: tuple[float, ...], basket: Section, option: Section, mlmc: Section) -> None:
    """A per cent is always a hundredth, but next to a price it may be meant as a share of that price."""
    weights = as_tuple(basket.values["weights"])
    given = basket.nodes.get("weights")
    if (
        given
        and isinstance(given.value, list)
        and len(weights) > 1
        and math.isclose(sum(weights), 100)
        and not has_per_cent(given)
    ):
        advice = "They are used as given; if they are per cents, write each with its % sign."
        basket.warn("weights", f"add up to 100. {advice}")
    if all(abs(x) <= 1 for x in spot):
        return
    for key, kind in option.keys.items():
        values = as_tuple(option.values[key])
        if kind.amount and key in option.nodes and values and has_per_cent(option.nodes[key]):
            option.fault(key, f"is a per cent, which may mean {values[0]:g} or a share of the spot. Write the amount.")
    if "eps" in mlmc.nodes and has_per_cent(mlmc.nodes["eps"]):
        mlmc.warn("eps", "is an absolute error, so 1% is 0.01. For an error relative to the price, use --rel-eps.")


def check_levels(mlmc: Section) -> None:
    low, high = mlmc.values["min_level"], mlmc.values["max_level"]
    if None not in (low, high) and low > high:
        mlmc.fault("min_level", f"is {low}, above mlmc.max_level, which is {high}. Lower the one or raise the other.")


def check_method(mlmc: Section, problem: Problem) -> None:
    model, basket = problem.model, problem.basket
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
