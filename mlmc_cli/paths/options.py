"""Which estimator, with which payoff, prices an option."""

from typing import Any, NamedTuple

from mlmc_cli.config.types import OptionConfig
from mlmc_cli.formula.evaluate import evaluate
from mlmc_cli.formula.tree import Formula
from mlmc_cli.lanes import Lanes, maximum, positive, row
from mlmc_cli.payoffs.asian import Asian, DatedAsian
from mlmc_cli.payoffs.barrier import Barrier
from mlmc_cli.payoffs.dated import Dated
from mlmc_cli.payoffs.digital import Digital
from mlmc_cli.payoffs.estimator import Estimator, Final, Grid, Payoff
from mlmc_cli.payoffs.european import European
from mlmc_cli.payoffs.lookback import Lookback


class Floor(NamedTuple):
    """What the true assets and basket never fall below, where that is known.

    A payoff sees nothing lower. The floor is the same on every level, so the levels still telescope.
    """

    assets: Lanes | None = None
    basket: Lanes | None = None


def _at_least(x: Any, floor: Lanes | None) -> Any:
    if x is None or floor is None:
        return x
    return tuple(maximum(value, floor) for value in x) if isinstance(x, tuple) else maximum(x, floor)


def _floored(payoff: Payoff, floor: Floor) -> Payoff:
    def floored(final: Final, quantity: Any) -> Lanes:
        seen = Final(_at_least(final.basket, floor.basket), _at_least(final.assets, floor.assets))
        return payoff(seen, _at_least(quantity, floor.basket))

    return floored


def out_of_reach(option: OptionConfig, floor: Floor) -> bool:
    """Whether the option has a barrier that only the scheme's bridges could hit."""
    return option.knock.startswith("down") and floor.basket is not None and bool(option.barrier < floor.basket)


def _vanilla(option: OptionConfig) -> Payoff:
    """A call or put. The path quantity, if any, is the strike where that floats, and otherwise the underlying."""

    def payoff(final: Final, quantity: Lanes | None) -> Lanes:
        if option.strike is None:
            underlying, strike = final.basket, quantity
        else:
            underlying, strike = final.basket if quantity is None else quantity, option.strike
        return positive(underlying - strike if option.right == "call" else strike - underlying)

    return payoff


def _written(formula: Formula, assets: int) -> Payoff:
    def payoff(final: Final, quantity: Any) -> Lanes:
        scope: dict[str | float, Lanes] = dict.fromkeys(("average", "minimum", "maximum"), quantity)
        scope |= {name: row(final.assets, int(name[1:]) - 1, assets) for name in formula.names if name[1:].isdigit()}
        scope |= dict(zip(formula.times, quantity, strict=True)) if formula.times else {}
        return evaluate(formula, scope | {"S": final.basket})

    return payoff


def estimator_for(option: OptionConfig, grid: Grid, assets: int, rate: Lanes, floor: Floor) -> Estimator:
    call, formula = option.right == "call", option.payoff
    payoff = _written(formula, assets) if formula else _vanilla(option)
    if formula or option.type == "lookback":
        payoff = _floored(payoff, floor)
    names = formula.names if formula else frozenset()
    if option.type == "digital":
        return Digital(option.strike or 0.0, option.cash, call)
    if option.type == "barrier":
        down, out = option.knock.startswith("down"), option.knock.endswith("out")
        if out_of_reach(option, floor):
            return European(payoff if out else lambda final, _: option.rebate)
        return Barrier(grid, payoff, option.barrier, down, out, option.rebate, rate)
    if option.type == "asian" or "average" in names:
        return DatedAsian(grid, payoff, option.dates) if option.dates else Asian(grid, payoff)
    if option.type == "lookback":
        return Lookback(grid, payoff, highest=call != (option.strike is None))
    if names & {"minimum", "maximum"}:
        return Lookback(grid, payoff, highest="maximum" in names)
    return Dated(grid, payoff, formula.times) if formula and formula.times else European(payoff)
