"""`mlmc example`."""

import click

from mlmc_cli.cli import DONE
from mlmc_cli.sources import example_path, examples


def _complete_name(context: click.Context, parameter: click.Parameter, incomplete: str) -> list[str]:
    return [name for name in examples() if name.startswith(incomplete)]


@click.command()
@click.argument("name", required=False, shell_complete=_complete_name)
def example(name: str | None) -> int:
    """List the bundled configs, or print one.

    Any command takes one in place of a file, as example:NAME.
    """
    if name is not None:
        print(example_path(name).read_text(encoding="utf-8"), end="")
        return DONE
    paths = examples()
    width = max(map(len, paths), default=0)
    for stem, path in paths.items():
        heading = path.read_text(encoding="utf-8").splitlines()[0].removeprefix("# ")
        print(f"{stem:{width}}  {heading}")
    return DONE
