"""A document's keys matched with the schema: unknown, repeated, unused and missing ones are faults."""

from collections.abc import Collection, Mapping
from typing import Any

from mlmc_cli.config.document import BLANK, Findings, Node, Unreadable
from mlmc_cli.config.schema import KNOWN_KEYS, SECTIONS, SYNONYMS, Key
from mlmc_cli.config.spelling import find, fold, nearest, quoted
from mlmc_cli.config.values import read_value


class Section:
    """The keys of one section, or with no name of the whole config, and the values read from them so far."""

    def __init__(self, name: str, node: Node, findings: Findings) -> None:
        self.name, self.node, self.findings = name, node, findings
        self.nodes: dict[str, Node] = {}
        self.keys: dict[str, Key] = {}
        self.values: dict[str, Any] = {}  # None where a key is faulty, or absent with no default
        self._known: Collection[str] = KNOWN_KEYS.get(name, SECTIONS)
        self._explained: set[str] = set()  # keys whose absence follows from a fault already reported
        if isinstance(node.value, dict):
            self._match(node.value)
        elif node.value is not None and node.value is not BLANK:
            self._explained.update(self._known)
            reason = f"must hold keys such as {', '.join(list(self._known)[:3])}. Write each as `key: value`."
            if isinstance(node.value, Unreadable):
                reason = node.value.reason
            findings.fault(node, f"{name or 'the config'} {reason}")

    def label(self, key: str) -> str:
        return f"{self.name}.{key}" if self.name else key

    def fault(self, key: str, predicate: str) -> None:
        self.findings.fault(self.nodes.get(key, self.node), f"{self.label(key)} {predicate}")

    def warn(self, key: str, predicate: str) -> None:
        self.findings.warn(self.nodes.get(key, self.node), f"{self.label(key)} {predicate}")

    def missing(self, key: str, advice: str) -> None:
        if key not in self._explained:
            self.fault(key, f"is missing. {advice}")

    def section(self, name: str) -> "Section":
        section = Section(name, self.nodes.get(name, Node(None, self.node.origin)), self.findings)
        section._explained.update(section._known if name in self._explained else self._explained)
        return section

    def read(self, keys: Mapping[str, Key], user: str = "") -> None:
        """Read these keys. `user` is the model or option type that asks for them."""
        self.keys.update(keys)
        for name, key in keys.items():
            if name in self.nodes:
                self.values[name] = read_value(self.nodes[name], key, self.label(name), self.findings)
                continue
            self.values[name] = key.default
            if key.required:
                choices = f", as one of: {', '.join(key.names)}" if key.kind == "name" else ""
                self.missing(name, f"{f'Add it for {user}' if user else f'Add it under `{self.name}:`'}{choices}.")

    def refuse_unread(self, user: str) -> None:
        for name in self.nodes:
            if name not in self.keys:
                self.fault(name, f"is not used by {user}, which takes: {', '.join(self.keys)}. Remove it.")

    def _match(self, entries: Mapping[str, Node]) -> None:
        seen: dict[str, Node] = {}
        for spelling, node in entries.items():
            name = find(spelling, self._known)
            if name is None:
                label = self.label(quoted(spelling)[1:-1])
                self.findings.fault(node, f"{label} is an unknown key. {self._advice(spelling)}")
            elif name in seen:
                first = f" (first on line {seen[name].line})" if seen[name].line else ""
                self.findings.fault(node, f"{self.label(name)} is repeated{first}. Keep one of them.")
            else:
                seen[name] = node
        self.nodes = {name: node for name, node in seen.items() if node.value is not None}

    def _advice(self, spelling: str) -> str:
        if spelling.isdigit():
            return "If it is the end of a number with a decimal comma, write a decimal point."
        word = spelling.rpartition(".")[2]
        guess = next((key for key in self._known if fold(word) in SYNONYMS.get(key, ())), None)
        if not guess:
            if self.name and (section := find(word, SECTIONS)):
                return f"Start the section `{section}:` at the left margin."
            for section, keys in KNOWN_KEYS.items():
                if key := find(word, keys):
                    self._explained.add(key)
                    return f"It belongs under `{section}:`, as {section}.{key}."
        if guess := guess or nearest(word, self._known):
            self._explained.add(guess)
            return f"Did you mean {self.label(guess)}?"
        return f"Remove it, or use one of: {', '.join(self._known)}."
