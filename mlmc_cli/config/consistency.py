"""The checks that join one key to another."""

import math
from itertools import pairwise

from mlmc_cli.config.schema import MODELS, OPTIONS
from mlmc_cli.config.sections import Section
from mlmc_cli.config.values import as_tuple, has_per_cent
from mlmc_cli.formula.parser import TIME_ROUNDING


def count_assets(basket: Section, sde: Section, parameters: Section, correlation: object) -> int | None:
    """The number of assets, or None where a fault hides it."""
    claims: list[tuple[Section, str, int, str]] = []
    if stated := basket.values["assets"]:
        claims.append((basket, "assets", stated, f"is {stated}"))
    for section in (basket, sde, parameters):
        for key, value in section.values.items():
            if isinstance(value, tuple):
                claims.append((section, key, len(value), f"has {len(value)} value{'s' * (len(value) > 1)}"))
    if isinstance(correlation, tuple):
        claims.append((basket, "correlation", len(correlation), f"is {len(correlation)} by {len(correlation)}"))
    if not claims:
        return None if basket.findings.faults else 1
    first, first_key, assets, first_claim = claims[0]
    for section, key, count, claim in claims:
        if count != assets:
            advice = "a row and a column" if key == "correlation" and section is basket else "one value, or one"
            section.fault(key, f"{claim}, but {first.label(first_key)} {first_claim}. Give {advice} for each asset.")
    return assets


def check_basket(basket: Section, model: str | None, assets: int | None) -> None:
    if assets and model and assets > MODELS[model].max_assets:
        key = "assets" if "assets" in basket.nodes else "spot"
        cause = f"stands for {assets} assets, but the model {model} takes {MODELS[model].max_assets}."
        basket.fault(key, f"{cause} Give each key a single value, or choose another model.")
    elif assets and assets > 1 and "correlation" not in basket.nodes:
        advice = f"With {assets} assets, give one number (0 if they are independent), a matrix or a CSV file."
        basket.missing("correlation", advice)


def settle_dates(option: Section) -> tuple[float, ...] | None:
    dates, maturity = sorted(as_tuple(option.values.get("dates"))), option.values["maturity"]
    if not dates or maturity is None:
        return None
    if outside := [date for date in dates if not 0 <= date <= maturity * (1 + TIME_ROUNDING)]:
        listed = ", ".join(f"{date:.10g}" for date in outside[:5]) + ", ..." * (len(outside) > 5)
        advice = f"Give times in years from 0 to the maturity, {maturity:.10g}."
        option.fault("dates", f"has {listed}, outside the option's life. {advice}")
    dates = [min(date, maturity) for date in dates]
    if repeated := [date for date, following in pairwise(dates) if date == following]:
        advice = "It counts each time in the average; remove the repeat if that is not meant."
        option.warn("dates", f"has {repeated[0]:.10g} more than once. {advice}")
    return tuple(dates)


def check_per_cents(basket: Section, option: Section, mlmc: Section) -> None:
    """A per cent is always a hundredth, but next to a price it may be meant as a share of that price."""
    weights = as_tuple(basket.values["weights"])
    if len(weights) > 1 and math.isclose(sum(weights), 100) and not has_per_cent(basket.nodes["weights"]):
        advice = "They are used as given; if they are per cents, write each with its % sign."
        basket.warn("weights", f"add up to 100. {advice}")
    if all(abs(spot) <= 1 for spot in as_tuple(basket.values["spot"])):
        return
    for key in ("strike", "barrier", "rebate"):
        if (
            isinstance(value := option.values.get(key), float)
            and key in option.nodes
            and has_per_cent(option.nodes[key])
        ):
            option.fault(key, f"is a per cent, which may mean {value:g} or a share of the spot. Write the amount.")
    if "eps" in mlmc.nodes and has_per_cent(mlmc.nodes["eps"]):
        mlmc.warn("eps", "is an absolute error, so 1% is 0.01. For an error relative to the price, use --rel-eps.")


def check_pairing(option: Section, model: str | None) -> None:
    kind = option.values["type"]
    if model and kind and MODELS[model].no_bridge and OPTIONS[kind].needs_bridge:
        others = ", ".join(name for name, other in OPTIONS.items() if not other.needs_bridge)
        cause = f"is {kind}, which the model {model} cannot price: {MODELS[model].no_bridge}."
        option.fault("type", f"{cause} Choose another model, or one of: {others}.")


def check_levels(mlmc: Section) -> None:
    low, high = mlmc.values["min_level"], mlmc.values["max_level"]
    if None not in (low, high) and low > high:
        mlmc.fault("min_level", f"is {low}, above mlmc.max_level, which is {high}. Lower the one or raise the other.")
