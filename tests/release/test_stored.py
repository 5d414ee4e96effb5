"""Stored data opens. Release 0.1.0 (commit 7619a4b) wrote `stored/`; each checkpoint is from a run stopped by Ctrl-C.

`sobol-6d41a7d.json` is from a commit before that release, which had its version number but other Sobol levels.
"""

import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
import QuantLib
from cases import black, curve, npv, option, quote, vanilla
from commands import RESULT_FILES, contents, mlmc, without_figures
from interruptions import chunks_drawn, drawn_again, interrupt, stored
from stored_samples import assert_rests_on, go_on, go_on_twice, stored_counts

STORED = Path(__file__).parent / "stored"
BASKET_BARRIER = 9.3685  # by the release, on random points with another seed, to an error of 0.001


def basket_call(spot=(100, 100), sigma=(0.2, 0.3), rate=0.05):
    """That of call.yaml. Given the first asset's normal, it is a call on the second."""
    normals, weights = np.polynomial.hermite_e.hermegauss(120)
    values = []
    for z in normals:
        strike = 100 - spot[0] / 2 * math.exp(rate - sigma[0] ** 2 / 2 + sigma[0] * z)
        forward = spot[1] / 2 * math.exp(rate - (0.25 * sigma[1]) ** 2 / 2 + 0.25 * sigma[1] * z)
        values.append(black(forward, strike, (1 - 0.25**2) * sigma[1] ** 2) if strike > 0 else forward - strike)
    return math.exp(-rate) * (weights @ values) / weights.sum()


def heston_call():
    process = QuantLib.HestonProcess(curve(0.05), curve(0), quote(100), 0.04, 1.5, 0.04, 0.4, -0.7)
    engine = QuantLib.AnalyticHestonEngine(QuantLib.HestonModel(process))
    return npv(QuantLib.VanillaOption(*vanilla(option("european", strike=100))), engine)


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))
    without_figures(monkeypatch)


def resumed_price(checkpoint, *arguments):
    """Also checks that it rests on all the stored samples."""
    counts = stored_counts(checkpoint)[-1]
    result, nudged = go_on_twice(checkpoint, "price", *arguments, "--checkpoint", checkpoint)
    assert_rests_on(counts, result, nudged)
    return result


@pytest.mark.parametrize(
    ("name", "config", "true_value", "method"),
    [
        ("price.json", "call.yaml", basket_call, ["milstein", "random", "plain"]),
        ("sobol.json", "sobol.yaml", lambda: BASKET_BARRIER, ["milstein", "sobol", "plain"]),
        ("heston.json", "heston.yaml", heston_call, ["milstein", "random", "antithetic"]),
    ],
)
def test_a_price_goes_on_with_all_its_samples_under_its_own_method(name, config, true_value, method):
    result = resumed_price(name, config)
    assert [result["method"][part] for part in ("scheme", "sampler", "coupling")] == method
    assert abs(result["value"] - true_value()) <= 4 * result["eps"]


@pytest.mark.parametrize(
    ("name", "config"), [("price.json", "call.yaml"), ("sobol.json", "sobol.yaml"), ("heston.json", "heston.yaml")]
)
def test_the_new_paths_are_other_paths_of_the_same_quantity(name, config):
    """No result shows which paths it drew, so this test alone looks inside the package."""
    saved = Path(name).read_bytes()
    with chunks_drawn() as chunks:
        go_on(name, "price", config, "--checkpoint", name)
    assert not drawn_again(chunks, saved)

    # Today's sampler gives the stored moments for the stored paths.
    samplers = {chunk[0]: sampler for chunk, sampler in chunks.items()}
    firsts = {chunk: tally for chunk, tally in stored(saved).items() if chunk[0] in samplers and chunk[2] == 0}
    assert firsts
    for chunk, tally in firsts.items():
        for now, (n, mean, m2, *_) in zip(samplers[chunk[0]].sample(*chunk), tally, strict=True):
            assert now.mean == pytest.approx(mean, abs=1e-4 * math.sqrt(m2) / n)
            assert now.m2 == pytest.approx(m2, rel=1e-4)


