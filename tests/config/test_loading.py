"""Valid configs: what they load as, from files, mappings and overrides."""

import copy
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mlmc_cli.config import ConvergenceConfig, MlmcConfig, load, to_mapping
from mlmc_cli.config.schema import known_keys
from mlmc_cli.models import MODELS
from mlmc_cli.options import OPTIONS

DOCS = Path(__file__).parents[2] / "docs"
CLEAN = """\
# A café's barrier – 5 €
sde:
  model: gbm
  rate: 0.07
  sigma: [0.2, 0.25]
basket:
  spot: 100
  weights: [1.5, -0.5]
  correlation: 0.25
option:
  type: barrier
  knock: down-and-out
  strike: 100
  barrier: 85
  maturity: 0.25
mlmc:
  eps: 0.001
  max_level: 12
convergence:
  samples: 1000000
"""
SDES = [
    {"model": "gbm", "sigma": [0.2, 0.3], "dividend": 0.01},
    {"model": "cev", "sigma": 2, "beta": 0.5},
    {"model": "ou", "kappa": 1, "theta": -3, "sigma": 20},
    {"model": "cir", "kappa": 1, "theta": 100, "sigma": 0},
    {"model": "custom", "drift": ["a * S", 0], "diffusion": "max(b, t)", "parameters": {"a": [1, 2], "b": 3}},
]
CONTRACTS = [
    {"type": "european", "strike": -1, "right": "put"},
    {"type": "asian", "strike": "floating"},
    {"type": "asian", "strike": 1, "dates": [0, 1 / 3, 1]},
    {"type": "lookback"},
    {"type": "lookback", "strike": 0},
    {"type": "barrier", "knock": "up-and-in", "barrier": 2, "strike": 1, "rebate": 3},
    {"type": "barrier", "knock": "up-and-out", "barrier": 2, "payoff": "max(S1, S2)", "watch": "basket"},
    {"type": "digital", "strike": 1, "cash": 100},
    {"type": "custom", "payoff": "at(1/3) - S2"},
]


def call(**sections):
    return {
        "sde": {"model": "gbm", "rate": 0.05, "sigma": 0.2},
        "basket": {"spot": 100},
        "option": {"type": "european", "strike": 100, "maturity": 1},
    } | sections


def basket(spot, weights, correlation):
    return {"assets": len(spot), "spot": spot, "weights": weights, "correlation": correlation}


@pytest.fixture
def read(tmp_path):
    def read(content, *overrides):
        path = tmp_path / "deal.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(path, overrides)

    return read


def test_a_file_loads_with_its_defaults(read):
    config = read(CLEAN)
    assert config.name == "deal"
    assert config.terms["sde"] == {"model": "gbm", "rate": 0.07, "sigma": [0.2, 0.25], "dividend": [0, 0]}
    assert config.terms["basket"] == basket([100, 100], [1.5, -0.5], 0.25)
    knock = {"type": "barrier", "knock": "down-and-out", "barrier": 85, "rebate": 0}
    assert config.terms["option"] == knock | {"maturity": 0.25, "right": "call", "strike": 100}
    assert config.mlmc == MlmcConfig((0.001,), "milstein", "random", "auto", 0, 0, 12, 1e13)
    assert config.convergence == ConvergenceConfig(8, 1_000_000)
    assert config.warnings == ()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, line_end):
    assert read(CLEAN.replace("\n", line_end).encode(encoding)) == read(CLEAN)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("sde:", "SDE:"),
        ("sde:", "---\nsde:"),
        ("gbm", "GBM"),
        ("gbm", "ｇｂｍ"),
        ("down-and-out", "Down and Out"),
        ("down-and-out", "DOWN_AND_OUT"),
        ("max_level", "Max Level"),
        ("max_level", "max-level"),
        ("0.001", "1e-3"),
        ("0.001", "1E−3"),
        ("0.07", "7%"),
        ("0.07", "7 %"),
        ("0.07", '"0.07"'),
        ("0.07", "“0.07”"),
        ("0.07", ".07"),
        ("rate: 0.07", "rate:\t0.07\t# a comment"),
        ("rate: 0.07", "rate:\u00a00.07\u200b"),
        ("[0.2, 0.25]", "[20%, '25%']"),
        ("[0.2, 0.25]", "[0.2,0.25,]"),
        ("[0.2, 0.25]", "\n    - 0.2\n    - 0.25"),
        ("-0.5", "−0.5"),
        ("spot: 100", "spot: 0100"),
        ("spot: 100", "spot: [100,100]"),
        ("spot: 100", "spot: [&s 100, *s]"),
        ("spot: 100", "<<: {spot: 100, correlation: 0.9}"),
        ("maturity: 0.25", "maturity: 3/12"),
        ("correlation: 0.25", "correlation: 25%"),
        ("max_level: 12", "max_level: 012"),
        ("max_level: 12", "max_level: 12.0\n  seed: null"),
        ("1000000", "1_000_000"),
        ("1000000", "1e6"),
        ("1000000", "1,000,000"),
    ],
)
def test_spellings(read, clean, typed):
    assert clean in CLEAN
    assert read(CLEAN.replace(clean, typed)) == read(CLEAN)


def test_json_with_tabs_is_a_config(read):
    config = read(CLEAN)
    assert read(json.dumps(to_mapping(config), indent="\t")) == config


