"""A source to a `Config`: each section is read by the schema, checked against the others, and frozen."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from mlmc_cli.config.consistency import (
    check_basket,
    check_hidden_parameters,
    check_levels,
    check_maturity,
    check_method,
    check_per_cents,
    count_assets,
)
from mlmc_cli.config.observing import build_observe, needs_rate, read_observe
from mlmc_cli.config.schema import CONVERGENCE, MLMC, SYNONYMS, UNSUPPORTED, known_keys
from mlmc_cli.config.table_use import check_tables
from mlmc_cli.config.types import Config, ConvergenceConfig, MlmcConfig
from mlmc_cli.errors import ConfigError
from mlmc_cli.lanes import per_asset
from mlmc_cli.models import MODELS
from mlmc_cli.models.keys import RATE
from mlmc_cli.models.model import Model
from mlmc_cli.options import OPTIONS
from mlmc_cli.options.option import Market, Option
from mlmc_cli.paths.basket import Basket
from mlmc_cli.paths.correlation import correlation_of
from mlmc_cli.problem.problem import Problem
from mlmc_cli.reading.calendar.times import read_calendar
from mlmc_cli.reading.document.asset_names import ASSET_NAMES
from mlmc_cli.reading.document.keys import Key, keys_of
from mlmc_cli.reading.document.mapping_reader import read_mapping
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.source import Source
from mlmc_cli.reading.document.tree import BLANK, Diagnostics, Node
from mlmc_cli.reading.document.values import as_tuple
from mlmc_cli.reading.limits import MAX_ASSETS, MAX_CONFIG_BYTES
from mlmc_cli.reading.tabular.correlation import settle_correlation
from mlmc_cli.reading.text import read_text

Override = str | tuple[str, Any]  # `section.key=value`, or such a key and a Python value


def load(
    source: str | os.PathLike[str] | Mapping[str, Any], overrides: Sequence[Override] = (), *, observing: bool = False
) -> Config:
    """Read a config file or a mapping, changed by `section.key=value` overrides.

    With `observing`, the section `observe` takes the option's place in the problem. A ConfigError lists every fault
    that was found.
    """
    return build(*read(source, overrides), observing=observing)


def read(
    source: str | os.PathLike[str] | Mapping[str, Any], overrides: Sequence[Override]
) -> tuple[str, Node, Diagnostics]:
    """The config's name, its document with the overrides applied, and the faults and warnings so far."""
    diagnostics = Diagnostics()
    if isinstance(source, Mapping):
        name = "config"
        root = read_mapping(source)
    elif isinstance(source, str | os.PathLike):
        path = os.fsdecode(source)
        name = os.path.splitext(os.path.basename(path))[0]
        root = _read_file(path, diagnostics)
    else:
        raise ConfigError(f"The config is of type {type(source).__name__}. Give a path or a mapping.")
    for override in overrides:
        from mlmc_cli.config.overrides import apply_override

        root = apply_override(root, override, diagnostics)
    return name, root, diagnostics


def _read_file(path: str, diagnostics: Diagnostics) -> Node:
    from mlmc_cli.reading.document.yaml_reader import read_yaml

    try:
        text = read_text(path, MAX_CONFIG_BYTES)
    except ValueError as error:
        diagnostics.stop(Node(None, path), f"the config {error}")
    root = read_yaml(text, path, diagnostics)
    if root.value is BLANK:
        diagnostics.stop(Node(None, path), "the config is empty. `mlmc example barrier` prints one to start from.")
    return root


