"""What an argument stands for: a file, the files that match a wildcard, or a bundled config."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path

from mlmc_cli.errors import ConfigError

BUNDLED = "example:"


def examples() -> dict[str, Path]:
    """The bundled configs, by name."""
    package = Path(__file__).parent
    folder = package / "examples"
    if not folder.is_dir():  # in a clone
        folder = package.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def example_path(name: str) -> Path:
    stem = name.lower().removesuffix(".yaml").replace("_", "-")
    path = examples().get(stem)
    if path is None:
        raise ConfigError(f"There is no example named {name!r}. Choose from: {', '.join(examples())}.")
    return path


def expanded_paths(arguments: Iterable[Path]) -> list[Path]:
    """The shells of Windows leave wildcards to the program. One that matches nothing stays, to be reported missing."""
    paths = []
    for path in arguments:
        if os.path.lexists(path):
            paths.append(path)
        elif str(path).startswith(BUNDLED):
            paths.append(example_path(str(path).removeprefix(BUNDLED)))
        else:
            matches = [Path(match) for match in sorted(glob.glob(str(path)))]
            paths += matches or [path]
    return paths


def single_path(argument: Path) -> Path:
    """For a command that takes one config."""
    paths = expanded_paths([argument])
    if len(paths) > 1:
        raise ConfigError(
            f"{argument} matches {len(paths)} files, and this command takes one config. Name one of them."
        )
    return paths[0]
