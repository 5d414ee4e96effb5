"""The commands and their options. The work, in `pricing` and `studies`, is imported only when there is some."""

import math
from collections.abc import Callable
from functools import partial, reduce
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mlmc_cli._version import __version__
from mlmc_cli.cli import DONE
from mlmc_cli.cli.sources import example_path, examples, expanded, single

if TYPE_CHECKING:
    from mlmc_cli.cli.job import Job
    from mlmc_cli.cli.studies import Wishes
    from mlmc_cli.experiments.price import Question

Command = Callable[..., int]


class Number(click.ParamType):  # type: ignore[type-arg]  # generic only in newer click
    """A number, spelt in any way that a config may spell it."""

    def __init__(self, low: float = -math.inf, high: float = math.inf, whole: bool = False) -> None:
        self.name, self._low, self._high, self._whole = "count" if whole else "number", low, high, whole

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        from mlmc_cli.reading.spelling import parse_count, parse_number

        try:
            number = (parse_count if self._whole else parse_number)(str(value))
        except ValueError as error:
            self.fail(str(error), param, ctx)
        if self._whole and not self._low <= number <= self._high:
            self.fail(f"{value} is not from {self._low} to {self._high}.", param, ctx)
        if not self._whole and number <= self._low:
            self.fail(f"{value} is not above {self._low:g}.", param, ctx)
        return number


def _together(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    return lambda command: reduce(lambda decorated, option: option(decorated), reversed(options), command)


_PATH = click.Path(path_type=Path, readable=False)
_config = click.argument("config", type=_PATH, callback=lambda context, parameter, path: single(path))
_out = click.option("--out", type=_PATH, default="results", show_default=True, help="Where the result's folder goes.")
_eps = click.option("--eps", type=Number(0), help="The RMS error to reach. Default: the config's smallest.")
_json = click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the tables.")
_over = partial(
    click.option, "--over", metavar="KEY=VALUES", multiple=True, help="As 90,100 or first:last:count. Several: a grid."
)
_shared_options = _together(
    click.option("--set", "settings", metavar="SECTION.KEY=VALUE", multiple=True, help="Change a config key."),
    click.option("--fast", is_flag=True, help="The quickest way to a true price, in place of the paper's."),
    click.option("--seed", type=Number(0, 2**64 - 1, whole=True), help="In place of mlmc.seed."),
    click.option("--threads", type=Number(1, 1024, whole=True), help="Default: every core that may be used."),
    click.option("--scheduler", metavar="ADDRESS", help="Send the work to this Dask scheduler."),
)
_pricing_options = _together(
    _eps,
    click.option("--rel-eps", type=Number(0), help="The error as a share of the price. With --eps, the looser counts."),
    click.option("--greeks", is_flag=True, help="Also delta and vega for each asset, and rho."),
    click.option("--gamma", is_flag=True, help="The Greeks, and gamma for each asset."),
    click.option("--wrt", metavar="KEY", multiple=True, help="The Greeks, and the derivative by this key's number."),
    click.option("--checkpoint", type=_PATH, metavar="FILE", help="Save progress here, and go on from it."),
    _json,
    _shared_options,
)
_study_options = _together(
    _out,
    click.option("--quick", is_flag=True, help="A smoke run, with few samples and loose errors."),
    click.option(
        "--repeats",
        type=Number(1, 1000, whole=True),
        help="Pricings behind each point of the figure. Default: up to 20, where they are cheap.",
    ),
    click.option("--latex", is_flag=True, help="Also write the tables to tables.tex."),
    _json,
    _shared_options,
)


def _job(options: dict[str, Any]) -> "Job":
    from mlmc_cli.cli.job import Job

    return Job(*(options[name] for name in ("settings", "fast", "seed", "threads", "scheduler")))


def _question(options: dict[str, Any]) -> "Question":
    from mlmc_cli.experiments.price import Question

    greeks = any(options[name] for name in ("greeks", "gamma", "wrt"))
    return Question(options["eps"] or 0.0, options["rel_eps"] or 0.0, greeks, options["gamma"], options["wrt"])


def _wishes(options: dict[str, Any]) -> "Wishes":
    from mlmc_cli.cli.studies import Wishes

    return Wishes(*(options[name] for name in Wishes._fields))


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="mlmc")
def mlmc() -> None:
    """Multilevel Monte Carlo with the Milstein scheme: prices with an error that can be trusted.

    \b
    To start:  mlmc example barrier > barrier.yaml && mlmc run barrier.yaml
    Exit codes: 0 done, 1 failed, 2 bad input, 3 eps not reached, 130 interrupted.
    """


