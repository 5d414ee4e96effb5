"""The orders that a problem claims, and the rules that a stored method keeps."""

import pytest
from cases import MARKETS, OPTIONS, config, market, option

from mlmc_cli.config import load
from mlmc_cli.paths.method import EDITION, Method, Rules
from mlmc_cli.problem.choice import choose
from mlmc_cli.problem.orders import least_variance_order, proved_variance_order
from mlmc_cli.problem.problem import Simulation
from mlmc_cli.problem.sampler import Levels

GBM = market("gbm", sigma=0.2)
BARRIER = option("barrier", knock="down-and-out", barrier=85, strike=100)


def problem(where, terms):
    return load(config(where, terms)).problem


@pytest.mark.parametrize(
    ("terms", "euler", "milstein"),
    [
        (option("european", strike=100), 1, 2),
        (option("asian", strike=100), 1, 2),
        (option("lookback"), 1, 2),
        (BARRIER, 0.5, 1.5),
        (option("digital", strike=100), 0.5, 1.5),
    ],
)
def test_the_variance_orders_are_those_of_the_papers_table_1(terms, euler, milstein):
    for scheme, beta in {"euler": euler, "milstein": milstein}.items():
        simulation = Simulation(problem(GBM, terms), Method(scheme))
        assert proved_variance_order(simulation, weak_order=1) == beta
        assert least_variance_order(simulation) <= beta


def test_milstein_without_levy_areas_has_the_order_of_euler():
    simulation = Simulation(problem(MARKETS["heston"], OPTIONS["call"]), Method("milstein"))
    assert proved_variance_order(simulation, weak_order=1) == 1


@pytest.mark.parametrize(
    ("where", "terms", "method", "weak_order"),
    [
        (GBM, BARRIER, Method("exact"), 1),
        (GBM, BARRIER | {"dates": [0.5, 1]}, Method(), 1),
        (GBM, BARRIER, Method(), 0.5),
        (MARKETS["heston"], BARRIER, Method(coupling="rotated"), 1),
    ],
)
def test_no_variance_order_is_claimed_outside_the_paper(where, terms, method, weak_order):
    assert proved_variance_order(Simulation(problem(where, terms), method), weak_order) is None


def test_a_stored_method_keeps_the_rules_of_its_edition():
    assert Method()._asdict() == {"scheme": "milstein", "sampler": "random", "coupling": "plain", "edition": EDITION}
    assert Method().rules == Rules()
    first = Method("auto", coupling="auto", edition=1)
    assert choose(problem(MARKETS["heston"], OPTIONS["call"]), first, Levels()) == (
        "milstein",
        "random",
        "antithetic",
        1,
    )
