"""The real numbers of a config: found by their key, and moved."""

import copy
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mlmc_cli.config.held_days import with_real_days_held
from mlmc_cli.config.loader import build
from mlmc_cli.config.overrides import replaced
from mlmc_cli.config.types import Config
from mlmc_cli.errors import ConfigError
from mlmc_cli.reading.calendar.times import calendar_of
from mlmc_cli.reading.document.mapping_reader import read_mapping
from mlmc_cli.reading.document.tree import Diagnostics, Node
from mlmc_cli.reading.spelling import find, nearest, parse_number, quoted
from mlmc_cli.reading.time_spelling import time_or_none

Place = tuple[str | int, ...]  # of a value within a config's terms
Parameter = tuple[Place, ...]  # numbers that move together
Parameters = Parameter | list["Parameters"]

TODAY: Parameter = (("option", "today"),)  # which moves by years, and takes no other time of the config with it

_SHOWN = 20  # pillars in a message


def place_of(config: Config, key: str) -> Place:
    """The place of a key such as `sde.xi`, `sde.parameters.nu`, `sde.sigma.2` or `sde.rate.1Y`.

    An entry of a list is counted from 1. A pillar straight after a list is that pillar of each curve in it.
    """
    place: Place = ()
    parts = [part.strip() for part in key.split(".")]
    for i, part in enumerate(parts):
        value = _at(config, place)
        names = [str(n + 1) for n in range(len(value))] if isinstance(value, list) else value
        pillars = _pillars(value)
        numbered = isinstance(value, list) and part in names and _written_as_list(config.document, place)
        if pillars and not numbered:
            for pillar in _pillar_names(config, ".".join(parts[i:])):
                if pillar in pillars:
                    return (*place, pillar)
        name = find(part, names) if isinstance(names, list | dict) else None
        if name is None:
            advice = _advice(place, value, part)
            raise ConfigError(f"{quoted(key)} is no number of this config's sde, basket or option. {advice}")
        place += (name if isinstance(value, dict) else int(name) - 1,)
    if not list(_leaves(_at(config, place), place)) or place == ("basket", "assets"):
        raise ConfigError(f"{quoted(key)} is not a real number in this config, so nothing has a derivative by it.")
    return place


def _advice(place: Place, value: Any, part: str) -> str:
    """For a part of a key that is not found within the value at this place."""
    if pillars := _pillars(value):
        return f"Name a pillar by its time: {', '.join(f'{float(time):.10g}' for time in pillars[:_SHOWN])}."
    if isinstance(value, dict) and (guess := nearest(part, value)):
        return f"Did you mean {'.'.join(map(str, (*place, guess)))}?"
    return "Name one such as sde.rate."


def _is_curve(value: Any) -> bool:
    return isinstance(value, dict) and all(name[0].isdigit() for name in value)


def _pillars(value: Any) -> list[str]:
    """Of a curve, or of the curves in a list."""
    curves = filter(_is_curve, value if isinstance(value, list) else [value])
    return list(dict.fromkeys(name for curve in curves for name in curve))


def _pillar_names(config: Config, text: str) -> list[str]:
    """The names that a pillar at this time may have in the terms."""
    time = time_or_none(text)
    return [] if time is None else list(map(repr, calendar_of(config.terms["option"]).readings(time)))


def parameters(config: Config, place: Place, *, listed: bool = False) -> Parameters:
    """The parameters at a place.

    They are a list where the user wrote one, or with `listed`. Otherwise all its numbers move as one, as a curve does.
    """
    if isinstance(place[-1], str) and isinstance(curves := _at(config, place[:-1]), list):
        return tuple((*place[:-1], i, place[-1]) for i, curve in enumerate(curves) if place[-1] in _pillars(curve))
    value = _at(config, place)
    if isinstance(value, list) and (listed or _written_as_list(config.document, place)):
        return [parameters(config, (*place, i), listed=isinstance(item, list)) for i, item in enumerate(value)]
    if place[1:2] == ("correlation",) and len(place) == 4:
        section, key, row, column = place
        if row == column:
            return ()
        return tuple(sorted([place, (section, key, column, row)]))  # the matrix stays symmetric
    return tuple(_leaves(value, place))


def size_of(config: Config, parameter: Parameter) -> float:
    """The mean absolute value of the parameter's numbers."""
    return float(np.mean([abs(_number(_at(config, place))) for place in parameter]))


def moved(config: Config, parameter: Parameter, amount: float) -> Config:
    """The config as if these numbers had been written larger. `worst` and `best` keep their reference."""
    section, key = map(str, parameter[0][:2])
    holder = [copy.deepcopy(_at(config, (section, key)))]  # in a list, so that a lone number can be replaced too
    for place in parameter:
        *steps, last = (0, *place[2:])
        parent = _within(holder, steps)
        parent[last] = _number(parent[last]) + amount
    changes = {("basket", "initial"): np.ravel(np.asarray(config.problem.basket.initial)), (section, key): holder[0]}
    document = config.document
    for path, value in changes.items():
        document = replaced(document, list(path), read_mapping(value))
    if (section, key) == ("option", "maturity"):
        document = with_real_days_held(config, document)
    neighbour = build(config.name, document, Diagnostics())
    if _date_counts(neighbour) != _date_counts(config):
        raise ConfigError(f"Moving {section}.{key} by {amount:g} adds or drops a date, which makes another contract.")
    return neighbour


def _date_counts(config: Config) -> list[int]:
    option = config.terms["option"]
    return [len(holder.get("dates") or ()) for holder in (option, *option.get("events", ()))]


def _at(config: Config, place: Place) -> Any:
    """The value at a place in the config's terms."""
    terms = dict(config.terms)
    for name in ("sde", "basket"):  # equal correlations are kept as one number, also where they were written out
        given = _node(config.document, (name, "correlation"))
        if given and isinstance(given.value, list) and isinstance(rho := terms[name]["correlation"], float):
            terms[name] = {**terms[name], "correlation": np.where(np.eye(len(given.value)), 1.0, rho).tolist()}
    return _within(terms, place)


def _within(value: Any, place: Sequence[str | int]) -> Any:
    for step in place:
        value = value[step]
    return value


def _node(node: Node, place: Place) -> Node | None:
    """What was written at a place, if anything was."""
    for step in place:
        if isinstance(node.value, dict) and (name := find(str(step), node.value)):
            node = node.value[name]
        elif isinstance(node.value, list) and isinstance(step, int) and step < len(node.value):
            node = node.value[step]
        else:
            return None
    return node


def _written_as_list(document: Node, place: Place) -> bool:
    """A matrix counts, wherever it came from."""
    node = _node(document, place)
    return place[-1] == "correlation" or (node is not None and isinstance(node.value, list))


def _number(value: Any) -> float:
    """A formula may be a plain number."""
    return parse_number(value) if isinstance(value, str) else float(value)


def _leaves(value: Any, place: Place) -> Iterator[Place]:
    """The places of all real numbers within the value, which lies at `place`. A table's axes are left out."""
    if isinstance(value, list):
        for i, item in enumerate(value):
            yield from _leaves(item, (*place, i))
    elif _is_curve(value):
        yield from ((*place, pillar) for pillar in value)
    elif place[1:2] == ("tables",) and len(place) == 3:
        yield from _leaves(value["values"], (*place, "values"))
    else:
        try:
            _number(value)
        except (TypeError, ValueError):
            return
        yield place
