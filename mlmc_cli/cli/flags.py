"""The arguments and flags that several commands share, and the records that their values become."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from mlmc_cli.sources import BUNDLED, examples, single_path

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem

    from mlmc_cli.cli.invocation import Invocation
    from mlmc_cli.experiments.price import Question

CommandFunction = Callable[..., int]  # returns the exit code
Decorator = Callable[[CommandFunction], CommandFunction]


class NumberFlag(click.ParamType):  # type: ignore[type-arg]  # generic only in newer click
    """A number, spelt in any way that a config may spell it."""

    name = "number"

    def __init__(self, above: float = -math.inf) -> None:
        self._above = above

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        from mlmc_cli.reading.spelling import parse_number

        try:
            number = parse_number(str(value))
        except ValueError as error:
            self.fail(str(error), param, ctx)
        if number <= self._above:
            self.fail(f"{value} is not above {self._above:g}.", param, ctx)
        return number


class CountFlag(click.ParamType):  # type: ignore[type-arg]
    """A whole number from `low` to `high`, spelt in any way that a config may spell it."""

    name = "count"

    def __init__(self, low: int, high: int) -> None:
        self._low = low
        self._high = high

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        from mlmc_cli.reading.spelling import parse_count

        try:
            count = parse_count(str(value))
        except ValueError as error:
            self.fail(str(error), param, ctx)
        if not self._low <= count <= self._high:
            self.fail(f"{value} is not from {self._low} to {self._high}.", param, ctx)
        return count


class ConfigPath(click.Path):
    """The path of a config, or a bundled one, which a shell can complete too."""

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list["CompletionItem"]:
        from click.shell_completion import CompletionItem

        if not incomplete.startswith(BUNDLED):
            return super().shell_complete(ctx, param, incomplete)
        return [CompletionItem(BUNDLED + name) for name in examples() if (BUNDLED + name).startswith(incomplete)]


def _complete_key(context: click.Context, parameter: click.Parameter, incomplete: str) -> list[str]:
    from mlmc_cli.config.schema import known_keys

    labels = (f"{section}.{key}" for section, keys in known_keys().items() for key in keys)
    return [label for label in labels if label.startswith(incomplete)]


def _single_path(context: click.Context, parameter: click.Parameter, path: Path | None) -> Path | None:
    """There is none while a shell completes the command."""
    return path and single_path(path)


def _together(*decorators: Decorator) -> Decorator:
    """As if they stood above the command in this order."""

    def decorate(command: CommandFunction) -> CommandFunction:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


PATH = click.Path(path_type=Path, readable=False)
CONFIG = ConfigPath(path_type=Path, readable=False)
config = click.argument("config", type=CONFIG, callback=_single_path)
out = click.option("--out", type=PATH, default="results", show_default=True, help="Where the result's folder goes.")
eps = click.option("--eps", type=NumberFlag(above=0), help="The RMS error to reach. Default: the config's smallest.")
json = click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the tables.")
_keyed = partial(click.option, multiple=True, shell_complete=_complete_key)
over = partial(_keyed, "--over", metavar="KEY=VALUES", help="As 90,100 or first:last:count. Several: a grid.")
shared = _together(
    _keyed("--set", "settings", metavar="SECTION.KEY=VALUE", help="Change a config key."),
    click.option("--fast", is_flag=True, help="The quickest way to a true price, in place of the paper's."),
    click.option("--seed", type=CountFlag(0, 2**64 - 1), help="In place of mlmc.seed."),
    click.option("--threads", type=CountFlag(1, 1024), help="Default: every core that may be used."),
    click.option("--scheduler", metavar="ADDRESS", help="Send the work to this Dask scheduler."),
)
pricing = _together(
    eps,
    click.option(
        "--rel-eps", type=NumberFlag(above=0), help="The error as a share of the price. With --eps, the looser counts."
    ),
    click.option("--greeks", is_flag=True, help="Also delta and vega for each asset, and rho."),
    click.option("--gamma", is_flag=True, help="The Greeks, and gamma for each asset."),
    click.option("--theta", is_flag=True, help="The Greeks, and theta: the change per year as today moves on."),
    _keyed("--wrt", metavar="KEY", help="The Greeks, and the derivative by this key's number."),
    click.option("--checkpoint", type=PATH, metavar="FILE", help="Save progress here, and go on from it."),
    json,
    shared,
)


def latex(file: str) -> Decorator:
    return click.option("--latex", is_flag=True, help=f"Also write the tables to {file}.")


study = _together(
    out,
    click.option("--quick", is_flag=True, help="A smoke run, with few samples and loose errors."),
    click.option(
        "--repeats",
        type=CountFlag(1, 1000),
        help="Pricings behind each point of the figure. Default: up to 20, where they are cheap.",
    ),
    latex("tables.tex"),
    json,
    shared,
)


class StudyFlags(NamedTuple):
    """The values of the flags that `run` and `compare` share."""

    out: Path
    quick: bool
    repeats: int | None
    latex: bool
    as_json: bool


class PriceOutputs(NamedTuple):
    """Where the results of `price` go."""

    csv: Path | None
    checkpoint: Path | None
    as_json: bool


def study_flags(values: Mapping[str, Any]) -> StudyFlags:
    """From the values of the `study` flags."""
    return StudyFlags(**{name: values[name] for name in StudyFlags._fields})


def invocation(values: Mapping[str, Any]) -> "Invocation":
    """From the values of the `shared` flags."""
    from mlmc_cli.cli.invocation import Invocation

    return Invocation(
        settings=values["settings"],
        fast=values["fast"],
        seed=values["seed"],
        threads=values["threads"],
        scheduler=values["scheduler"],
        interruption=click.get_current_context().obj,
    )


def question(values: Mapping[str, Any]) -> "Question":
    """From the values of the `pricing` flags."""
    from mlmc_cli.experiments.price import Question

    return Question(
        eps=values["eps"] or 0.0,
        rel_eps=values["rel_eps"] or 0.0,
        greeks=any(values[name] for name in ("greeks", "gamma", "wrt", "theta")),
        gamma=values["gamma"],
        wrt=values["wrt"],
        theta=values["theta"],
    )
