"""A source to a `Config`: each section is read by the schema, checked against the others, and frozen."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from mlmc_cli.config.consistency import (
    check_basket,
    check_levels,
    check_pairing,
    check_per_cents,
    count_assets,
    settle_dates,
)
from mlmc_cli.config.correlation import read_correlation, settle_equal
from mlmc_cli.config.document import BLANK, Findings, Node
from mlmc_cli.config.formulas import read_dynamics, read_parameters, read_payoff
from mlmc_cli.config.limits import MAX_ASSETS, MAX_CONFIG_BYTES
from mlmc_cli.config.mapping_reader import read_mapping
from mlmc_cli.config.schema import MODELS, OPTIONS, SECTIONS
from mlmc_cli.config.sections import Section
from mlmc_cli.config.text import read_text
from mlmc_cli.config.types import BasketConfig, Config, ConvergenceConfig, MlmcConfig, OptionConfig, SdeConfig
from mlmc_cli.config.values import as_tuple
from mlmc_cli.errors import ConfigError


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
    assets = count_assets(basket, sde, parameters, correlation)
    check_basket(basket, model, assets)
    if isinstance(correlation, float):
        correlation = settle_equal(basket, correlation, assets or 1)
    _read_option(option)
    check_pairing(option, model)
    payoff = read_payoff(option, model, assets or MAX_ASSETS)
    dates = settle_dates(option)
    mlmc.read(SECTIONS["mlmc"])
    check_levels(mlmc)
    convergence.read(SECTIONS["convergence"])
    check_per_cents(basket, option, mlmc)
    findings.raise_faults()
    assert model
    assert assets

    def each(value: Any) -> tuple[Any, ...]:
        values = as_tuple(value)
        return values * (assets // len(values))

    numbers = {key: sde.values[key] for key, spec in MODELS[model].keys.items() if spec.kind == "number"}
    weights, strike = basket.values["weights"], option.values.get("strike")
    option.values.update(strike=None if strike == "floating" else strike, dates=dates, payoff=payoff)
    mlmc.values["eps"] = tuple(sorted(set(as_tuple(mlmc.values["eps"]))))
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
        OptionConfig(**option.values),
        MlmcConfig(**mlmc.values),
        ConvergenceConfig(**convergence.values),
        tuple(findings.warnings),
    )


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


def _read_option(option: Section) -> None:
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
