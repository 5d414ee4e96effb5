"""A run in mid-course, from level statistics that a test writes out."""

from typing import NamedTuple

from mlmc_cli.driver.assessment import Assessment
from mlmc_cli.driver.goal import Goal
from mlmc_cli.driver.moments import Moments
from mlmc_cli.driver.sampler import VALUE, LevelHints, Rarity, Sampler
from mlmc_cli.driver.samples import Samples


class Row(NamedTuple):
    """One level: its count, and its correction's mean and variance. On level 0 the correction is the payoff."""

    n: int
    mean: float
    variance: float
    kurtosis: float = 3.0
    payoff_variance: float = 1.0


def moments(n, mean, variance, kurtosis):
    m2 = variance * (n - 1)
    return Moments(n, mean, m2, 0.0, kurtosis * m2 * m2 / n)


class Written(Sampler):
    """Stands for the problem and for the supply. Further samples of a level have the same statistics."""

    def __init__(self, rows, rare_paths, far, hints):
        self.hints = LevelHints(**hints)
        self._rare_paths = rare_paths
        self._far = far
        self.tallies = {}
        payoff = 0.0
        for level, row in enumerate(rows):
            payoff += row.mean
            correction = moments(row.n, row.mean, row.variance, row.kurtosis)
            fine = moments(row.n, payoff, row.payoff_variance, 3.0) if level else correction
            self.tallies[level] = correction, fine

    def sample(self, key, level, first, count):
        rows = self.tallies[min(level, max(self.tallies))]
        return tuple(moments(count, x.mean, x.variance, x.kurtosis) for x in rows)

    def draw(self, sampler, key, requests, ahead):
        return [self.sample(key, *request) for request in requests]

    def clock(self):
        return 0.0

    def report(self, value, error):
        pass

    def prepare(self, *arguments):
        pass

    def seconds(self, level):
        return 1e-8

    def rarity(self, eps):
        return Rarity(self._rare_paths, "the tail is heavy")

    def far_payoffs(self):
        return self._far

    def head_start(self, sampler, key):
        return dict(self.tallies)

    def looked_ahead(self, sampler, key):
        return {}


def assess(rows, eps, ahead=(), *, rel_eps=0.0, max_level=20, max_cost=1e12, rare_paths=0.0, far=(), **hints):
    """`ahead` has the rows of the look-ahead levels."""
    written = Written([*rows, *ahead], rare_paths, far, {"weak_order": 1.0, "variance_order": 1.5} | hints)
    samples = Samples(written, written, key=0)
    for level in range(len(rows), len(rows) + len(ahead)):
        samples.look_ahead[level] = samples.tallies.pop(level)
    return Assessment(samples, Goal(eps, rel_eps, max_level, max_cost), VALUE)


def regular(n, first_correction, levels=4):
    """α = 1 and β = 2, with n samples on every level. The bias is the last correction."""
    corrections = [Row(n, first_correction * 2.0 ** (1 - level), 0.01 * 4.0**-level) for level in range(1, levels)]
    return [Row(n, 10.0, 1.0), *corrections]
