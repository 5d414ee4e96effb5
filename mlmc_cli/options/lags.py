"""Payments that come later than the date on which they are fixed.

Under a rate or a curve, such a payment is discounted to its date by exp(−∫ r ds), over the lag. Where each path has
its own short rate, that factor is not yet known there. The amount then waits in an account, and the path goes on to
the time of the payment, if need be beyond maturity.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from mlmc_cli.lanes import Array, Lanes, exp, where_positive
from mlmc_cli.options.option import Setting
from mlmc_cli.paths.estimator import View

MOST_OPEN = 64  # accounts, each of which every path carries

Dues = Mapping[float, float]  # an event's dates, each with the time of its payment
Owed = tuple[Lanes, ...]  # the amount in each account


def _accounts(events: Sequence[Dues]) -> dict[float, int]:
    """An account for each time of a late payment. It is taken when the first amount is fixed, and freed when paid."""
    late = sorted((time, paid) for dues in events for time, paid in dues.items() if paid > time)
    accounts: dict[float, int] = {}
    free_from: list[float] = []
    for time, paid in late:
        if paid not in accounts:
            account = next((i for i, free in enumerate(free_from) if free <= time), len(free_from))
            free_from[account : account + 1] = [paid]
            accounts[paid] = account
    return accounts


def most_open(events: Sequence[Dues]) -> int:
    """The number of accounts that these payments need."""
    return len(set(_accounts(events).values()))


class Payments:
    """Adds each event's payments to a path's sum. With `wait`, the times of all payments must be stops."""

    def __init__(self, events: Sequence[Dues], setting: Setting, *, wait: bool) -> None:
        self._grid = setting.grid
        self._rate = setting.rate
        self._wait = wait
        self._lags = [self._by_stop({time: paid - time for time, paid in dues.items()}) for dues in events]
        accounts = _accounts(events) if wait else {}
        numbers = range(len(set(accounts.values())))
        self.nothing_owed: Owed = (0.0,) * len(numbers)
        # For each account, 1 on the stops where it is paid out. For each event, the account of each stop's amount.
        self._payouts = [self._by_stop({paid: 1.0 for paid in accounts if accounts[paid] == k}) for k in numbers]
        self._accounts = [self._by_stop({time: accounts.get(dues[time], 0) for time in dues}) for dues in events]

    def _by_stop(self, by_time: Mapping[float, float]) -> Array:
        timeline = self._grid.timeline
        values = np.zeros(len(timeline.times))
        values[timeline.places(list(by_time))] = list(by_time.values())
        return values

    def settle(self, paid: Lanes, owed: Owed, stop: Lanes, view: View) -> tuple[Lanes, Owed]:
        """Pays out the accounts that are due on this stop."""
        left = []
        for amount, payouts in zip(owed, self._payouts, strict=True):
            due = self._grid.at(payouts, stop)
            paid = where_positive(due, paid + view.compounding * amount, paid)
            left.append(where_positive(due, 0.0, amount))
        return paid, tuple(left)

    def pay(
        self, paid: Lanes, owed: Owed, stop: Lanes, view: View, event: int, runs: Lanes, amount: Lanes
    ) -> tuple[Lanes, Owed]:
        """With the `amount` that an event fixes on this stop, on the paths where `runs` is 1."""
        at_once = paid + view.compounding * amount
        if not self._lags[event].any():
            return where_positive(runs, at_once, paid), owed
        lag = self._grid.at(self._lags[event], stop)
        if not self._wait:
            discount = exp(self._rate.integral(view.t) - self._rate.integral(view.t + lag))
            return where_positive(runs, paid + view.compounding * discount * amount, paid), owed
        paid = where_positive(runs, where_positive(lag, paid, at_once), paid)
        account = self._grid.at(self._accounts[event], stop)
        deferred = where_positive(runs * lag, amount, 0.0)
        return paid, tuple(x + where_positive(abs(account - k), 0.0, deferred) for k, x in enumerate(owed))
