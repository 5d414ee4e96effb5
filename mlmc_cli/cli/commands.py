"""The commands and their options. The work is in `jobs`, which is imported only when there is some."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mlmc_cli._version import __version__
from mlmc_cli.cli import DONE
from mlmc_cli.errors import ConfigError

if TYPE_CHECKING:
    from mlmc_cli.cli.jobs import Job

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


def _shared_options(command: Command) -> Command:
    options = (
        click.option("--set", "overrides", metavar="SECTION.KEY=VALUE", multiple=True, help="Change a config key."),
        click.option("--fast", is_flag=True, help="The quickest way to a true price, in place of the paper's."),
        click.option("--seed", type=Number(0, 2**64 - 1, whole=True), help="In place of mlmc.seed."),
        click.option("--threads", type=Number(1, 1024, whole=True), help="Default: every core that may be used."),
        click.option("--scheduler", metavar="ADDRESS", help="Send the work to this Dask scheduler."),
    )
    for option in reversed(options):
        command = option(command)
    return command


_PATH = click.Path(path_type=Path, readable=False)
_out = click.option("--out", type=_PATH, default="results", show_default=True, help="Where each config's folder goes.")
_eps = click.option("--eps", type=Number(0), help="The RMS error to reach. Default: the config's smallest.")
_json = click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the tables.")


def _job(options: dict[str, Any]) -> "Job":
    from mlmc_cli.cli.jobs import Job

    return Job(**options)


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
@_out
@click.option("--quick", is_flag=True, help="A smoke run, with few samples and loose errors.")
@_json
@_shared_options
def run(configs: tuple[Path, ...], out: Path, quick: bool, as_json: bool, **options: Any) -> int:
    """Print the paper's tables and draw its figure.

    An interrupted run goes on where it stopped when the same command is given again.
    """
    return _job(options).run(configs, out, quick, as_json)


@mlmc.command()
@click.argument("config", type=_PATH)
@_eps
@click.option("--rel-eps", type=Number(0), help="The error as a share of the price. With --eps, the looser counts.")
@click.option("--greeks", is_flag=True, help="Also delta and vega for each asset, and rho.")
@click.option("--gamma", is_flag=True, help="The Greeks, and gamma for each asset.")
@click.option(
    "--wrt", metavar="KEY", multiple=True, help="The Greeks, and the derivative by this number of the config."
)
@click.option("--checkpoint", type=_PATH, metavar="FILE", help="Save progress here, and go on from it.")
@_json
@_shared_options
def price(
    config: Path,
    eps: float | None,
    rel_eps: float | None,
    greeks: bool,
    gamma: bool,
    wrt: tuple[str, ...],
    checkpoint: Path | None,
    as_json: bool,
    **options: Any,
) -> int:
    """Give one price with its error."""
    return _job(options).price(
        config, eps or 0.0, rel_eps or 0.0, greeks or gamma or bool(wrt), gamma, wrt, checkpoint, as_json
    )


@mlmc.command()
@click.argument("config", type=_PATH)
@click.option("--runs", type=Number(2, 10**6, whole=True), default=100, show_default=True, help="Independent pricings.")
@click.option("--exact", type=Number(), help="The true value. Default: a pricing at a tenth of eps.")
@_eps
@_json
@_shared_options
def check(config: Path, runs: int, exact: float | None, eps: float | None, as_json: bool, **options: Any) -> int:
    """Repeat a pricing, and measure its RMS error against eps."""
    return _job(options).check(config, runs, eps or 0.0, exact, as_json)


@mlmc.command()
@click.argument("config", type=_PATH)
@_out
@click.option("--samples", type=Number(2, 10**9, whole=True), default=2048, show_default=True, help="Paths a level.")
@_shared_options
def strong(config: Path, out: Path, samples: int, **options: Any) -> int:
    """Measure the strong errors of the schemes and interpolants."""
    return _job(options).strong(config, out, samples)


@mlmc.command()
@click.argument("name", required=False)
def example(name: str | None) -> int:
    """List the bundled configs, or print one."""
    package = Path(__file__).parent.parent
    folder = package / "examples" if (package / "examples").is_dir() else package.parent / "configs"  # in a clone
    texts = {path.stem: path.read_text(encoding="utf-8") for path in sorted(folder.glob("*.yaml"))}
    if name is None:
        for stem, text in texts.items():
            print(f"{stem:{max(map(len, texts))}}  {text.splitlines()[0].removeprefix('# ')}")
    elif (stem := name.lower().removesuffix(".yaml").replace("_", "-")) in texts:
        print(texts[stem], end="")
    else:
        raise ConfigError(f"There is no example named {name!r}. Choose from: {', '.join(texts)}.")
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
