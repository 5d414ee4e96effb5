"""What a key asks of a file: its path alone, or `{file: curves.csv, times: Tenor, values: EUR, unit: percent}`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from mlmc_cli.reading.document.files import File, names_file, open_file
from mlmc_cli.reading.document.keys import STRUCTURE, Key
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.source import Source
from mlmc_cli.reading.document.tree import Node
from mlmc_cli.reading.spelling import find

DISCOUNT_FACTOR = "discount-factor"

_TEXT = Key("formula")
_KEYS = {
    "file": _TEXT,
    "times": _TEXT.optional(),
    "columns": _TEXT.optional(),
    "values": _TEXT.optional(),
    "unit": Key("name", names=("percent", "decimal", "bp", DISCOUNT_FACTOR)).optional(),
    "where": STRUCTURE.optional(),
}
_SYNONYMS = {
    "file": ("path", "csv"),
    "times": ("date", "dates", "tenor", "tenors", "rows"),
    "columns": ("strikes",),
    "values": ("column", "rates"),
    "unit": (),
    "where": ("filter", "if"),
}
DATES_KEYS = ("file", "times", "where")
CURVE_KEYS = ("file", "times", "values", "unit", "where")
TABLE_KEYS = tuple(_KEYS)


@dataclass(frozen=True)
class FileRequest:
    """A file, and what the user says of it. That counts for more than its header."""

    file: File
    name: str  # of the file, as it was written
    times: str | None = None  # this and the next two are names of columns
    columns: str | None = None  # of a table's second argument
    values: str | None = None
    unit: str | None = None
    where: Mapping[str, str] = field(default_factory=dict)  # the text that a row must have in each of these columns


def names_data_file(source: Source, node: Node) -> bool:
    """Whether the node is the path of a file, or has the key `file`."""
    if isinstance(node.value, dict):
        return find("file", node.value) is not None
    return names_file(source, node)


def open_request(source: Source, node: Node, label: str, keys: Sequence[str]) -> FileRequest | None:
    """The request at the node, which may have these keys. None after a fault."""
    if not isinstance(node.value, dict):
        file = open_file(source, node, label)
        return FileRequest(file, str(node.value)) if file else None
    faults = len(source.diagnostics.faults)
    section = Section(label, node, replace(source, vocabulary={}, synonyms=_SYNONYMS, unsupported={}), keys)
    section.read({name: _KEYS[name] for name in keys})
    where = _read_where(section)
    if len(source.diagnostics.faults) > faults:
        return None
    file = open_file(source, section.nodes["file"], label)
    if file is None:
        return None
    given = section.values.get
    return FileRequest(
        file, section.values["file"], given("times"), given("columns"), given("values"), given("unit"), where
    )


def _read_where(section: Section) -> dict[str, str]:
    node = section.nodes.get("where")
    if node is None:
        return {}
    if isinstance(node.value, dict) and all(isinstance(x.value, str | int | float) for x in node.value.values()):
        return {name: str(text.value) for name, text in node.value.items()}
    section.fault("where", "must give a column and the text that its rows have. Write it like {Currency: EUR}.")
    return {}
