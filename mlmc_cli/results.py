"""What the experiments return and the reports show: plain, frozen data."""

from dataclasses import asdict, dataclass, field
from typing import Any


class _Record:
    """Lets a record be read like the JSON object that it becomes: `level["mean"]` as well as `level.mean`."""

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]


@dataclass(frozen=True)
class Level(_Record):
    level: int
    samples: int
    mean: float
    variance: float


@dataclass(frozen=True)
class DateRow(_Record):
    """What is expected of one date, with RMS errors. The payments are discounted, so they add up to the price."""

    time: float
    payment: float
    payment_error: float
    ending: float  # the chance that the contract ends there
    ending_error: float


@dataclass(frozen=True)
class Result(_Record):
    """One estimate with its error. The fields are those of `mlmc price --json`."""

    value: float
    eps: float
    converged: bool
    std_error: float
    bias: float
    rmse: float
    levels: list[Level]  # coarsest first: the plain payoff, then the corrections
    cost: float
    seconds: float
    seed: int
    warnings: list[str]
    reason: str | None = None  # why it did not converge
    reachable_eps: float | None = None  # and the eps that the limits do allow
    greeks: dict[str, Any] | None = None  # delta and vega for each asset, and rho; vega is None without a `sigma`
    greek_errors: dict[str, Any] | None = None
    method: dict[str, str] | None = None  # the scheme, sampler and coupling, as used; None for a user's own sampler
    dates: list[DateRow] | None = None  # of an `events` contract
    labels: dict[str, list[str]] | None = None  # for a Greek that is a list, the names of its entries, if they have any

    def as_dict(self) -> dict[str, Any]:
        optional = ("greeks", "greek_errors", "method", "dates", "labels")
        return {name: value for name, value in asdict(self).items() if value is not None or name not in optional}


@dataclass(frozen=True)
class ConvergenceRow(_Record):
    """A row of convergence.csv. On the first level the correction is the payoff, and the consistency is 0."""

    level: int
    samples: int
    mean_correction: float
    variance_correction: float
    mean_payoff: float
    variance_payoff: float
    kurtosis: float  # 0 where nothing varies
    consistency: float


@dataclass(frozen=True)
class Rate:
    """A fitted order: the quantity is about 2^(intercept − value·level) on levels `first` to `last`."""

    value: float
    error: float
    intercept: float
    first: int
    last: int


@dataclass(frozen=True)
class ComplexityRow:
    """One independent pricing, and what standard Monte Carlo would have cost."""

    result: Result
    standard_cost: float

    @property
    def savings(self) -> float:
        return self.standard_cost / self.result.cost


@dataclass(frozen=True)
class Study:
    """The paper's experiment: everything behind the tables and the four panels."""

    name: str
    convergence: list[ConvergenceRow]
    alpha: Rate | None  # None where too few corrections differ from zero
    beta: Rate | None
    complexity: list[ComplexityRow]  # by ascending eps
    warnings: list[str]
    config: dict[str, Any] = field(default_factory=dict)  # every default filled in
    method: str = "MLMC"  # the label in the fourth panel: MLQMC on Sobol points

    @property
    def converged(self) -> bool:
        return all(row.result.converged for row in self.complexity)


@dataclass(frozen=True)
class StrongStudy:
    """The strong errors: for each of euler, milstein, interpolant_sup, interpolant_pointwise and
    interpolant_integral, one RMS error for each level."""

    name: str
    levels: list[int]
    errors: dict[str, list[float]]
    orders: dict[str, Rate | None]
    reference: str  # what the schemes were compared with, as a phrase: "the exact solution"
    samples: int
    warnings: list[str]


@dataclass(frozen=True)
class Check(_Record):
    """Repeated pricings against the true value. The fields are those of `mlmc check --json`."""

    runs: int
    eps: float
    exact: float
    exact_error: float  # the reference run's own RMS error; 0 for a value given by the user
    rms_over_eps: float
    rms_over_eps_error: float
    mean_error: float
    mean_error_std_error: float
    coverage: float  # the share of runs whose error was at most their reported rmse
    coverage_twice: float  # and at most twice that
    converged_runs: int
    converged: bool  # every run, and the reference
    mean_cost: float
    seed: int
    warnings: list[str]
