"""A document's keys matched with the schema: unknown, repeated, unused and missing ones are faults."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

from mlmc_cli.reading.calendar.notation import Calendar
from mlmc_cli.reading.document.keys import Key, keys_of
from mlmc_cli.reading.document.tree import BLANK, Diagnostics, Node, Unreadable
from mlmc_cli.reading.document.values import as_tuple, read_value
from mlmc_cli.reading.spelling import find, fold, nearest, quoted

Built = TypeVar("Built")


@dataclass
class Source:
    """What all sections of one config share."""

    path: str  # empty for a mapping
    diagnostics: Diagnostics
    vocabulary: Mapping[str, Collection[str]]  # each section's keys, under any model or option type
    synonyms: Mapping[str, Collection[str]]  # of keys. They are suggested, never accepted
    lacking: Mapping[str, str]  # folded keys that ask for what there is not, each with the answer
    calendar: Calendar = field(default_factory=Calendar)
    maturity: float | None = None  # once it is read
    assets: tuple[str, ...] = ()  # their names, where a correlation file gives them


class Section:
    """The keys of one section, or with no name of the whole config, and the values read from them so far."""

    def __init__(self, name: str, node: Node, source: Source, known: Collection[str] = ()) -> None:
        self.name, self.node, self.source, self.diagnostics = name, node, source, source.diagnostics
        self.nodes: dict[str, Node] = {}
        self.keys: dict[str, Key] = {}
        self.values: dict[str, Any] = {}  # None where a key is faulty, or absent with no default
        self._known = known
        self._explained: set[str] = set()  # keys whose absence follows from a fault already reported
        if isinstance(node.value, dict):
            self._match(node.value)
        elif node.value is not None and node.value is not BLANK:
            self._explained.update(self._known)
            reason = f"must hold keys such as {', '.join(list(self._known)[:3])}. Write each as `key: value`."
            if isinstance(node.value, Unreadable):
                reason = node.value.reason
            self.diagnostics.fault(node, f"{name or 'the config'} {reason}")

    def label(self, key: str) -> str:
        return f"{self.name}.{key}" if self.name else key

    def fault(self, key: str, predicate: str) -> None:
        self.diagnostics.fault(self.nodes.get(key, self.node), f"{self.label(key)} {predicate}")

    def warn(self, key: str, predicate: str) -> None:
        self.diagnostics.warn(self.nodes.get(key, self.node), f"{self.label(key)} {predicate}")

    def missing(self, key: str, advice: str) -> None:
        if key not in self._explained:
            self.fault(key, f"is missing. {advice}")

    def section(self, name: str) -> "Section":
        node = self.nodes.get(name, Node(None, self.node.origin))
        section = Section(name, node, self.source, self.source.vocabulary[name])
        section._explained.update(section._known if name in self._explained else self._explained)
        return section

    def part(self, name: str, node: Node, synonyms: Mapping[str, Collection[str]]) -> "Section":
        """A value with keys of its own, which are those of `synonyms`."""
        return Section(name, node, replace(self.source, vocabulary={}, synonyms=synonyms), synonyms)

    def read(self, keys: Mapping[str, Key], user: str = "") -> None:
        """Read those of these keys that are still unread. `user` is the model or option type that asks for them."""
        keys = {name: key for name, key in keys.items() if name not in self.keys}
        self.keys.update(keys)
        for name, key in keys.items():
            if name in self.nodes:
                if key.kind == "name" and (answer := self.source.lacking.get(fold(str(self.nodes[name].value)))):
                    self.fault(name, f"cannot be {self.nodes[name].value}. {answer}")
                    self.values[name] = None
                    continue
                node, label = self.nodes[name], self.label(name)
                self.values[name] = (
                    key.reader(self, name) if key.reader else read_value(node, key, label, self.diagnostics)
                )
                continue
            self.values[name] = key.default
            if key.required:
                choices = f", as one of: {', '.join(key.names)}" if key.kind == "name" else ""
                self.missing(name, f"{f'Add it for {user}' if user else f'Add it under `{self.name}:`'}{choices}.")

    def refuse_unread(self, user: str, advice: Callable[[str], str] = lambda name: "Remove it.") -> None:
        for name in self.nodes:
            if name not in self.keys:
                self.fault(name, f"is not used by {user}, which takes: {', '.join(self.keys)}. {advice(name)}")

    def spread(self, assets: int) -> None:
        """Gives each per-asset key one value for each asset."""
        for name, value in self.values.items():
            if isinstance(value, Section):
                value.spread(assets)
            elif self.keys[name].per_asset and value is not None:
                self.values[name] = as_tuple(value) * (assets // len(as_tuple(value)))

    def made(self) -> dict[str, Any]:
        """The values as fields."""
        values = {name: value.made() if isinstance(value, Section) else value for name, value in self.values.items()}
        return {name: make(x) if (make := self.keys[name].make) and x is not None else x for name, x in values.items()}

    def build(self, cls: type[Built]) -> Built:
        """A dataclass whose fields are keys. One that was not read takes its default."""
        made = self.made()
        pairs = zip(fields(cls), keys_of(cls).items(), strict=True)  # type: ignore[arg-type]
        return cls(**{entry.name: made.get(name, key.default) for entry, (name, key) in pairs})

    def plain(self) -> dict[str, Any]:
        """The values as JSON-able data, which reads back as the same."""
        return {
            name: _plain(self.values[name]) for name, key in self.keys.items() if key.exported or name in self.nodes
        }

    def _match(self, entries: Mapping[str, Node]) -> None:
        seen: dict[str, Node] = {}
        for spelling, node in entries.items():
            name = find(spelling, self._known)
            if name is None:
                label = self.label(quoted(spelling)[1:-1])
                self.diagnostics.fault(node, f"{label} is an unknown key. {self._advice(spelling)}")
            elif name in seen:
                first = f" (first on line {seen[name].line})" if seen[name].line else ""
                self.diagnostics.fault(node, f"{self.label(name)} is repeated{first}. Keep one of them.")
            else:
                seen[name] = node
        self.nodes = {name: node for name, node in seen.items() if node.value is not None}

    def _advice(self, spelling: str) -> str:
        if spelling.isdigit():
            return "If it is the end of a number with a decimal comma, write a decimal point."
        word = spelling.rpartition(".")[2]
        if answer := self.source.lacking.get(fold(word)):
            return answer
        guess = next((key for key in self._known if fold(word) in self.source.synonyms.get(key, ())), None)
        if not guess:
            if self.name and (section := find(word, self.source.vocabulary)):
                return f"Start the section `{section}:` at the left margin."
            for section, keys in self.source.vocabulary.items():
                if key := find(word, keys):
                    self._explained.add(key)
                    return f"It belongs under `{section}:`, as {section}.{key}."
        if guess := guess or nearest(word, self._known):
            self._explained.add(guess)
            return f"Did you mean {self.label(guess)}?"
        return f"Use one of: {', '.join(self._known)}."


def _plain(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return [item if isinstance(item, float) else _plain(item) for item in value]
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    return value.plain() if hasattr(value, "plain") else value
