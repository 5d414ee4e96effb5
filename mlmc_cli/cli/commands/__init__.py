"""The commands. Each file here declares one: its flags and its help.

These files import nothing heavy, so that `--help` answers at once. A command that simulates does so in the file of
the same name in `cli/work/`, which it imports when it is given.
"""

import os
from importlib import import_module

import click

from mlmc_cli._version import __version__
from mlmc_cli.cli.signals import Interruption

_COMPLETE = "_MLMC_COMPLETE"  # the variable by which a shell asks for completions, as click names it
COMMANDS = (  # each is the function of that name, in the file of that name
    "check",
    "compare",
    "example",
    "explain",
    "price",
    "run",
    "schema",
    "simulate",
    "strong",
    "sweep",
)


@click.group(
    commands=[getattr(import_module(f"{__name__}.{name}"), name) for name in COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="mlmc")
def mlmc() -> None:
    """Multilevel Monte Carlo with the Milstein scheme: prices with an error that can be trusted.

    \b
    To start:  mlmc example barrier > barrier.yaml && mlmc run barrier.yaml
    Exit codes: 0 done, 1 failed, 2 bad input, 3 eps not reached, 130 interrupted.
    """


def invoke(arguments: list[str], interruption: Interruption) -> int:
    """Run a command, and return its exit code. Click's own main would turn an interruption into exit code 1."""
    if instruction := os.environ.get(_COMPLETE):
        from click.shell_completion import shell_complete

        return shell_complete(mlmc, {}, "mlmc", _COMPLETE, instruction)
    try:
        with mlmc.make_context("mlmc", arguments, obj=interruption) as context:
            return int(mlmc.invoke(context))
    except click.exceptions.Exit as stop:
        return stop.exit_code
    except click.ClickException as error:
        error.show()
        return error.exit_code
