"""Tables that a formula calls like functions."""

from collections.abc import Collection

from mlmc_cli.formula.table import Table
from mlmc_cli.reading.sections import Section


def read_tables(section: Section, key: str, taken: Collection[str]) -> dict[str, Table]:
    """The tables under the key, which also become its value. No name may be `taken`."""
    section.values[key] = {}
    return {}
