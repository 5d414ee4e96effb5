"""A document's keys matched with the schema: unknown, repeated, unused and missing ones are faults."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import fields, replace
from typing import Any, TypeVar

from mlmc_cli.reading.document.keys import Key, keys_of
from mlmc_cli.reading.document.source import Source
from mlmc_cli.reading.document.tree import BLANK, Node, Unreadable
from mlmc_cli.reading.document.values import as_tuple, read_value
from mlmc_cli.reading.spelling import find, fold, nearest, quoted

Built = TypeVar("Built")


class Section:
    """The keys of one section, or with no name of the whole config, and the values read from them so far.

    `nodes` holds what was written, `keys` the declarations that have been read, and `values` what came of them. A
    `predicate` continues a sentence that starts with the key.
    """

    def __init__(self, name: str, node: Node, source: Source, known: Collection[str] = ()) -> None:
        self.name = name
        self.node = node
        self.source = source
        self.diagnostics = source.diagnostics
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
        """The key as messages name it, such as `sde.sigma`."""
        return f"{self.name}.{key}" if self.name else key

    def fault(self, key: str, predicate: str) -> None:
        self.diagnostics.fault(self.nodes.get(key, self.node), f"{self.label(key)} {predicate}")

    def warn(self, key: str, predicate: str) -> None:
        self.diagnostics.warn(self.nodes.get(key, self.node), f"{self.label(key)} {predicate}")

    def missing(self, key: str, advice: str) -> None:
        """Reports a missing key, unless an earlier fault, such as its misspelling, explains that."""
        if key not in self._explained:
            self.fault(key, f"is missing. {advice}")

    def section(self, name: str) -> "Section":
        """One of the config's sections. It is empty if it was left out."""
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
                self.values[name] = self._read_given(name, key)
            else:
                self.values[name] = key.default
                if key.required:
                    self._ask_for(name, key, user)

    def _read_given(self, name: str, key: Key) -> Any:
        node = self.nodes[name]
        if key.kind == "name" and (answer := self.source.unsupported.get(fold(str(node.value)))):
            self.fault(name, f"cannot be {node.value}. {answer}")
            return None
        if key.reader:
            return key.reader(self, name)
        return read_value(node, key, self.label(name), self.diagnostics)

    def _ask_for(self, name: str, key: Key, user: str) -> None:
        advice = f"Add it for {user}" if user else f"Add it under `{self.name}:`"
        if key.kind == "name":
            advice += f", as one of: {', '.join(key.names)}"
        self.missing(name, f"{advice}.")

    def refuse_unread(self, user: str, advice: Callable[[str], str] = lambda name: "Remove it.") -> None:
        """Reports each key that was given, but that `user`, the model or option type, did not ask for."""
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
        """The values as a dataclass's fields: each has gone through its key's `make`."""
        made = {}
        for name, value in self.values.items():
            if isinstance(value, Section):
                value = value.made()
            make = self.keys[name].make
            made[name] = make(value) if make and value is not None else value
        return made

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
        """Files each entry under the known key that it spells. Unknown and repeated keys are faults."""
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
        """What an unknown key was probably meant to be. That key is then not reported as missing too."""
        if spelling.isdigit():
            return "If it is the end of a number with a decimal comma, write a decimal point."
        word = spelling.rpartition(".")[2]
        if answer := self.source.unsupported.get(fold(word)):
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
