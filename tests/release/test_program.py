"""Programs keep working. These tests use only what the manual of release 0.1.0 promised, and that release passes them.

Never change one to suit the code. A later release may add to what they ask for.
"""

import csv
import inspect
import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from commands import RESULT_FILES, mlmc, separately, without_figures

import mlmc_cli

STORED = Path(__file__).parent / "stored"
NUMBER, MAYBE_NUMBER = int | float, int | float | None
LEVEL = {"level": int, "samples": int, "mean": float, "variance": float}
PRICE = dict.fromkeys(["value", "eps", "std_error", "bias", "rmse", "cost", "seconds"], NUMBER) | {
    "converged": bool,
    "levels": list,
    "seed": int,
    "warnings": list,
    "reason": str | None,
    "reachable_eps": MAYBE_NUMBER,
}
CHECK = {"runs": int, "seed": int, "converged_runs": int, "converged": bool, "warnings": list} | dict.fromkeys(
    ["eps", "exact", "exact_error", "rms_over_eps", "rms_over_eps_error", "mean_error", "mean_error_std_error"], NUMBER
)
CHECK |= dict.fromkeys(["coverage", "coverage_twice", "mean_cost"], NUMBER)
STRONG = {"euler", "milstein", "interpolant_sup", "interpolant_pointwise", "interpolant_integral"}
# From the release's results/, to an error of 0.01 or less.
BUNDLED = {
    "asian": 5.5917,
    "asian-sobol": 5.5871,
    "barrier": 9.7573,
    "custom-payoff": 19.0983,
    "custom-sde": 8.2388,
    "dated-asian": 3.9753,
    "digital": 53.3979,
    "european": 10.1602,
    "heston": 10.4063,
    "lookback": 16.6251,
}
CALL = {
    "sde": {"model": "gbm", "rate": 0.05, "sigma": 0.2, "dividend": 0},
    "basket": {"assets": 1, "spot": 100, "weights": 1},
    "option": {"type": "european", "right": "call", "strike": 100, "maturity": 1},
    "mlmc": {"eps": [0.1, 0.2], "scheme": "milstein", "sampler": "random", "seed": 3, "min_level": 0, "max_level": 20},
    "convergence": {"levels": 3, "samples": 1000},
}
BLACK_SCHOLES = {"value": 10.4506, "delta": 0.63683, "vega": 37.524, "rho": 53.232}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(STORED / "call.yaml", ".")
    Path("one.yaml").write_text(json.dumps(CALL))


def assert_fields(record, kinds):
    assert {name: record[name] for name, kind in kinds.items() if not isinstance(record[name], kind)} == {}


def table(path):
    with open(path, newline="", encoding="ascii") as file:
        return list(csv.DictReader(file))


def assert_files_like_the_releases(folder):
    """Columns keep their places, for programs that count them."""
    assert {path.name for path in Path(folder).iterdir()} >= RESULT_FILES
    for name in ("convergence.csv", "complexity.csv", "samples.csv"):
        old, new = table(STORED / "results/call" / name)[0], table(Path(folder, name))[0]
        assert list(new)[: len(old)] == list(old)
        for column, cell in old.items():
            assert type(json.loads(new[column])) is type(json.loads(cell)) or new[column].isdigit(), column
    old, new = (json.loads(Path(place, "summary.json").read_text()) for place in (STORED / "results/call", folder))
    assert_fields(new, {name: type(x) for name, x in old.items()})
    assert new["format"] == 1
    return old, new


def integral(level, n, rng):
    """Of x^U from 0 to 1 by the left-hand rule, for a uniform U in [1, 2]. Its mean tends to log(3/2)."""
    power = rng.uniform(1, 2, (n, 1))
    return tuple(((np.arange(steps) / steps) ** power).mean(axis=1) for steps in (2 ** (level + 1), 2**level))


