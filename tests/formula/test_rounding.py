"""In a condition, numbers that differ by rounding alone are equal, on NumPy and in a kernel."""

import numpy as np
import pytest
from cases import config, market, option
from scipy.stats import poisson

import mlmc_cli
from mlmc_cli.formula.evaluate import evaluate
from mlmc_cli.formula.parser import parse
from mlmc_cli.formula.switches import Switches
from mlmc_cli.lanes import Noise
from mlmc_cli.lanes.arrays import ArrayBlock
from mlmc_cli.lanes.kernel import Kernel

# With x = 0.1, in exact arithmetic.
CONDITIONS = {
    "3 * x == 0.3": 1,
    "3 * x != 0.3": 0,
    "3 * x > 0.3": 0,
    "3 * x <= 0.3": 1,
    "0.3 < 3 * x": 0,
    "0.3 - 3 * x >= 0": 1,
    "100 * (x + 0.2 - 0.3) > 0": 0,
    "max(x + 0.2 - 0.3, 0) > 0": 0,
    "sign(x + 0.2 - 0.3)": 0,
    "if(x + 0.2 - 0.3, 1, 0)": 0,
    "not (x + 0.2 - 0.3)": 1,
    "log(3 * x / 0.3) == 0": 1,
    "sin(10 * pi * x) == 0": 1,
    "3 * x > 0.3 - 1e-12": 1,
    "1e-30 * x > 0": 1,
    "log(1e20 * x) > 1": 1,
    "1 / (x - x) > 1": 1,
}


def test_conditions_hold_as_in_exact_arithmetic():
    def program(block):
        x = 0.1 + 0.0 * block.draw(Noise(0, 1), 0)  # so that the kernel has to work it out
        return {text: evaluate(parse(text, ["x"]), {"x": x}) for text in CONDITIONS}

    for samples in (ArrayBlock(1, 0, 0, 0, 32).samples(program), Kernel(program, 1).samples(0, 0, 0, 32)):
        assert {text: values[0, 0] for text, values in samples.items()} == CONDITIONS


def test_outside_a_condition_a_small_difference_is_kept():
    assert evaluate(parse("1 + x - 1", ["x"]), {"x": np.float64(2.0**-50)}) == 2.0**-50


@pytest.mark.parametrize(
    ("start", "update", "reached"),
    [(0, "kept + 1%", "kept >= 10"), (0, "kept + 1%", "kept - 10 == 0"), (10, "kept - 1%", "not kept")],
)
def test_a_thousand_steps_meet_their_target(start, update, reached):
    events = [{"pay": 1, "set": {"kept": update}}, {"if": reached, "stop": True}]
    terms = option("events", dates={"count": 1010}, variables={"kept": start}, events=events)
    assert mlmc_cli.price(config(market("gbm", rate=0, sigma=0), terms), eps=0.1, threads=1).value == 1000


@pytest.mark.parametrize(
    ("start", "step", "terms"),
    [
        (1, -0.1, option("custom", payoff="x <= 0")),
        (1, -0.1, option("barrier", knock="down-and-in", barrier=0, payoff="1")),
        (0, 0.1, option("barrier", knock="up-and-in", barrier=1, payoff="1")),
    ],
)
def test_ten_jumps_of_a_tenth_meet_their_level(start, step, terms):
    counting = {"model": "system", "rate": 0, "equations": {"dx": f"{step} * dN"}, "start": {"x": start}}
    mapping = {"sde": counting | {"jumps": {"dN": {"intensity": 10}}}, "option": terms}
    assert mlmc_cli.price(mapping, eps=0.01, threads=1).value == pytest.approx(poisson.sf(9, 10), abs=0.04)


@pytest.mark.parametrize("text", ["12 * t >= 11", "12 * t > 11", "sign(12 * t - 11)"])
def test_a_kink_lies_plainly_on_the_new_branch(text):
    formula = parse(text, ["t"])
    (kink,) = Switches([formula], {}, [], 1.0).kinks
    assert kink == pytest.approx(11 / 12, rel=1e-12)
    assert evaluate(formula, {"t": np.float64(kink * (1 - 1e-14))}) == 1
