"""A *ladder* is the points of a sweep that differ only in the payoff's numbers. They share their paths.

The middle point is priced first, and all its samples are drawn for every point. Then each point is priced as it would
be alone, by its own rules and to its own error, but with those samples as a head start. What more it needs is again
drawn for all, unless that is much more: a strike far out, which few paths reach, goes on alone.
"""

import hashlib
import math
from collections.abc import Hashable, Sequence

from mlmc_cli.config import Config
from mlmc_cli.driver import adaptive
from mlmc_cli.driver.moments import Tally, merge
from mlmc_cli.driver.sampler import Request, Sampler, stream_key
from mlmc_cli.driver.samples import Samples
from mlmc_cli.errors import NotFiniteError
from mlmc_cli.execution.checkpoint import Checkpoint, NoCheckpoint
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.estimation import with_default_eps
from mlmc_cli.experiments.price import Question, goal_of
from mlmc_cli.experiments.sampling import resumed_sampler, sampler_for, spread_sampler
from mlmc_cli.problem.sampler import PathSampler
from mlmc_cli.problem.shared_paths import FEWEST_MEMBERS, SharedPaths

_MOST_POINTS = 128  # the sums of more would leave the processor's cache
_GENEROSITY = 4  # times the cost of the middle point: the most that is drawn for all
_TIMES = ("maturity", "dates")  # the keys of an option whose numbers shape the paths


