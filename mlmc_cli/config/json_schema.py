"""The declared keys as a JSON Schema, from which an editor completes and explains a config.

It takes each name in its standard spelling. What depends on several values, such as the lengths of lists, is left to
the loader.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from mlmc_cli.config.observing import OBSERVE
from mlmc_cli.config.schema import CONVERGENCE, MLMC, SYNONYMS, known_keys
from mlmc_cli.models import MODELS
from mlmc_cli.models.model import Model
from mlmc_cli.options import OPTIONS
from mlmc_cli.reading.calendar.times import CALENDAR
from mlmc_cli.reading.document.asset_names import ASSET_NAMES
from mlmc_cli.reading.document.keys import ANY_NAME, Key, keys_of
from mlmc_cli.reading.document.mapping_reader import read_mapping
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.source import Source
from mlmc_cli.reading.document.tree import Diagnostics

Schema = dict[str, Any]

_WRITTEN_NUMBER = {"type": "string", "pattern": r"\d"}  # such as 5% or 1e-3, which YAML may leave as text
_TRUTH_VALUES = {"true": True, "false": False}


def json_schema() -> Schema:
    """Of draft 7, which editors know best."""
    sections = {
        "sde": _sde(),
        "basket": _section("The assets.", {**Model.basket_keys(), **ASSET_NAMES}),
        "option": _option(),
        "observe": _section("What `mlmc simulate` shows.", OBSERVE),
        "mlmc": _section("The error to reach, and the method.", MLMC),
        "convergence": _section("The convergence table of `mlmc run`.", CONVERGENCE),
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A config of mlmc",
        "type": "object",
        "properties": {name: sections[name] for name in known_keys()},
        "required": ["sde"],
        "additionalProperties": False,
    }


def _sde() -> Schema:
    taken = {}
    needed = {}
    for name, model in MODELS.items():
        taken[name] = keys_of(model)
        needed[name] = _always_required(model.keys(section) for section in _extremes("sde"))
        needed[name].discard("rate")  # a config that is only simulated may leave it out
    return _section_of_kinds("The dynamics.", "model", taken, needed)


def _option() -> Schema:
    taken = {}
    needed = {}
    for name, option in OPTIONS.items():
        taken[name] = {**keys_of(option), **CALENDAR}
        needed[name] = _always_required(option.keys(section)[0] for section in _extremes("option"))
    return _section_of_kinds("The contract.", "type", taken, needed)


def _extremes(name: str) -> list[Section]:
    """The section with no key, and with every key. One may stand in for another, as a payoff does for a strike."""
    known = known_keys()
    source = Source("", Diagnostics(), known, SYNONYMS, {})
    return [Section(name, read_mapping(given), source, known[name]) for given in ({}, dict.fromkeys(known[name], 0))]


def _always_required(choices: Iterable[Mapping[str, Key]]) -> set[str]:
    return set.intersection(*({name for name, key in keys.items() if key.required} for keys in choices))


def _section(meaning: str, keys: Mapping[str, Key]) -> Schema:
    properties = {name: _described(key) for name, key in keys.items()}
    return {"description": meaning, "type": ["object", "null"], "properties": properties, "additionalProperties": False}


def _section_of_kinds(
    meaning: str, selector: str, taken: Mapping[str, Mapping[str, Key]], needed: Mapping[str, set[str]]
) -> Schema:
    """A section whose key `selector` names its kind. `taken` and `needed` have each kind's keys."""
    section = _section(meaning, {selector: Key("name", names=tuple(taken)).means("It decides the other keys.")})
    own_forms: dict[str, Schema] = {kind: {} for kind in taken}
    for name in dict.fromkeys(name for keys in taken.values() for name in keys):
        forms = {kind: _described(keys[name]) for kind, keys in taken.items() if name in keys}
        first, *others = forms.values()
        if all(other == first for other in others):
            section["properties"][name] = first
        else:
            section["properties"][name] = {"description": _meanings_by_kind(forms)}
            for kind, form in forms.items():
                own_forms[kind][name] = form
    section["required"] = [selector]
    section["allOf"] = [
        {
            "if": {"properties": {selector: {"const": kind}}, "required": [selector]},
            "then": {
                "properties": own_forms[kind],
                "propertyNames": {"enum": [selector, *keys]},
                "required": sorted(needed[kind]),
            },
        }
        for kind, keys in taken.items()
    ]
    return section


def _meanings_by_kind(forms: Mapping[str, Schema]) -> str:
    """Of one key, which the kinds each declare in their own way."""
    kinds_by_meaning: dict[str, list[str]] = {}
    for kind, form in forms.items():
        kinds_by_meaning.setdefault(form["description"], []).append(kind)
    return "\n".join(f"{', '.join(kinds)}: {meaning}" for meaning, kinds in kinds_by_meaning.items())


def _described(key: Key) -> Schema:
    schema = {"description": key.meaning, **_value(key)}
    if key.default is not None:
        schema["default"] = key.default
    return schema


def _value(key: Key) -> Schema:
    """A key with a reader of its own has too many forms to list, so only its parts are held to anything."""
    if key.parts:
        mapping = _parts(key.parts)
        return {**mapping, "items": mapping}
    if key.reader or key.kind == "structure":
        return {}
    single = _single_values(key)
    forms = list(single)
    if key.most:
        forms.append({"type": "array", "items": {"anyOf": single}, "minItems": 1, "maxItems": key.most})
    if not key.required:
        forms.append({"type": "null"})
    return forms[0] if len(forms) == 1 else {"anyOf": forms}


def _parts(parts: Mapping[str, Key]) -> Schema:
    if ANY_NAME in parts:
        return {"additionalProperties": _described(parts[ANY_NAME])}
    return {
        "properties": {name: _described(key) for name, key in parts.items()},
        # A mapping that names a file has the keys of a file instead.
        "if": {"required": ["file"]},
        "else": {"propertyNames": {"enum": list(parts)}},
    }


def _single_values(key: Key) -> list[Schema]:
    if key.kind == "formula":
        return [{"type": ["string", "number"]}]
    forms: list[Schema] = []
    if key.kind != "name":
        forms += [_number(key), _WRITTEN_NUMBER]
    if key.names:
        forms.append({"enum": [*key.names, *(_TRUTH_VALUES[name] for name in key.names if name in _TRUTH_VALUES)]})
    return forms


def _number(key: Key) -> Schema:
    schema: Schema = {"type": "integer" if key.kind == "count" else "number"}
    if key.positive:
        schema["exclusiveMinimum"] = 0
    if math.isfinite(key.low):
        schema["minimum"] = key.low
    if math.isfinite(key.high):
        schema["maximum"] = key.high
    return schema
