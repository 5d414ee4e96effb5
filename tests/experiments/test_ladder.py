"""Points of a sweep that differ only in the payoff's numbers share their paths, and each keeps its own error."""

import numpy as np
import pytest

import mlmc_cli
from mlmc_cli.config import load
from mlmc_cli.config.variants import variants
from mlmc_cli.errors import NotFiniteError
from mlmc_cli.execution.runner import Runner
from mlmc_cli.execution.workers import Threads
from mlmc_cli.experiments.ladder import ladders
from mlmc_cli.experiments.price import Question
from mlmc_cli.experiments.sampling import sampler_for
from mlmc_cli.experiments.sweep import sweep_points
from mlmc_cli.problem.sampler import PathSampler
from mlmc_cli.problem.shared_paths import SharedPaths
from mlmc_cli.storage import checkpoint
from tests.cases import gbm_value, market, option

KEYS = {"spot": 100, "rate": 0.05, "sigma": 0.2}
CALL = market("gbm", **KEYS) | {"option": option("european", 1, right="call", strike=100)}
STRIKES = [80, 90, 100, 110, 120]


@pytest.fixture
def drawn(monkeypatch):
    """The paths that are drawn for all points, and for one alone."""
    paths = {SharedPaths: 0, PathSampler: 0}
    for kind in paths:

        def sample(self, key, level, first, count, sample=kind.sample):
            paths[type(self)] += count
            return sample(self, key, level, first, count)

        monkeypatch.setattr(kind, "sample", sample)
    return paths


def test_a_ladder_has_the_points_with_one_market_and_one_maturity():
    grid = variants(CALL, [], [("option.strike", STRIKES), ("option.maturity", [1, 2])])
    assert ladders([config for _, config in grid]) == [[0, 2, 4, 6, 8], [1, 3, 5, 7, 9]]
    grid = variants(CALL, [], [("sde.sigma", [0.1, 0.2, 0.3, 0.4, 0.5])])
    assert ladders([config for _, config in grid]) == []


def test_each_member_gets_the_moments_that_it_would_draw_alone():
    """A number for each asset varies inside the loop, two members are equal, and one takes another branch."""
    worst = option("barrier", 1, knock="down-and-out", watch="worst", payoff="S2", barrier=0.8)
    base = market("gbm", spot=[100, 50], rate=0.05, sigma=[0.2, 0.3], correlation=0.3) | {"option": worst}
    changes = [[], ["option.barrier=0.7"], ["option.rebate=2"], ["option.barrier=0.7"]]
    members = [sampler_for(load(base, change)) for change in changes]
    shared = SharedPaths(members)
    assert [places for places, _ in shared.kernels(2)] == [[0, 1, 3], [2]]
    tally = shared.sample(7, 2, 64, 500)
    for place, member in enumerate(members):
        for together, alone in zip(shared.tally_of(place, tally), member.sample(7, 2, 64, 500), strict=True):
            np.testing.assert_allclose(together[:5], alone[:5], rtol=1e-9)


def test_each_strike_reaches_its_own_error_and_one_far_out_goes_on_alone(drawn):
    strikes = [*STRIKES, 260]
    rows = mlmc_cli.sweep(CALL, {"option.strike": strikes}, eps=0.1, seed=1, threads=1)
    for strike, row in zip(strikes, rows, strict=True):
        assert row["converged"]
        assert row["rmse"] <= 0.1
        assert abs(row["value"] - gbm_value(CALL["option"] | {"strike": strike}, **KEYS)) < 0.3
    assert rows[4]["rmse"] < 0.7 * rows[0]["rmse"]
    together = drawn[SharedPaths]
    assert 0 < together < drawn[PathSampler]
    alone = mlmc_cli.price(CALL | {"option": CALL["option"] | {"strike": 80}}, 0.1, 1)
    assert together < 3 * sum(level.samples for level in alone.levels)


def test_a_point_that_is_not_finite_spoils_no_other():
    config = CALL | {"option": option("custom", 1, payoff="log(S - k)", parameters={"k": 0})}
    points = sweep_points(
        variants(config, [], [("option.parameters.k", [0, 1, 2, 95])]), Runner(Threads(1)), Question(0.05)
    )
    assert all(next(points).result.converged for _ in range(3))
    with pytest.raises(NotFiniteError):
        next(points)


@pytest.mark.parametrize("build", ["same", "other"])
def test_an_interrupted_ladder_goes_on_from_its_shared_samples(build, tmp_path, drawn, monkeypatch):
    grid = variants(CALL, [], [("option.strike", STRIKES[::-1])])

    def sweep(stop_after=None):
        with checkpoint.CheckpointFile(tmp_path / "checkpoint", lambda _: ["job"], pytest.fail, print) as stored:
            values = []
            for point in sweep_points(grid, Runner(Threads(1), stored), Question(0.1)):
                values.append(point.result.value)
                if len(values) == stop_after:
                    raise KeyboardInterrupt
            return values

    whole = sweep()
    paths = sum(drawn.values())
    with pytest.raises(KeyboardInterrupt):
        sweep(stop_after=2)
    if build == "other":
        monkeypatch.setattr(checkpoint, "build_digest", lambda: "another")
    resumed = sweep()
    assert resumed == (whole if build == "same" else pytest.approx(whole, abs=0.2))
    assert sum(drawn.values()) < (2.001 if build == "same" else 2.3) * paths