@pytest.mark.parametrize(
    ("key", "typed", "values"),
    [("spot", "[90,100,110]", (90, 100, 110)), ("weights", "[0,1]", (0, 1)), ("weights", "[1,0,-1]", (1, 0, -1))],
)
def test_whole_numbers_need_no_spaces(key, typed, values):
    assert load(call(), [f"basket.{key}={typed}", "basket.correlation=0"]).terms["basket"][key] == list(values)


@pytest.mark.parametrize("seed", [2**64 - 1, 2**53 + 1])
def test_a_seed_is_exact(read, seed):
    assert read(CLEAN.replace("max_level: 12", f"seed: {seed}")).mlmc.seed == seed
    assert load(call(mlmc={"seed": np.uint64(seed)})).mlmc.seed == seed


def test_eps_is_sorted_without_repeats():
    assert load(call(mlmc={"eps": [0.1, 0.01, "1e-1"]})).mlmc.eps == (0.01, 0.1)


def test_dates_are_sorted_and_rounding_past_maturity_is_maturity():
    option = {"type": "asian", "strike": 1, "maturity": 0.3, "dates": [0.1 * 3, 0, 0.1]}
    assert load(call(option=option)).problem.option.dates == (0, 0.1, 0.3)


def test_assets_sets_the_size_and_the_weights():
    terms = load(call(basket={"spot": 5, "assets": 4, "correlation": 0})).terms
    assert terms["basket"] == basket([5] * 4, [0.25] * 4, 0)


def test_the_largest_basket_and_the_most_dates_load():
    option = {"type": "asian", "strike": 1, "maturity": 1, "dates": np.linspace(0, 1, 100_000)}
    config = load(call(basket={"spot": np.arange(1, 1001), "correlation": 0.1}, option=option))
    assert (len(config.terms["sde"]["sigma"]), len(config.problem.option.dates)) == (1000, 100_000)


def test_a_mapping_may_hold_numpy_values_and_paths_and_is_not_changed(tmp_path):
    (tmp_path / "c.csv").write_text("1,0.5\n0.5,1\n")
    given = {"Spot": (np.float32(1.5), np.int64(2)), "weights": range(2), "correlation": tmp_path / "c.csv"}
    mapping = call(basket=given)
    before = copy.deepcopy(mapping)
    config = load(mapping, ["sde.sigma=0.3", "mlmc.seed=1", "basket.assets=2"])
    assert (config.name, config.terms["basket"]) == ("config", basket([1.5, 2], [0, 1], 0.5))
    assert mapping == before


@pytest.mark.parametrize("sde", SDES, ids=lambda sde: sde["model"])
@pytest.mark.parametrize("option", CONTRACTS, ids=lambda option: option["type"])
def test_round_trip_through_json(sde, option):
    basket = {"spot": [90, 110], "correlation": -0.3}
    config = load({"sde": sde | {"rate": 0.05}, "basket": basket, "option": option | {"maturity": 1}})
    assert config.warnings == ()
    assert load(json.loads(json.dumps(to_mapping(config)))) == config


def test_round_trip_of_heston_and_of_every_setting():
    sde = {"model": "heston", "rate": 0, "v0": 0.04, "kappa": 2, "theta": 0.05, "xi": 0.3, "rho": -0.7}
    mlmc = {"eps": 1, "scheme": "euler", "sampler": "sobol", "seed": 2**64 - 1, "min_level": 2, "max_cost": 1e6}
    config = load(call(sde=sde, mlmc=mlmc, convergence={"levels": 3, "samples": 2}))
    assert config.mlmc == MlmcConfig((1,), "euler", "sobol", "auto", 2**64 - 1, 2, 20, 1e6)
    assert load(json.loads(json.dumps(to_mapping(config)))) == config


def test_overrides_take_yaml_values_in_any_spelling_and_the_last_wins(read):
    config = read(CLEAN, "SDE.Sigma=[30%, 0.4]", "mlmc.max-level=3", "mlmc.max_level = 4", "convergence=null")
    assert config.terms["sde"]["sigma"] == [0.3, 0.4]
    assert (config.mlmc.max_level, config.convergence.samples) == (4, 200_000)


def test_null_removes_a_key(read):
    config = read(CLEAN, "option.type=european", "option.knock=null", "option.barrier=~")
    assert config.terms["option"] == {"type": "european", "maturity": 0.25, "right": "call", "strike": 100}


def test_an_override_changes_one_parameter_and_keeps_a_leading_minus():
    sde = {"model": "custom", "rate": 0, "drift": 0, "diffusion": "A", "parameters": {"a": 1, "A": 2}}
    config = load(call(sde=sde), ["sde.parameters.A=3", "sde.drift=- a * S"])
    assert config.terms["sde"]["parameters"] == {"a": [1], "A": [3]}
    assert config.terms["sde"]["drift"] == ["- a * S"]


def test_a_mapping_loads_without_the_file_readers():
    loaded = "{'yaml', 'csv', 'numpy', 'difflib'} & set(sys.modules)"
    code = f"import sys; from mlmc_cli.config import load; before = {loaded}; load({call()}); print({loaded} - before)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_reference_names_every_key_model_and_type():
    text = (DOCS / "config.md").read_text(encoding="utf-8")
    names = [*MODELS, *OPTIONS, *(key for keys in known_keys().values() for key in keys)]
    assert [name for name in names if f"`{name}`" not in text] == []


def test_the_configs_in_the_reference_load(read):
    examples = re.findall(r"```yaml\n(.*?)```", (DOCS / "config.md").read_text(encoding="utf-8"), re.DOTALL)
    assert [read(example).warnings for example in examples] == [(), ()]