@pytest.mark.parametrize(
    ("name", "positional", "named"),
    [
        ("price", {"config": ..., "eps": None, "seed": None}, {"greeks": False, "threads": None, "rel_eps": None}),
        ("estimate", {"sample": ..., "eps": None, "seed": 0, "cost": None}, {"rel_eps": None}),
        (
            "study",
            {"sample": ..., "eps": ..., "seed": 0, "cost": None},
            {"out": None, "name": "study", "levels": 6, "samples": 10_000, "quiet": False},
        ),
    ],
)
def test_arguments_keep_their_names_places_and_defaults(name, positional, named):
    if name != "price":
        named = named | {"weak_order": None, "constant_levels": (), "max_level": 20, "max_cost": 1e13, "threads": 1}
    parameters = inspect.signature(getattr(mlmc_cli, name)).parameters
    defaults = {key: ... if x.default is x.empty else x.default for key, x in parameters.items()}
    assert list(defaults.items())[: len(positional)] == list(positional.items())
    assert named.items() <= defaults.items()
    assert ... not in list(defaults.values())[len(positional) :]


def test_price():
    result = mlmc_cli.price(CALL, 0.05, 1, greeks=True, threads=2, rel_eps=1e-6)
    assert isinstance(result, mlmc_cli.Result)
    for record in (result, result.as_dict(), {name: getattr(result, name) for name in PRICE}):
        assert_fields(record, PRICE)
    assert_fields(result.levels[0], LEVEL)
    assert (result.eps, result.seed, result.converged, result.levels[0].level) == (0.05, 1, True, 0)
    assert abs(result.value - BLACK_SCHOLES["value"]) < 0.2
    assert [np.shape(result.greeks[name]) for name in ("delta", "vega", "rho")] == [(1,), (1,), ()]
    for name in ("delta", "vega", "rho"):
        assert abs(np.subtract(result.greeks[name], BLACK_SCHOLES[name])) < 4 * np.array(result.greek_errors[name])
    plain = mlmc_cli.price(Path("one.yaml"))
    assert (plain.value, plain.eps, plain.seed, plain.greeks) == (mlmc_cli.price("one.yaml").value, 0.1, 3, None)
    assert "greeks" not in plain.as_dict()


def test_estimate():
    limits = {"weak_order": 1, "constant_levels": [], "max_level": 15, "max_cost": 1e9, "threads": 2}
    result = mlmc_cli.estimate(integral, 2e-3, 1, lambda level: 3 * 2**level, rel_eps=1e-6, **limits)
    assert_fields(result, PRICE)
    assert result.converged
    assert abs(result.value - math.log(1.5)) < 8e-3
    short = mlmc_cli.estimate(integral, eps=1e-4, max_level=3)
    assert (short.converged, type(short.reason)) == (False, str)


def test_study(capsys):
    limits = {"weak_order": 1, "constant_levels": [], "max_level": 15, "max_cost": 1e9, "threads": 2}
    study = mlmc_cli.study(
        integral, [0.01, 0.005], 1, lambda level: 2**level, out="out", name="mine", levels=5, samples=500, **limits
    )
    assert "mine" in capsys.readouterr().out
    assert_files_like_the_releases("out")
    assert [Path(f"out/figure.{kind}").read_bytes()[1:4] for kind in ("png", "pdf")] == [b"PNG", b"PDF"]
    for column, cell in table("out/convergence.csv")[-1].items():
        assert getattr(study.convergence[5], column) == float(cell)
    assert study.alpha.value == pytest.approx(1, abs=0.1)
    assert min(study.alpha.error, study.beta.value, study.beta.error) > 0
    assert [row.result.eps for row in study.complexity] == [0.005, 0.01]
    assert all(row.savings == row.standard_cost / row.result.cost for row in study.complexity)
    assert (study.converged, type(study.warnings)) == (True, list)
    mlmc_cli.study(integral, [0.05], quiet=True, samples=100)
    assert capsys.readouterr().out == ""


