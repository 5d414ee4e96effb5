"""A config as it was read. The model and the option each describe themselves."""

from mlmc_cli.config import Config, calendar_in, to_mapping
from mlmc_cli.experiments.sampling import method_used, sampler_for
from mlmc_cli.paths.grid import Timeline
from mlmc_cli.records import AgendaItem, Explanation


def explain_config(config: Config) -> Explanation:
    problem = config.problem
    sampler = sampler_for(config)
    of_model = [AgendaItem(time, what) for time, what in problem.model.agenda(problem.option.maturity)]
    return Explanation(
        config=to_mapping(config),
        equations=list(problem.model.written_equations()),
        method=method_used(sampler, sampler.hints.coarsest_level),
        agenda=_on_stops([*of_model, *problem.option.agenda(problem.basket)], problem.option.maturity),
        date_of=calendar_in(config).date_text,
        warnings=[*config.warnings, *sampler.warnings],
    )


def _on_stops(items: list[AgendaItem], maturity: float) -> list[AgendaItem]:
    """In order of time. Times that differ by rounding alone become one, as they do on the paths."""
    times = [item.time for item in items]
    timeline = Timeline(maturity, times)
    stops = timeline.times[timeline.places(times)].tolist()
    placed = [item._replace(time=stop) for item, stop in zip(items, stops, strict=True)]
    return sorted(placed, key=lambda item: item.time)
