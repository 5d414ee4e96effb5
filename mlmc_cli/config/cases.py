"""The cases of a comparison. Each is a config to run, or a study that was stored, under a name of its own."""

import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mlmc_cli.config.loader import Override
from mlmc_cli.config.types import Config
from mlmc_cli.config.variants import Over, variants
from mlmc_cli.errors import ConfigError
from mlmc_cli.records import Row, StudyRecord

MOST_CASES = 60  # whose lines can be told apart

Case = Config | StudyRecord
CaseSource = Path | Mapping[str, Any] | StudyRecord


def read_cases(
    sources: Sequence[tuple[str, CaseSource]],
    overrides: Sequence[Override],
    over: Over,
    stored_study: Callable[[str, Path], StudyRecord],
) -> list[Case]:
    """Each source comes with its label. `stored_study` reads a folder of results. All faults are reported together."""
    cases: list[Case] = []
    faults = []
    for label, source in sources:
        try:
            if isinstance(source, StudyRecord):
                cases.append(replace(source, name=label))
            elif isinstance(source, Path) and os.path.isdir(source):
                cases.append(stored_study(label, source))
            else:
                grid = variants(source, overrides, over)
                cases += [replace(config, name=_case_name(label, setting)) for setting, config in grid]
        except ConfigError as error:
            faults.append(str(error))
    if faults:
        raise ConfigError("\n".join(dict.fromkeys(faults)))
    if (over or overrides) and not any(isinstance(case, Config) for case in cases):
        raise ConfigError(
            "Stored results cannot be changed by --over, --set, --fast or --seed. Give a config for that."
        )
    for name, count in Counter(case.name for case in cases).items():
        if count > 1:
            raise ConfigError(f"The case {name!r} is given twice. Give each source and each value once.")
    if len(cases) > MOST_CASES:
        raise ConfigError(f"There are {len(cases):,} cases, and a figure holds {MOST_CASES}. Give fewer, or use sweep.")
    return cases


def _case_name(label: str, setting: Row) -> str:
    """Such as `barrier scheme=euler`."""
    texts = {key: f"{value:.12g}" if isinstance(value, float) else value for key, value in setting.items()}
    pairs = ", ".join(f"{key.partition('.')[2]}={text}" for key, text in texts.items())
    return f"{label} {pairs}".strip()
