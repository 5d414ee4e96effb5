"""`mlmc schema`, checked with the package jsonschema."""

import json

import pytest
import yaml
from jsonschema import Draft7Validator

from mlmc_cli.config import load
from mlmc_cli.config.json_schema import json_schema
from mlmc_cli.config.schema import known_keys
from mlmc_cli.errors import ConfigError
from mlmc_cli.sources import examples
from tests.commands import mlmc

SCHEMA = json_schema()
VALIDATOR = Draft7Validator(SCHEMA)


def as_an_editor_reads(name):
    """JSON has no dates, and its keys are text."""
    text = yaml.safe_load(examples()[name].read_text(encoding="utf-8"))
    return json.loads(json.dumps(text, default=str))


def undescribed(schema, path=""):
    if isinstance(schema, list):
        for entry in schema:
            yield from undescribed(entry, path)
    elif isinstance(schema, dict):
        for name, entry in schema.get("properties", {}).items():
            if not entry.get("description"):
                yield f"{path}.{name}"
            yield from undescribed(entry, f"{path}.{name}")
        for inner in ("allOf", "then", "anyOf", "items", "additionalProperties"):
            yield from undescribed(schema.get(inner), path)
        if "description" in schema and not schema["description"]:
            yield path


def test_the_command_prints_a_valid_schema():
    printed = mlmc("schema").json
    Draft7Validator.check_schema(printed)
    assert printed == SCHEMA


def test_it_has_every_key_and_describes_each():
    for section, keys in known_keys().items():
        assert set(SCHEMA["properties"][section]["properties"]) == set(keys)
    assert list(undescribed(SCHEMA)) == []


@pytest.mark.parametrize("name", examples())
def test_it_takes_the_examples(name):
    assert [error.message for error in VALIDATOR.iter_errors(as_an_editor_reads(name))] == []


@pytest.mark.parametrize(
    ("name", "section", "changes"),
    [
        ("barrier", "option", {"strik": 100}),
        ("barrier", "option", {"knock": "sideways"}),
        ("barrier", "option", {"cash": 1}),
        ("barrier", "option", {"dates": {"evry": "6M"}}),
        ("barrier", "option", {"barrier": [80, 90, 120]}),
        ("barrier", "sde", {"model": "cev"}),
        ("barrier", "mlmc", {"eps": 0}),
        ("barrier", "mlmc", {"max_level": 2.5}),
        ("heston", "sde", {"rho": -2}),
        ("merton-barrier", "sde", {"jumps": {"intensity": -1, "mean": 0, "sd": 0.1}}),
        ("autocallable", "option", {"events": [{"pays": 1}]}),
    ],
)
def test_it_refuses_what_the_loader_refuses(name, section, changes):
    config = as_an_editor_reads(name)
    config[section] |= changes
    with pytest.raises(ConfigError):
        load(config)
    assert not VALIDATOR.is_valid(config)
