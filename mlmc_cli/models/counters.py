"""The counting processes of a system, such as dN in `dx: -x * dt + J * dN`."""

import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from mlmc_cli.formula.parser import FUNCTIONS
from mlmc_cli.formula.tree import Term
from mlmc_cli.models.jump_keys import SYNONYMS, law_of, process_keys, process_section, read_intensity, read_law
from mlmc_cli.paths.jumps import MOST_PROCESSES, Process
from mlmc_cli.reading.document.formulas import read_names
from mlmc_cli.reading.document.keys import ANY_NAME, FORMULA, STRUCTURE, Key
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.spelling import find, quoted

NAME = r"[^\W\d]\w{0,99}"
_SYNONYMS = {**SYNONYMS, "size": ("name", "mark", "amplitude", "jump")}
_SIZE = FORMULA.extra().means("The name that the equations give the random size.")
_EXAMPLE = "{dN: {intensity: 2, size: J, law: exponential, mean: 0.5}}"


class Counter(NamedTuple):
    process: Process
    size: str | None  # the name that the equations give its random size


def read_counters(sde: Section, taken: Collection[str]) -> dict[str, str | None]:
    """Reads `jumps`, and gives the name of each process with that of its size."""
    node = sde.nodes.get("jumps")
    if node and isinstance(node.value, dict) and _is_unnamed(node.value):
        sde.fault("jumps", f"must name each counting process, under the model system. Write it like {_EXAMPLE}.")
        sde.values["jumps"] = None
        return {}
    processes = read_names(sde, "jumps", _COUNTER, taken, MOST_PROCESSES)
    sizes: dict[str, str | None] = {}
    for name, process in processes.values.items():
        size = process.values["size"]
        if size is not None and not re.fullmatch(NAME, size):
            advice = "Name it, like `size: J`, or write a fixed size into the equation, like 0.5 * dN."
            process.fault("size", f"is {quoted(size)}, which is no name. {advice}")
            size = None
        elif size is not None and (size in (*taken, *processes.keys, *sizes.values()) or size.lower() in FUNCTIONS):
            process.fault("size", f"is {size}, a name that is taken. Give each size one of its own.")
        sizes[name] = size
    return sizes


def _is_unnamed(entries: Mapping[str, Any]) -> bool:
    """Whether it is written as under the models of a price."""
    name = find("intensity", entries)
    return name is not None and not isinstance(entries[name].value, dict)


def _read_counter(processes: Section, name: str) -> Section:
    process = process_section(processes, name, _SYNONYMS)
    read_intensity(process, _single)
    process.read({"size": _SIZE})
    if "size" in process.nodes:
        read_law(process, _single)
    elif any(key != "intensity" for key in process.nodes):
        process.missing("size", "A random size needs a name: add `size: J`, and write J * dN in an equation.")
    return process


def _single(kind: Key) -> Key:
    return kind._replace(make=np.float64)


def _counter(values: Mapping[str, Any]) -> Counter:
    return Counter(Process(values["intensity"], law_of(values)), values["size"])


_COUNTER = STRUCTURE._replace(reader=_read_counter, make=_counter).means(
    "A counting process, which is not compensated.", {"size": _SIZE, **process_keys(_single)}
)
COUNTERS = STRUCTURE.extra().means("The counting processes, by name, such as dN.", {ANY_NAME: _COUNTER})


def check_sizes(parts: Mapping[str, Term], sizes: Mapping[str, str | None]) -> None:
    """A size exists only when its own process jumps. A ValueError continues a sentence about the equation."""
    for factor, coefficient in parts.items():
        used = {term.name for term in coefficient.walk() if term.kind == "name"}
        for process, size in sizes.items():
            if size in used and process != factor:
                raise ValueError(f"has {size} in the coefficient of {factor}, but it is the size of {process} alone.")
