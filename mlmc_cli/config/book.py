"""A book: many configs, each with a name, which are all checked before the first is priced."""

import hashlib
import json
import os
import pickle
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, Self

from mlmc_cli.config.loader import build, load, read
from mlmc_cli.config.overrides import with_value
from mlmc_cli.config.schema import SYNONYMS, known_keys
from mlmc_cli.config.types import Config, to_mapping
from mlmc_cli.errors import ConfigError, RunError
from mlmc_cli.reading.csv.trades import TradeLine, read_trades
from mlmc_cli.reading.document.tree import Diagnostics
from mlmc_cli.reading.document.yaml_reader import read_yaml_argument

_MOST_FAULTY = 20  # trades that are reported
_IN_MEMORY = 2**20  # bytes of configs; the rest wait in a temporary file


class Entry(NamedTuple):
    """A trade that is still to be read."""

    name: str
    place: str  # its file, and its line in a file of trades
    read: Callable[[], Config]


def config_entries(paths: Sequence[Path], names: Sequence[str], overrides: Sequence[str]) -> list[Entry]:
    return [Entry(name, str(path), partial(load, path, overrides)) for path, name in zip(paths, names, strict=True)]


def trade_entries(path: Path, overrides: Sequence[str], trades: Path, warn: Callable[[str], None]) -> Iterator[Entry]:
    """The config, changed by the overrides and then by each row. It need not be whole by itself."""
    name, root, diagnostics = read(path, overrides)
    diagnostics.raise_faults()
    lines = read_trades(os.fspath(trades), known_keys(), SYNONYMS, diagnostics)
    for warning in diagnostics.warnings:
        warn(warning)

    def config_of(line: TradeLine, place: str) -> Config:
        faults = Diagnostics()
        document = root
        for key, text in line.cells.items():
            document = with_value(document, key, read_yaml_argument(text, place, faults), faults)
        return build(name, document, faults)

    for count, line in enumerate(lines, 1):
        place = f"{trades}:{line.number}"
        yield Entry(line.name or f"{name}-{count}", place, partial(config_of, line, place))


class Book:
    """The trades' configs. They are kept on disk, so memory does not grow with their curves and matrices.

    Args:
        entries: The trades. A ConfigError lists the faults of all of them, up to a limit.
        check: May refuse a config with a ConfigError.

    Attributes:
        names: Of the trades, in order.
        digest: Tells this book from any other.
        warnings: For each that the configs give, the positions of the trades that have it.
    """

    def __init__(self, entries: Iterable[Entry], check: Callable[[Config], None]) -> None:
        self.names: list[str] = []
        self.warnings: dict[str, list[int]] = {}
        self.random_points = False  # whether any trade asks for them
        self._hash = hashlib.sha256()
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        try:
            self._read_all(entries, check)
        except BaseException:
            self._file.close()
            raise
        self.digest = self._hash.hexdigest()

    def _read_all(self, entries: Iterable[Entry], check: Callable[[Config], None]) -> None:
        places_by_fault: dict[str, list[str]] = {}
        for entry in entries:
            try:
                config = entry.read()
                check(config)
            except ConfigError as error:
                places_by_fault.setdefault(str(error), []).append(entry.place)
                if len(places_by_fault) == _MOST_FAULTY:
                    raise ConfigError(f"{_report(places_by_fault)}\nStopped after {_MOST_FAULTY} trades.") from None
            else:
                self._keep(entry, config)
        if places_by_fault:
            raise ConfigError(_report(places_by_fault))

    def _keep(self, entry: Entry, config: Config) -> None:
        """The warnings lose the trade's line, so that those of many trades are one."""
        warnings = tuple(dict.fromkeys(warning.removeprefix(f"{entry.place}: ") for warning in config.warnings))
        for warning in warnings:
            self.warnings.setdefault(warning, []).append(len(self.names))
        self.names.append(entry.name)
        self.random_points = self.random_points or config.mlmc.sampler == "random"
        self._hash.update(json.dumps([entry.name, to_mapping(config)]).encode())
        try:
            pickle.dump(replace(config, name=entry.name, warnings=warnings), self._file)
        except OSError as error:
            raise RunError(f"Cannot keep the trades in a temporary file: {error.strerror}. Set TMPDIR.") from None

    @property
    def repeated_names(self) -> list[str]:
        return [name for name, count in Counter(self.names).items() if count > 1]

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[Config]:
        self._file.seek(0)
        for _ in self.names:
            yield pickle.load(self._file)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()


def _report(places_by_fault: dict[str, list[str]]) -> str:
    """Each fault once, after the place of the first trade that has it."""
    faults = []
    for fault, (first, *others) in places_by_fault.items():
        if others:
            faults.append(f"{first} and {len(others):,} more: {fault}")
        else:
            faults.append(fault if fault.startswith(f"{first}:") else f"{first}: {fault}")
    return "\n".join(faults)