@mlmc.command()
@click.argument("configs", metavar="CONFIG...", nargs=-1, required=True, type=_PATH)
@_study_options
def run(configs: tuple[Path, ...], **options: Any) -> int:
    """Print the paper's tables and draw its figure.

    An interrupted run goes on where it stopped when the same command is given again.
    """
    from mlmc_cli.cli import studies

    return studies.run(_job(options), expanded(configs), _wishes(options))


@mlmc.command()
@_config
@_pricing_options
def price(config: Path, checkpoint: Path | None, as_json: bool, **options: Any) -> int:
    """Give one price with its error."""
    from mlmc_cli.cli import pricing

    return pricing.price(_job(options), config, _question(options), checkpoint, as_json)


@mlmc.command()
@_config
@_over(required=True)
@_out
@_pricing_options
def sweep(
    config: Path, over: tuple[str, ...], out: Path, checkpoint: Path | None, as_json: bool, **options: Any
) -> int:
    """Give a price for each value of a key, and plot them.

    \b
    A smile:  mlmc sweep example:heston --over option.strike=70:130:13 --fast
    """
    from mlmc_cli.cli import pricing

    return pricing.sweep(_job(options), config, over, out, _question(options), checkpoint, as_json)


@mlmc.command()
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True, type=_PATH)
@_over()
@_study_options
def compare(sources: tuple[Path, ...], over: tuple[str, ...], **options: Any) -> int:
    """Draw several experiments in one figure.

    A source is a config, or a folder that `mlmc run` wrote, which is drawn without simulating.

    \b
    Two schemes:  mlmc compare example:barrier --over mlmc.scheme=euler,milstein
    """
    from mlmc_cli.cli import studies

    return studies.compare(_job(options), expanded(sources), over, _wishes(options))


@mlmc.command()
@_config
@click.option("--runs", type=Number(2, 10**6, whole=True), default=100, show_default=True, help="Independent pricings.")
@click.option("--exact", type=Number(), help="The true value. Default: a pricing at a tenth of eps.")
@_eps
@_json
@_shared_options
def check(config: Path, runs: int, exact: float | None, eps: float | None, as_json: bool, **options: Any) -> int:
    """Repeat a pricing, and measure its RMS error against eps."""
    from mlmc_cli.cli import pricing

    return pricing.check(_job(options), config, runs, eps or 0.0, exact, as_json)


@mlmc.command()
@_config
@_out
@click.option("--samples", type=Number(2, 10**9, whole=True), default=2048, show_default=True, help="Paths a level.")
@_shared_options
def strong(config: Path, out: Path, samples: int, **options: Any) -> int:
    """Measure the strong errors of the schemes and interpolants."""
    from mlmc_cli.cli import studies

    return studies.strong(_job(options), config, out, samples)


@mlmc.command()
@click.argument("name", required=False)
def example(name: str | None) -> int:
    """List the bundled configs, or print one.

    Any command takes one in place of a file, as example:NAME.
    """
    if name is not None:
        print(example_path(name).read_text(encoding="utf-8"), end="")
        return DONE
    headings = {stem: path.read_text(encoding="utf-8").splitlines()[0] for stem, path in examples().items()}
    for stem, heading in headings.items():
        print(f"{stem:{max(map(len, headings))}}  {heading.removeprefix('# ')}")
    return DONE


def invoke(arguments: list[str]) -> int:
    """Not by click's own main, which would turn an interruption into exit code 1."""
    try:
        with mlmc.make_context("mlmc", arguments) as context:
            return int(mlmc.invoke(context))
    except click.exceptions.Exit as stop:
        return stop.exit_code
    except click.ClickException as error:
        error.show()
        return error.exit_code