def test_errors_and_exit_codes():
    overflowing = CALL | {"option": {"type": "custom", "payoff": "exp(S^2)", "maturity": 1}}
    with pytest.raises(mlmc_cli.ConfigError):
        mlmc_cli.price(CALL, eps=-1)
    with pytest.raises(mlmc_cli.RunError):
        mlmc_cli.price(overflowing)
    Path("overflowing.yaml").write_text(json.dumps(overflowing))
    assert [mlmc("price", name).code for name in ("one.yaml", "overflowing.yaml", "missing.yaml")] == [0, 1, 2]
    short = mlmc("price", "one.yaml", "--eps", 1e-4, "--set", "mlmc.max_cost=1e5", "--json")
    assert (short.code, short.json["converged"], type(short.json["reason"])) == (3, False, str)


def test_the_version():
    assert separately("--version") == (0, f"mlmc, version {mlmc_cli.__version__}\n", "")


SHARED = "--set", "option.strike=1e2", "--seed", 5, "--threads", 2


@pytest.mark.parametrize("command", ["run", "price", "check", "strong"])
def test_each_command_takes_a_scheduler_and_gives_help(command):
    """The tests of the cluster give it a real one."""
    outcome = mlmc(command, "one.yaml", "--scheduler", "tcp://127.0.0.1:port")
    assert (outcome.code, "is not an address" in outcome.err) == (2, True)
    assert mlmc(command, "-h") == mlmc(command, "--help")
    assert "--scheduler" in mlmc(command, "--help").out


def test_mlmc_price():
    flags = "--eps", "5%", "--rel-eps", 1e-6, "--greeks", "--checkpoint", "saved.json", "--json"
    outcome = mlmc("price", "one.yaml", *flags, *SHARED)
    assert outcome.code == 0
    assert_fields(outcome.json, PRICE | {"greeks": dict, "greek_errors": dict})
    assert_fields(outcome.json["levels"][0], LEVEL)
    for name in ("greeks", "greek_errors"):
        assert_fields(outcome.json[name], {"delta": list, "vega": list, "rho": float})
    assert outcome.json["value"] == mlmc_cli.price(CALL, 0.05, 5, greeks=True).value


def test_mlmc_run(monkeypatch):
    without_figures(monkeypatch)
    outcome = mlmc("run", "call.yaml", "one.yaml", "--out", "out", "--quick", "--json", *SHARED)
    assert (outcome.code, [study["name"] for study in outcome.json]) == (0, ["call", "one"])
    old, new = assert_files_like_the_releases("out/call")
    assert all(new["config"][section].keys() >= keys.keys() for section, keys in old["config"].items())
    assert all(new["config"][section] == old["config"][section] for section in ("sde", "basket", "option"))
    study = outcome.json[0]
    assert new.items() <= study.items()
    assert_fields(study["complexity"][0], PRICE)
    for name in ("convergence", "complexity"):
        assert study[name][0].keys() >= table(STORED / f"results/call/{name}.csv")[0].keys()


def test_mlmc_check():
    outcome = mlmc("check", "one.yaml", "--runs", 5, "--eps", 0.2, "--exact", 10.4506, "--json", *SHARED)
    assert outcome.code == 0
    assert_fields(outcome.json, CHECK)
    assert [outcome.json[name] for name in ("runs", "eps", "exact", "exact_error", "seed")] == [5, 0.2, 10.4506, 0, 5]


def test_mlmc_strong(monkeypatch):
    without_figures(monkeypatch)
    assert mlmc("strong", "one.yaml", "--out", "out", "--samples", 64, *SHARED).code == 0
    rows = table("out/one/strong.csv")
    assert list(rows[0])[:3] == ["quantity", "level", "rms_error"]
    assert {row["quantity"] for row in rows} >= STRONG
    assert Path("out/one/strong.png").exists()


def test_mlmc_example():
    assert {line.split()[0] for line in mlmc("example").out.splitlines()} >= BUNDLED.keys()
    assert all("option:" in mlmc("example", name).out for name in BUNDLED)


@pytest.mark.parametrize("name", BUNDLED)
def test_a_bundled_config_of_the_release_keeps_its_price(name):
    result = mlmc_cli.price(STORED / f"configs/{name}.yaml", eps=0.03)
    assert result.converged
    assert abs(result.value - BUNDLED[name]) < 4 * math.hypot(0.03, 0.01)