def ladders(configs: Sequence[Config]) -> list[list[int]]:
    """The places of each ladder's points."""
    groups: dict[bytes, list[int]] = {}
    for place, config in enumerate(configs):
        if config.problem.option.chooser:  # each point has a rule of its own
            continue
        option = config.terms["option"]
        paths = (config.terms["sde"], config.terms["basket"], option["type"], [option.get(key) for key in _TIMES])
        groups.setdefault(hashlib.sha256(repr((paths, config.mlmc)).encode()).digest(), []).append(place)
    found = []
    for places in groups.values():
        count = -(-len(places) // _MOST_POINTS)
        found += [places[i * len(places) // count : (i + 1) * len(places) // count] for i in range(count)]
    return [places for places in found if len(places) >= FEWEST_MEMBERS]


class Ladder:
    """The samples that its points have in common.

    Args:
        configs: Of the points.
        checkpoint: A section of its own, for those samples.
    """

    def __init__(self, configs: Sequence[Config], question: Question, runner: Runner, checkpoint: Checkpoint) -> None:
        self._middle = configs[len(configs) // 2]
        self._question = question
        self._checkpoint = checkpoint
        self._key = stream_key(self._middle.mlmc.seed, "estimate")
        greeks = question.greeks or question.gamma or bool(question.wrt)
        with runner.using(checkpoint):
            self._scout = resumed_sampler(self._middle, runner, greeks)
        self.edition = self._scout.method.edition
        # While these are held, each point's pricing gets the very same sampler.
        samplers = [sampler_for(config, greeks, edition=self.edition) for config in configs]
        self._paths = SharedPaths([sampler for sampler in samplers if _kind(sampler) == _kind(self._scout)])
        self._places: dict[Sampler, int] = {sampler: place for place, sampler in enumerate(self._paths.members)}
        self._tallies: dict[int, Tally] = {}  # by level
        self._finest = math.inf  # the levels beyond it only look ahead
        self._budget: float | None = None  # the most that the shared samples may cost; None before the first

    def serves(self, sampler: Sampler, key: int) -> bool:
        return key == self._key and sampler in self._places

    def head_start(self, runner: Runner, sampler: Sampler, *, look_ahead: bool) -> dict[int, Tally]:
        """A point's share of the samples so far: on the levels of the estimate, or else on those beyond."""
        if self._budget is None:
            self._price_the_middle(runner)
        levels = [level for level in sorted(self._tallies) if (level > self._finest) == look_ahead]
        return {level: self._paths.tally_of(self._places[sampler], self._tallies[level]) for level in levels}

    def _price_the_middle(self, runner: Runner) -> None:
        self._budget = 0.0
        if not self._paths.pays():
            return
        self._budget = math.inf
        goal = goal_of(self._middle, self._question.eps, self._question.rel_eps)
        try:
            with runner.using(self._checkpoint):
                self._tallies = Runner.head_start(runner, self._paths, self._key)
                goal, cost = with_default_eps(lambda: spread_sampler(self._middle, self._scout), runner, goal)
            with runner.using(NoCheckpoint()):
                samples = Samples(self._scout, runner, self._key, spent=cost)
                adaptive.run(samples, goal, self._middle.mlmc.seed)
        except NotFiniteError:  # each point goes on alone, so that the one at fault is named
            self._tallies = {}
            self._budget = 0.0
        else:
            self._finest = max(samples.tallies)
            self._budget = _GENEROSITY * samples.cost

    def can_draw(self, requests: Sequence[Request]) -> bool:
        """Whether the requests go on from the shared samples, and stay within the budget."""
        counts = {level: tally[0].n for level, tally in self._tallies.items()}
        if any(request.first != counts.get(request.level, 0) for request in requests):
            return False
        counts |= {request.level: request.first + request.paths for request in requests}
        return self._paths.total_cost(counts) <= (self._budget or 0.0)

    def draw(self, runner: Runner, sampler: Sampler, requests: Sequence[Request], ahead: float) -> list[Tally] | None:
        """Draws for all points, and gives one of them its share. None if some point's samples are not finite."""
        try:
            with runner.using(self._checkpoint):
                drawn = Runner.draw(runner, self._paths, self._key, requests, ahead)
        except NotFiniteError:
            if self._budget == math.inf:
                raise
            self._budget = 0.0
            return None
        for request, tally in zip(requests, drawn, strict=True):
            self._tallies[request.level] = merge(self._tallies.get(request.level, ()), tally)
        return [self._paths.tally_of(self._places[sampler], tally) for tally in drawn]


class LadderRunner(Runner):
    """The runner for one point of a ladder."""

    def __init__(self, runner: Runner, ladder: Ladder) -> None:
        vars(self).update(vars(runner))  # the same workers, section of the checkpoint, and progress report
        self._ladder = ladder
        if self.checkpoint.method() is None:
            self.checkpoint.describe({"edition": ladder.edition})

    def _shares(self, sampler: Sampler, key: int) -> bool:
        """A point that another build has begun goes on from its own samples."""
        return self._ladder.serves(sampler, key) and not self.checkpoint.inherited(key)

    def head_start(self, sampler: Sampler, key: int) -> dict[int, Tally]:
        if not self._shares(sampler, key):
            return super().head_start(sampler, key)
        tallies = self._ladder.head_start(self, sampler, look_ahead=False)
        for level, tally in tallies.items():
            self.checkpoint.record(key, Request(level, 0, tally[0].n), tally)
        return tallies

    def looked_ahead(self, sampler: Sampler, key: int) -> dict[int, Tally]:
        return self._ladder.head_start(self, sampler, look_ahead=True) if self._shares(sampler, key) else {}

    def prepare(self, sampler: Sampler, level: int) -> None:
        """A point's own kernel is compiled only if it draws alone."""

    def draw(self, sampler: Sampler, key: int, requests: Sequence[Request], ahead: float = 0.0) -> list[Tally]:
        is_shared = self._shares(sampler, key) and self._ladder.can_draw(requests)
        tallies = self._ladder.draw(self, sampler, requests, ahead) if is_shared else None
        if tallies is None:
            return super().draw(sampler, key, requests, ahead)
        for request, tally in zip(requests, tallies, strict=True):
            self.checkpoint.record(key, request, tally)
        return tallies


def _kind(sampler: PathSampler) -> Hashable:
    """What points must have in common for one's samples to be a sound start for another."""
    hints = sampler.hints
    levels = (hints.coarsest_level, hints.min_finest_level, hints.unbiased, sampler.cost(0))
    return sampler.method, sampler.outputs, sampler.findings.deterministic, levels
