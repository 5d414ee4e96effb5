"""Small config files, written from the lines that a test is about."""

import json
from pathlib import Path

import pytest

from mlmc_cli.config import load, to_mapping
from mlmc_cli.errors import ConfigError

GBM = "model: gbm | rate: 0.05 | sigma: 0.2"
ASIAN = "type: asian | strike: 100 | maturity: 1"


def write(sde=GBM, basket="spot: 100", option=ASIAN):
    """A bar starts a new line."""
    sections = {"sde": sde, "basket": basket, "option": option}
    text = "".join(f"{name}: | {keys}\n" for name, keys in sections.items() if keys)
    Path("c.yaml").write_text(text.replace(" | ", "\n  "), encoding="utf-8")
    return "c.yaml"


def deal(overrides=(), **sections):
    """Also checks that what is exported loads to the same."""
    config = load(write(**sections), overrides)
    exported = json.dumps(to_mapping(config))
    assert ".csv" not in exported
    assert load(json.loads(exported)).terms == config.terms
    return config


def refusal(overrides=(), **sections):
    with pytest.raises(ConfigError) as error:
        load(write(**sections), overrides)
    return str(error.value)


def place_of_text(text):
    """How a message starts that is about the last line with this text."""
    lines = Path("c.yaml").read_text(encoding="utf-8").split("\n")
    return f"c.yaml:{max(number for number, line in enumerate(lines, 1) if text in line)}: "


def save(text, name="f.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return name
