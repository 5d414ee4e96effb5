"""What the experiments return and the reports show: plain, frozen data, which imports nothing of ours.

`results.py` adds the methods that Python's users call on it.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

Row = dict[str, Any]


class _Subscriptable:
    """Lets a record be read like the JSON object that it becomes: `level["mean"]` as well as `level.mean`."""

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]


@dataclass(frozen=True)
class Level(_Subscriptable):
    level: int
    samples: int
    mean: float
    variance: float


@dataclass(frozen=True)
class DateRow(_Subscriptable):
    """What is expected of one date, with RMS errors. The payments are discounted, so they add up to the price."""

    time: float
    payment: float
    payment_error: float
    ending: float  # the chance that the contract ends there
    ending_error: float
    date: str | None = None  # in ISO form, where the config has a `today`

    def as_dict(self) -> Row:
        return {name: value for name, value in asdict(self).items() if value is not None}


@dataclass(frozen=True)
class Bounds(_Subscriptable):
    """Between which the price of a contract with early exercise lies. Each has its own RMS error."""

    lower: float
    lower_error: float
    upper: float
    upper_error: float


@dataclass(frozen=True)
class ResultRecord(_Subscriptable):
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
    notes: list[str] | None = None  # on how it was done; unlike the warnings, they cast no doubt on it
    bounds: Bounds | None = None  # under early exercise

    def as_dict(self) -> dict[str, Any]:
        """The JSON object. It leaves out the optional fields that are empty."""
        optional = ("greeks", "greek_errors", "method", "dates", "labels", "notes", "bounds")
        fields = asdict(self)
        if self.dates:
            fields["dates"] = [row.as_dict() for row in self.dates]
        return {name: value for name, value in fields.items() if value is not None or name not in optional}


@dataclass(frozen=True)
class ConvergenceRow(_Subscriptable):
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
class Typical(_Subscriptable):
    """Means over independent pricings to one eps."""

    repeats: int
    mlmc_cost: float
    standard_cost: float
    levels: list[int]  # that at least half of them use
    samples: list[float]  # on each of those, among the pricings that use it


@dataclass(frozen=True)
class ComplexityRow:
    """One independent pricing, and what standard Monte Carlo would have cost."""

    result: ResultRecord
    standard_cost: float
    repeated: Typical | None = None  # where it was the first of several

    @property
    def savings(self) -> float:
        return self.standard_cost / self.result.cost

    @property
    def typical(self) -> Typical:
        """The means over the repeats, or else the figures of this one pricing."""
        if self.repeated is not None:
            return self.repeated
        return Typical(
            repeats=1,
            mlmc_cost=self.result.cost,
            standard_cost=self.standard_cost,
            levels=[level.level for level in self.result.levels],
            samples=[float(level.samples) for level in self.result.levels],
        )


@dataclass(frozen=True)
class ExerciseRegion:
    """Some paths' states, by what a rule does there. A point is (time, state), or two states at one `time`."""

    states: list[str]
    time: float | None
    exercise: list[tuple[float, float]]
    going_on: list[tuple[float, float]]
    boundary: list[tuple[float, float]]  # where one state alone decides


@dataclass(frozen=True)
class StudyRecord:
    """The paper's experiment: everything behind the tables and the four panels."""

    name: str
    convergence: list[ConvergenceRow]
    alpha: Rate | None  # None where too few corrections differ from zero
    beta: Rate | None
    complexity: list[ComplexityRow]  # by ascending eps
    warnings: list[str]
    config: dict[str, Any] = field(default_factory=dict)  # every default filled in
    method: str = "MLMC"  # the label in the fourth panel: MLQMC on Sobol points
    beta_theory: float | None = None  # None where no theorem gives it
    quick: bool = False
    exercise_region: ExerciseRegion | None = None

    @property
    def has_bounds(self) -> bool:
        """Whether the contract has early exercise. There is then no convergence test, and no standard cost."""
        return self.complexity[0].result.bounds is not None

    @property
    def converged(self) -> bool:
        return all(row.result.converged for row in self.complexity)

    @property
    def single_level(self) -> bool:
        """Whether the method is exact, so that there are no corrections."""
        return len(self.convergence) == 1 and not any(row.result.bias for row in self.complexity)


class Implied(NamedTuple):
    """Black's volatility at a price, and at that price less and plus its error. NaN where there is none."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Point:
    """One pricing of a sweep."""

    setting: Row  # the value of each key that is swept
    result: ResultRecord
    implied: Implied | None = None  # for a European option on one positive asset


@dataclass(frozen=True)
class Sweep:
    name: str
    points: list[Point]
    warnings: list[str]

    @property
    def converged(self) -> bool:
        return all(point.result.converged for point in self.points)


class Trade(NamedTuple):
    """One pricing of a book."""

    name: str
    result: ResultRecord | None  # None where it failed
    error: str = ""  # and why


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
    commuting: bool = True  # whether the noises are, so that Milstein's step needs no Lévy areas


@dataclass(frozen=True)
class Check(_Subscriptable):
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


class AgendaItem(NamedTuple):
    """One thing that happens at one time."""

    time: float
    what: str
    event: int | None = None  # its number, from 1, in a contract of events
    paid_at: float | None = None  # where its payment comes later


@dataclass(frozen=True)
class Explanation:
    """A problem as it was read."""

    config: dict[str, Any]  # every default filled in
    equations: list[str]  # in the names of the keys and parameters
    method: dict[str, str]
    agenda: list[AgendaItem]  # in order of time
    date_of: Callable[[float], str | None]  # the ISO form of a time's day, where there is a `today`
    warnings: list[str]

    def as_dict(self) -> dict[str, Any]:
        """The JSON object of `mlmc explain`."""
        events: dict[float, list[int]] = {item.time: [] for item in self.agenda}
        for item in self.agenda:
            if item.event:
                events[item.time].append(item.event)
        dates = [{"time": time, "date": self.date_of(time), "events": due} for time, due in events.items()]
        return {"config": self.config, "method": self.method, "dates": dates, "warnings": self.warnings}


@dataclass(frozen=True)
class SimulatedRecord:
    """What `mlmc simulate` found."""

    name: str
    config: dict[str, Any]  # the keys that were given
    method: dict[str, str]
    eps: float
    seed: int
    until: float
    converged: bool
    reason: str | None  # why not
    levels: dict[int, int]  # the samples on each
    cost: int  # steps
    warnings: list[str]
    tables: dict[str, list[Row]] = field(repr=False)
    atoms: dict[str, list[tuple[float, float]]]  # each quantity's final values that have a probability of their own
    phase_plane: dict[str, list[list[float]]] = field(repr=False)  # where there are two states, their sample paths
