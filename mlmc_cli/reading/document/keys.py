"""The kinds of key, and dataclasses whose fields are the keys of a section."""

import math
from collections.abc import Callable, Mapping
from dataclasses import field, fields
from functools import cache
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from mlmc_cli.reading.limits import MAX_ASSETS

if TYPE_CHECKING:
    from mlmc_cli.reading.document.sections import Section


class Key(NamedTuple):
    """What one key of a config takes. A model or an option declares its keys with `key`."""

    kind: Literal["number", "count", "name", "formula", "structure"] = "number"  # a structure is left as its node
    required: bool = True
    default: float | str | None = None
    low: float = -math.inf
    high: float = math.inf
    positive: bool = False
    names: tuple[str, ...] = ()  # the names it takes, beside numbers if it is a number
    per_asset: bool = False
    most: int = 0  # the length of its longest list; 0 if it takes no list
    per_cent_from: float = math.inf  # from this size on, a per cent sign was probably forgotten
    amount: bool = False  # whether it is a price, of which a per cent could mean two things
    exported: bool = True  # whether an exported config has it even if it was not given
    reader: "Callable[[Section, str], Any] | None" = None  # in place of `read_value`; it gives None after a fault
    make: Callable[[Any], Any] | None = None  # turns the value into its field
    meaning: str = ""  # a sentence for the user, which `mlmc schema` prints
    parts: "Mapping[str, Key] | None" = None  # for the schema too: the keys of a mapping, or of each in a list

    def means(self, meaning: str, parts: "Mapping[str, Key] | None" = None) -> "Key":
        """This key with its description. Among `parts`, ANY_NAME stands for the names that the user chooses."""
        return self._replace(meaning=meaning, parts=parts or self.parts)

    def optional(self, default: float | str | None = None) -> "Key":
        return self._replace(required=False, default=default)

    def extra(self, default: float | str | None = None) -> "Key":
        """Optional, and left out of an exported config unless it was given."""
        return self._replace(required=False, default=default, exported=False)

    def each(self) -> "Key":
        """This key with one value for all assets, or a list with one for each."""
        return self._replace(per_asset=True, most=MAX_ASSETS)


ANY_NAME = "*"

REAL = Key()
POSITIVE = Key(positive=True)
NOT_NEGATIVE = Key(low=0)
CORRELATION = Key(low=-1, high=1)
FORMULA = Key("formula")
STRUCTURE = Key("structure")


def key(kind: Key, name: str = "") -> Any:
    """Declares a field of a dataclass to be a key, by default of the same name."""
    return field(metadata={"key": kind, "name": name})


def keys_of(cls: type) -> dict[str, Key]:
    """The keys that a dataclass declares, by name, in the order of its fields."""
    return _keys_of(cls)


@cache
def _keys_of(cls: type) -> dict[str, Key]:
    return {entry.metadata["name"] or entry.name: entry.metadata["key"] for entry in fields(cls)}
