"""A price for each variant of a config. All have the config's seed, and so the same random numbers."""

from collections.abc import Iterator, Sequence

from mlmc_cli.config import Config
from mlmc_cli.execution.runner import Runner
from mlmc_cli.experiments.implied import KnownMarkets, implied_vol
from mlmc_cli.experiments.ladder import Ladder, LadderRunner, ladders
from mlmc_cli.experiments.price import Question, price_config
from mlmc_cli.records import Point, Row, Sweep

_FORWARD_EPS = 0.5  # of the price's error, so that a forward that has to be priced adds little to it

Variants = Sequence[tuple[Row, Config]]


def check_question(variants: Variants, question: Question) -> None:
    """Refuses a derivative that some point does not have."""
    if question.wrt:
        from mlmc_cli.experiments.greeks import plan_greeks

        for _, config in variants:
            plan_greeks(config, question.gamma, question.wrt)


def sweep_points(variants: Variants, runner: Runner, question: Question) -> Iterator[Point]:
    """Each has the result that `mlmc price` gives, but for its dates, and for the head start of a ladder's points."""
    configs = [config for _, config in variants]
    places_of = {place: places for places in ladders(configs) for place in places}
    under_way: dict[int, Ladder] = {}  # by the place of its first point
    known: KnownMarkets = {}

    def price(config: Config) -> float:
        runner.next_problem()
        return price_config(config, runner, _FORWARD_EPS * result.eps).value

    def runner_for(place: int) -> Runner:
        if place not in places_of:
            return runner
        places = places_of[place]
        first = places[0]
        if place == first:
            section = runner.shared_section(first, len(places))
            under_way[first] = Ladder([configs[i] for i in places], question, runner, section)
        return LadderRunner(runner, under_way.pop(first) if place == places[-1] else under_way[first])

    for place, (setting, config) in enumerate(runner.parts("sweep", variants)):
        result = price_config(config, runner_for(place), *question, by_date=False)
        yield Point(setting, result, implied_vol(config, result, price, known))


def sweep_of(name: str, points: Sequence[Point]) -> Sweep:
    """A warning that only some points have says which."""
    points_by_warning: dict[str, list[Point]] = {}
    for point in points:
        for warning in point.result.warnings:
            points_by_warning.setdefault(warning, []).append(point)
    warnings = []
    for warning, some in points_by_warning.items():
        first = ", ".join(f"{key}={value}" for key, value in some[0].setting.items())
        others = f" and {len(some) - 1} more" if len(some) > 1 else ""
        warnings.append(warning if len(some) == len(points) else f"At {first}{others}: {warning}")
    return Sweep(name, list(points), warnings)
