"""A source to a `Config`: reads each section by the schema, then checks what joins one key to another."""

import math
import os
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from mlmc_cli.config.correlation import read_correlation, settle_equal
from mlmc_cli.config.document import BLANK, Findings, Node
from mlmc_cli.config.formulas import read_dynamics, read_parameters, read_payoff
from mlmc_cli.config.limits import MAX_ASSETS, MAX_CONFIG_BYTES
from mlmc_cli.config.mapping_reader import read_mapping
from mlmc_cli.config.schema import MODELS, OPTIONS, SECTIONS
from mlmc_cli.config.sections import Section
from mlmc_cli.config.text import read_text
from mlmc_cli.config.types import BasketConfig, Config, ConvergenceConfig, MlmcConfig, OptionConfig, SdeConfig
from mlmc_cli.config.values import has_per_cent
from mlmc_cli.errors import ConfigError
from mlmc_cli.formula.parser import TIME_ROUNDING


def load(source: str | os.PathLike[str] | Mapping[str, Any], overrides: Sequence[str] = ()) -> Config:
    """Read a config file or a mapping, changed by `section.key=value` overrides.

    A ConfigError lists every fault that was found.
    """
    findings = Findings()
    if isinstance(source, Mapping):
        name, root = "config", read_mapping(source)
    elif isinstance(source, str | os.PathLike):
        path = os.fsdecode(source)
        name, root = os.path.splitext(os.path.basename(path))[0], _read_file(path, findings)
    else:
        raise ConfigError(f"The config is of type {type(source).__name__}. Give a path or a mapping.")
    for override in overrides:
        from mlmc_cli.config.overrides import apply_override

        root = apply_override(root, override, findings)
    return _build(name, root, findings)


def _read_file(path: str, findings: Findings) -> Node:
    from mlmc_cli.config.yaml_reader import read_yaml

    try:
        text = read_text(path, MAX_CONFIG_BYTES)
    except ValueError as error:
        findings.stop(Node(None, path), f"the config {error}")
    root = read_yaml(text, path, findings)
    if root.value is BLANK:
        findings.stop(Node(None, path), "the config is empty. `mlmc example barrier` prints one to start from.")
    return root


def _build(name: str, root: Node, findings: Findings) -> Config:
    top = Section("", root, findings)
    sde, basket, option, mlmc, convergence = map(top.section, SECTIONS)

    model = _read_sde(sde)
    parameters = read_parameters(sde)
    dynamics = read_dynamics(sde, parameters)
    spot_key = {"spot": MODELS[model].spot.each()} if model else {}
    basket.read(SECTIONS["basket"] | spot_key)
    correlation = read_correlation(basket, root.origin)
    assets = _count_assets(basket, sde, parameters, correlation)
    _check_basket(basket, model, assets)
    if isinstance(correlation, float):
        correlation = settle_equal(basket, correlation, assets or 1)
    _read_option(option, model)
    payoff = read_payoff(option, model, assets or MAX_ASSETS)
    dates = _read_dates(option)
    _read_mlmc(mlmc)
    convergence.read(SECTIONS["convergence"])
    _check_per_cents(basket, option, mlmc)
    findings.raise_faults()
    assert model
    assert assets

    def each(value: Any) -> tuple[Any, ...]:
        values = _as_tuple(value)
        return values * (assets // len(values))

    numbers = {key: sde.values[key] for key, spec in MODELS[model].keys.items() if spec.kind == "number"}
    weights, strike = basket.values["weights"], option.values.get("strike")
    return Config(
        name,
        SdeConfig(
            model,
            sde.values["rate"],
            {key: each(value) for key, value in (numbers | parameters.values).items()},
            **{key: each(formulas) for key, formulas in dynamics.items()},
        ),
        BasketConfig(
            each(basket.values["spot"]),
            each(1 / assets if weights is None else weights),
            _stored(correlation, assets),
        ),
        OptionConfig(
            **option.values | {"strike": None if strike == "floating" else strike, "dates": dates, "payoff": payoff}
        ),
        MlmcConfig(**mlmc.values),
        ConvergenceConfig(**convergence.values),
        tuple(findings.warnings),
    )


def _as_tuple(value: Any) -> tuple[Any, ...]:
    return () if value is None else value if isinstance(value, tuple) else (value,)


def _stored(correlation: Any, assets: int) -> Any:
    """One number wherever one number says it all, which makes a step much cheaper."""
    if assets == 1:
        return 0.0
    if isinstance(correlation, tuple) and all(set(row[:i]) <= {correlation[1][0]} for i, row in enumerate(correlation)):
        return max(correlation[1][0], -1 / (assets - 1))
    return correlation


def _read_sde(sde: Section) -> str | None:
    sde.read(SECTIONS["sde"])
    model: str | None = sde.values["model"]
    if model:
        sde.read(MODELS[model].keys, f"the model {model}")
        sde.refuse_unread(f"the model {model}")
    return model


def _count_assets(basket: Section, sde: Section, parameters: Section, correlation: object) -> int | None:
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


def _check_basket(basket: Section, model: str | None, assets: int | None) -> None:
    if assets and model and assets > MODELS[model].max_assets:
        key = "assets" if "assets" in basket.nodes else "spot"
        cause = f"stands for {assets} assets, but the model {model} takes {MODELS[model].max_assets}."
        basket.fault(key, f"{cause} Give each key a single value, or choose another model.")
    elif assets and assets > 1 and "correlation" not in basket.nodes:
        advice = f"With {assets} assets, give one number (0 if they are independent), a matrix or a CSV file."
        basket.missing("correlation", advice)


def _read_option(option: Section, model: str | None) -> None:
    option.read(SECTIONS["option"])
    kind = option.values["type"]
    if kind is None:
        return
    keys, user = OPTIONS[kind].keys, f"the type {kind}"
    if (replaced := OPTIONS[kind].payoff_replaces) and "payoff" in option.nodes:
        keys, user = {name: key for name, key in keys.items() if name not in replaced}, f"{user} with a payoff"
    elif replaced:
        user += " without a payoff"
    option.read(keys, user)
    option.refuse_unread(user)
    if model and MODELS[model].no_bridge and OPTIONS[kind].needs_bridge:
        others = ", ".join(name for name, other in OPTIONS.items() if not other.needs_bridge)
        cause = f"is {kind}, which the model {model} cannot price: {MODELS[model].no_bridge}."
        option.fault("type", f"{cause} Choose another model, or one of: {others}.")


def _read_dates(option: Section) -> tuple[float, ...] | None:
    dates, maturity = sorted(_as_tuple(option.values.get("dates"))), option.values["maturity"]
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


def _read_mlmc(mlmc: Section) -> None:
    mlmc.read(SECTIONS["mlmc"])
    mlmc.values["eps"] = tuple(sorted(set(_as_tuple(mlmc.values["eps"]))))
    low, high = mlmc.values["min_level"], mlmc.values["max_level"]
    if None not in (low, high) and low > high:
        mlmc.fault("min_level", f"is {low}, above mlmc.max_level, which is {high}. Lower the one or raise the other.")


def _check_per_cents(basket: Section, option: Section, mlmc: Section) -> None:
    """A per cent is always a hundredth, but next to a price it may be meant as a share of that price."""
    weights = _as_tuple(basket.values["weights"])
    if len(weights) > 1 and math.isclose(sum(weights), 100) and not has_per_cent(basket.nodes["weights"]):
        advice = "They are used as given; if they are per cents, write each with its % sign."
        basket.warn("weights", f"add up to 100. {advice}")
    if all(abs(spot) <= 1 for spot in _as_tuple(basket.values["spot"])):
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