def test_the_stored_heston_run_has_another_default_method_today():
    assert mlmc("price", "heston.yaml", "--eps", 0.5, "--json").json["method"]["scheme"] == "exact"


def test_greeks_go_on_with_all_their_samples():
    result = resumed_price("greeks.json", "call.yaml", "--greeks")
    assert abs(result["value"] - basket_call()) <= 4 * result["eps"]
    for name, key, start in [("delta", "spot", [100, 100]), ("vega", "sigma", [0.2, 0.3]), ("rho", "rate", 0.05)]:
        bumps = 1e-4 * np.eye(2) if name != "rho" else [1e-4]
        true = [(basket_call(**{key: start + h}) - basket_call(**{key: start - h})) / 2e-4 for h in bumps]
        assert np.all(np.abs(np.subtract(result["greeks"][name], true)) <= 4 * np.array(result["greek_errors"][name]))


def test_a_run_goes_on_in_the_releases_result_folder():
    Path("results/call/notes.txt").write_text("mine")
    before = contents("results/call")
    path = shutil.move("run.json", "results/call/checkpoint.json")
    counts = stored_counts(path)[-1]
    (study,), (nudged,) = go_on_twice(path, "run", "call.yaml")
    assert_rests_on(counts, study["complexity"][0], nudged["complexity"][0])
    assert all(abs(row["value"] - basket_call()) <= 4 * row["eps"] for row in study["complexity"])
    after = contents("results/call")
    assert set(after) == RESULT_FILES | {"notes.txt"}
    assert [after[name] == before[name] for name in ("notes.txt", "convergence.csv", "summary.json")] == [1, 1, 0]


def test_a_second_interruption_keeps_the_releases_samples_and_method_and_changes_no_bit():
    command = "price", "heston.yaml", "--json", "--checkpoint", "heston.json"
    unbroken = mlmc(*command).json
    shutil.copy(STORED / "heston.json", ".")
    interrupt(*command, when=lambda self: True)
    assert json.loads(Path("heston.json").read_text())["format"] > 1
    assert mlmc(*command).json == unbroken


def test_samples_of_another_kind_under_the_same_version_number_are_set_aside():
    outcome = mlmc("price", "sobol.yaml", "--json", "--checkpoint", "sobol-6d41a7d.json")
    assert outcome.code == 0
    assert (
        "has samples of another kind than this version draws. "
        "It is set aside as sobol-6d41a7d.json.unusable, and the run starts afresh."
    ) in outcome.err
    assert abs(outcome.json["value"] - BASKET_BARRIER) <= 4 * outcome.json["eps"]
    assert Path("sobol-6d41a7d.json.unusable").read_bytes() == (STORED / "sobol-6d41a7d.json").read_bytes()
    assert not Path("sobol-6d41a7d.json").exists()


@pytest.mark.parametrize("change", ["--fast", "--set mlmc.scheme=exact", "--seed 8"])
def test_another_command_leaves_the_releases_checkpoint_for_its_own(change):
    outcome = mlmc("price", "call.yaml", "--checkpoint", "price.json", *change.split())
    assert (outcome.code, "belongs to another" in outcome.err) == (0, True)
    assert Path("price.json.unused").read_bytes() == (STORED / "price.json").read_bytes()
    assert mlmc("price", "call.yaml", "--checkpoint", "price.json").err == "Going on from price.json\n"


def test_the_config_in_a_stored_summary_is_still_a_config():
    Path("again.yaml").write_text(json.dumps(json.loads(Path("results/call/summary.json").read_text())["config"]))
    again, original = (mlmc("price", name, "--eps", 0.05, "--json") for name in ("again.yaml", "call.yaml"))
    assert (again.code, again.json) == (0, original.json)
