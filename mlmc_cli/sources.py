"""What an argument stands for: a file, the files that match a wildcard, or a bundled config."""

import glob
import itertools
import os
from collections.abc import Iterable, Sequence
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


def name_of(path: Path) -> str:
    """Of a config, or of a folder of results."""
    return os.path.basename(os.path.abspath(path)) if os.path.isdir(path) else path.stem


def label_among(path: Path, paths: Sequence[Path]) -> str:
    """Its name, or else as much of the end of its path as tells it from the others of that name."""
    own = Path(os.path.abspath(path)).parts
    namesakes = {Path(os.path.abspath(other)).parts for other in paths if name_of(other) == name_of(path)} - {own}
    if not namesakes:
        return name_of(path)
    length = next(n for n in itertools.count(1) if all(own[-n:] != other[-n:] for other in namesakes))
    return "/".join(own[-length:])
