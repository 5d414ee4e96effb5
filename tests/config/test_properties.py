"""Any input gives a config, which then survives a round trip, or a ConfigError."""

import json
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mlmc_cli.config import load, to_mapping
from mlmc_cli.config.schema import known_keys
from mlmc_cli.errors import ConfigError
from mlmc_cli.models import MODELS
from mlmc_cli.options import OPTIONS

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=120)
YAML = b"""\
sde:
  model: custom
  rate: 5%
  drift: [a * S, "max(t, 0)"]
  diffusion: 0.2 * S
  parameters: {a: &a 0.1}
basket:
  spot: [90,110]
  correlation: [[1, *a], [0.1, 1]]
option: {type: custom, maturity: 1, payoff: at(1/2) - S2}
mlmc:
  eps:
    - 1e-3
"""
CSV = b'Title\n,A,"B b",C\nA,1,0.3,-20%\n"B b",0.3,1,0.1\nC,-0.2,0.1,1\n'
PIECES = [
    *(bytes([byte]) for byte in b"\n\r\t ,;:-[]{}#&*!|>'\"%?\\.019e\0\xff"),
    *(b"<<: ", b"*a", b"null", b"NaN", b"1e308", b"---\n", b"\xef\xbb\xbf", b"\xe2\x80\xa8", b'"\\ud800"', b"100"),
]
KEYS = [(section, key) for section, keys in known_keys().items() for key in keys]

scalars = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(),
    st.floats(),
    st.floats(0, 1),
    st.text(max_size=6),
    st.sampled_from([*MODELS, *OPTIONS, "floating", "up-and-in", "S", "5%"]),
)
values = st.recursive(
    scalars, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(scalars, inner, max_size=2), max_leaves=6
)
edits = st.lists(
    st.tuples(st.integers(0, 255), st.integers(0, 4), st.sampled_from(PIECES) | st.binary(max_size=2)),
    min_size=1,
    max_size=4,
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "input"


def edited(data, changes):
    for position, length, piece in changes:
        start = position % (len(data) + 1)
        data = data[:start] + piece + data[start + length :]
    return data


def mapping(**basket):
    return {
        "sde": {"model": "gbm", "rate": 0.05, "sigma": 0.2},
        "basket": {"spot": 100, "correlation": 0.1} | basket,
        "option": {"type": "asian", "strike": 100, "maturity": 1},
    }


def check(source, overrides=()):
    try:
        config = load(source, overrides)
    except ConfigError as error:
        str(error).encode()  # it can be printed
        return
    again = load(json.loads(json.dumps(to_mapping(config), allow_nan=False)))
    assert replace(again, name=config.name, warnings=config.warnings) == config


@SEEDED
@given(edits)
def test_an_edited_config(path, changes):
    path.write_bytes(edited(YAML, changes))
    check(path)


@SEEDED
@given(edits)
def test_an_edited_csv(path, changes):
    path.write_bytes(edited(CSV, changes))
    check(mapping(correlation=path))


@SEEDED
@given(st.lists(st.sampled_from(PIECES) | st.binary(max_size=3), max_size=20).map(b"".join))
def test_any_bytes(path, data):
    path.write_bytes(data)
    check(path)
    check(mapping(correlation=path))


@SEEDED
@given(st.dictionaries(st.sampled_from(KEYS), values, min_size=1, max_size=2))
def test_any_values_in_a_mapping(changes):
    source = mapping()
    for (section, key), value in changes.items():
        source.setdefault(section, {})[key] = value
    check(source)


@SEEDED
@given(st.sampled_from(KEYS).map(".".join) | st.text(max_size=6), st.text(max_size=8) | values.map(str))
def test_any_override(key, value):
    check(mapping(), [f"{key}={value}"])
