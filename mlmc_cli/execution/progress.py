"""What a run tells of itself while it works: typed events, for whoever listens.

A command's work comes in stages, such as the convergence test or the pricing to one eps. The label of a stage is for
people to read. Whatever a listener decides on has a field of its own.
"""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple


class SizedBy(Enum):
    """The setting that decides how long a stage takes."""

    EPS = auto()
    CONVERGENCE_SAMPLES = auto()
    STRONG_SAMPLES = auto()


class Stage(NamedTuple):
    label: str
    sized_by: SizedBy = SizedBy.EPS


class Advanced(NamedTuple):
    """A chunk of samples has come in. The costs, in time steps, are those of the whole stage."""

    stage: Stage
    done: float
    expected: float


class Estimated(NamedTuple):
    """The driver has a new estimate, with its RMS error."""

    stage: Stage
    value: float
    error: float


ProgressEvent = Advanced | Estimated
Listener = Callable[[ProgressEvent], None]


class ProgressMeter:
    """Counts the cost of the current stage, and sends the events."""

    def __init__(self, listener: Listener | None = None) -> None:
        self._listener = listener
        self._stage = Stage("")
        self._done = 0.0
        self._announced = 0.0  # the cost of the stage, where an experiment knows it ahead
        self._expected = 0.0
        self._share_started: float | None = None  # of the parts, if the stage has any

    def begin(self, stage: Stage) -> None:
        """Start a stage. Within a part of a larger stage, the larger one goes on."""
        if self._share_started is None:
            self._stage = stage
            self._done = 0.0
            self._announced = 0.0

    def begin_part(self, index: int, parts: int) -> None:
        """Start one of the stage's parts. Those to come are expected to cost as much as the others did."""
        self._share_started = (index + 1) / parts

    def end_parts(self) -> None:
        self._share_started = None

    def expect_total(self, cost: float) -> None:
        """The whole stage will cost at least this much."""
        self._announced = cost

    def expect_more(self, cost: float) -> None:
        """This much is still to come in the stage, or in its current part."""
        share = self._share_started or 1.0
        self._expected = max(self._announced, (self._done + cost) / share)

    def skip(self, cost: float) -> None:
        """Count samples that a checkpoint held."""
        self._done += cost

    def advance(self, cost: float) -> None:
        """Count samples that have just been drawn."""
        self._done += cost
        self._send(Advanced(self._stage, self._done, self._expected))

    def estimated(self, value: float, error: float) -> None:
        self._send(Estimated(self._stage, value, error))

    def _send(self, event: ProgressEvent) -> None:
        if self._listener is not None:
            self._listener(event)