def build(name: str, root: Node, diagnostics: Diagnostics, *, observing: bool = False) -> Config:
    """The config that a document describes. A ConfigError lists its faults, with those already in `diagnostics`."""
    known = known_keys()
    top = Section("", root, Source(root.origin, diagnostics, known, SYNONYMS, UNSUPPORTED), known)
    sections = [top.section(section_name) for section_name in known]
    sde, basket, option, mlmc, convergence, observe = sections
    has_option = "option" in top.nodes or not (observing or "observe" in top.nodes)
    if has_option:
        option.read({"type": Key("name", names=tuple(OPTIONS))})
        read_calendar(option)
    elif not observing:
        advice = "`mlmc simulate` shows what its SDE does. For a price or an expectation, add an option."
        diagnostics.stop(root, f"the config has `observe` and no `option`. {advice}")
    model, market, spot = _read_market(sde, basket, has_option=has_option)
    kind = _read_option(option, market) if has_option else None
    if observing or "observe" in top.nodes:
        inner_states = MODELS.get(sde.values["model"], Model).inner_states
        read_observe(observe, market, inner_states, has_option=has_option)
    mlmc.read(MLMC)
    check_levels(mlmc)
    convergence.read(CONVERGENCE)
    check_per_cents(spot, basket, option, mlmc)
    diagnostics.raise_faults()
    assert model

    assets = _build_basket(basket, market, spot)
    defaults_to_auto = model.defaults_to_auto()
    terms = [sde, basket, option]
    if observing:
        problem = Problem(model, assets, build_observe(observe))
        terms.append(observe)
    else:
        assert kind
        problem = Problem(model, assets, option.build(kind))
        defaults_to_auto = defaults_to_auto or kind.defaults_to_auto(option)
        check_maturity(option, problem)
    if "scheme" not in mlmc.nodes and defaults_to_auto:
        mlmc.values["scheme"] = "auto"
    diagnostics.raise_faults()
    check_method(mlmc, problem)
    check_tables(sde, problem)
    check_hidden_parameters(sde, option, problem)
    diagnostics.raise_faults()
    return Config(
        name=name,
        terms={section.name: section.plain() for section in terms},
        problem=problem,
        mlmc=MlmcConfig(**{key: value for key, value in mlmc.made().items() if value is not None}),
        convergence=ConvergenceConfig(**convergence.values),
        document=root,
        stated=frozenset((section.name, key) for section in sections for key in section.nodes),
        warnings=tuple(diagnostics.warnings),
    )


def _build_basket(basket: Section, market: Market, spot: tuple[float, ...]) -> Basket:
    starts = per_asset(spot)
    weights = per_asset(basket.values["weights"])
    initial = per_asset(market.initial)
    correlation = correlation_of(basket.values.get("correlation", 0.0), market.assets)
    return Basket(market.assets, starts, weights, initial, correlation, market.states, basket.source.assets)


def _read_market(sde: Section, basket: Section, *, has_option: bool) -> tuple[Model | None, Market, tuple[float, ...]]:
    """The model, unless there is a fault; what an option may know of it; and the assets' starts."""
    sde.read({"model": Key("name", names=tuple(MODELS))})
    kind = MODELS.get(sde.values["model"], Model)  # under a faulty name, the keys that all models share are still read
    user = f"the model {sde.values['model']}"
    states: tuple[str, ...] = ()
    keys = dict(kind.keys(sde))
    if not has_option and not needs_rate(kind):
        keys["rate"] = RATE.extra(0.0)
    sde.read(keys, user if kind is not Model else "")
    basket.read({**ASSET_NAMES, **kind.basket_keys()})
    if kind is not Model:
        states = kind.validate(sde)
        sde.refuse_unread(
            user, lambda key: "It belongs under `basket:`." if key in basket.keys else _where_it_belongs(key, MODELS)
        )
        basket.refuse_unread(user, lambda key: "Its starts and correlations are under `sde:`.")
    assets = count_assets(basket, sde)
    if assets:
        check_basket(basket, user, kind.most_assets, assets)
        if "correlation" in basket.keys:
            settle_correlation(basket, assets)
    if sde.diagnostics.faults or not assets:
        market = Market(assets or MAX_ASSETS, states, (), _parameters(sde))
        return None, market, as_tuple(basket.values.get("spot"))
    if basket.values["weights"] is None:
        basket.values["weights"] = 1 / assets
    if "assets" in basket.keys:
        basket.values["assets"] = assets
    sde.spread(assets)
    basket.spread(assets)
    model = sde.build(kind)
    spot = model.spot(basket)
    market = Market(assets, states, basket.values["initial"] or spot, _parameters(sde), "discount" in sde.nodes)
    return model, market, spot


def _parameters(sde: Section) -> dict[str, tuple[float, ...]]:
    parameters = sde.values.get("parameters")
    if not isinstance(parameters, Section):
        return {}
    return {name: as_tuple(value) for name, value in parameters.values.items()}


def _read_option(option: Section, market: Market) -> type[Option] | None:
    """Reads and validates the keys of the option's type, and returns its class. None if the type is faulty."""
    kind = OPTIONS.get(option.values["type"])
    if kind is None:
        return None
    keys, condition = kind.keys(option)
    user = f"the type {option.values['type']}{condition}"
    option.read(keys, user)
    option.refuse_unread(
        user, lambda key: "The payoff takes its place." if key in keys_of(kind) else _where_it_belongs(key, OPTIONS)
    )
    kind.validate(option, market)
    return kind


def _where_it_belongs(key: str, kinds: Mapping[str, type]) -> str:
    """Names the models or option types that take the key. Advice to remove it could change what is priced."""
    return f"It is a key of: {', '.join(name for name, kind in kinds.items() if key in keys_of(kind))}."
