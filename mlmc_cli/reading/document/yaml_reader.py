"""YAML text to a document.

Only the parser's events are used. YAML's own typing would read `0100` as 64 and `1e-3` as text, and its own tree
building would drop a repeated key and expand aliases without bound.
"""

import re
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import Any

import yaml

from mlmc_cli.reading.document.tree import BLANK, Diagnostics, Node, Unreadable, Value
from mlmc_cli.reading.limits import MAX_DIRECTIVES, MAX_NESTING, MAX_YAML_VALUES
from mlmc_cli.reading.spelling import fold, quoted

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)  # neither parser recurses
_TAGS = {None, "!", *(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "seq", "map", "null"))}
_NULLS = ("~", "null", "Null", "NULL")
_CHARACTERS_PER_VALUE = 64  # a long text counts as several values, which bounds what its aliases can cost


def read_yaml(text: str, origin: str, diagnostics: Diagnostics) -> Node:
    """The document in a file's text. Its nodes know their lines."""
    return _TreeBuilder(origin, diagnostics, numbered=True).document(text)


def read_yaml_argument(text: str, origin: str, diagnostics: Diagnostics) -> Node:
    """A value that was typed on the command line."""
    if text[:2] in ("- ", "-\t"):  # YAML would take the minus of `- a * S` for the mark of a list, and drop it
        return Node(text, origin)
    if text.isascii() and text.isalnum() and text not in _NULLS:  # a plain word or a whole number needs no parser
        return Node(text, origin)
    return _TreeBuilder(origin, diagnostics, numbered=False).document(text)


class _TreeBuilder:
    """Builds nodes from the parser's events. A `path` is the keys above a value, with "" for an entry of a list."""

    def __init__(self, origin: str, diagnostics: Diagnostics, *, numbered: bool) -> None:
        self.origin = origin
        self.diagnostics = diagnostics
        self.numbered = numbered
        self.events: Iterator[Any] = iter(())
        self.anchors: dict[str, tuple[Value, int]] = {}  # each with its size in values
        self.values = 0

    def at(self, line: int, value: Value = None) -> Node:
        """A node on a line that is counted from 0, as the parser does."""
        return Node(value, self.origin, line + 1 if self.numbered else 0)

    def document(self, text: str) -> Node:
        text = self.without_tabs(text)
        if control := re.search("[\0-\x08\x0b-\x1f\x7f-\x84\x86-\x9f\ud800-\udfff\ufffe\uffff]", text):
            place = self.at(text.count("\n", 0, control.start()))
            self.diagnostics.stop(place, f"the line has the control character {control[0]!r}. Remove it.")
        if text.count("%TAG") > MAX_DIRECTIVES:
            self.diagnostics.stop(Node(None, self.origin), "the config has too many %TAG directives. Remove them.")
        self.events = yaml.parse(text, Loader=_LOADER)
        root = Node(BLANK, self.origin)
        try:
            for event in self.events:
                if not isinstance(event, yaml.NodeEvent):
                    continue
                node = self.node(event, ())
                if root.value is BLANK:
                    root = node
                elif node.value is not BLANK:
                    self.diagnostics.stop(node, "a second config starts after '---'. Keep one config in each file.")
        except yaml.MarkedYAMLError as error:
            self.diagnostics.stop(*self.explain(error, text))
        except UnicodeError:
            self.diagnostics.stop(Node(None, self.origin), "a YAML tag is not valid text. Remove it.")
        return root

    def without_tabs(self, text: str) -> str:
        """Report tabs as indentation, and put spaces for them so that the other faults are found too."""
        if "\t" not in text:
            return text
        if not text.lstrip().startswith("{"):  # indentation means nothing in JSON
            for match in islice(re.finditer(r"(?m)^ *+\t[ \t]*+([^#\s][^:\n]{0,40})", text), 20):
                place = self.at(text.count("\n", 0, match.start()))
                self.diagnostics.fault(place, f"{quoted(match[1])} is indented with a tab. Indent with spaces.")
        indent = re.search(r"(?m)^( {1,4})[^#\s]", text)
        return text.replace("\t", indent[1] if indent else "  ")

    def explain(self, error: yaml.MarkedYAMLError, text: str) -> tuple[Node, str]:
        """The place of a syntax error, and a message with the likeliest way out."""
        # An open bracket or quote, or a key with no colon, is noticed only on a later line.
        context = error.context or ""
        opened = any(word in context for word in ("flow", "quoted", "simple key"))
        mark = error.context_mark if opened and error.context_mark else error.problem_mark
        line = min(mark.line if mark else 0, text.rstrip().count("\n"))
        lines = text.split("\n", line + 1)
        advice = "Check the indentation, write `key: value`, and put quotes around a text with special characters."
        if "double-quoted" in context or "escape" in (error.problem or ""):
            advice = "Close the quotes, and write a path with forward slashes."
        elif "flow" in context or "quoted" in context:
            advice = "Close each bracket and quote, and put commas between the values."
        else:
            for suspect in (line, max(line - 1, 0)):
                if re.match(r" *\w[\w -]{0,40}(:\S| *=)", lines[suspect]):
                    line = suspect
                    advice = "Write `key: value`, with a colon and a space."
                    break
        return self.at(line), f"{quoted(lines[line].strip())} is not valid YAML ({error.problem}). {advice}"

    def node(self, event: Any, path: tuple[str, ...]) -> Node:
        """The value that starts with this event."""
        node = self.at(event.start_mark.line)
        before = self.values
        if isinstance(event, yaml.AliasEvent):
            unknown = Unreadable("is an alias with no anchor above it. Define the anchor, or put quotes around it.")
            node.value, size = self.anchors.get(event.anchor or "", (unknown, 1))
            self.count(size, node)
            return node
        if isinstance(event, yaml.ScalarEvent):
            self.count(1 + len(event.value) // _CHARACTERS_PER_VALUE, node)
            is_null = not event.style and event.value in _NULLS
            node.value = None if is_null else event.value or BLANK
        else:
            self.count(1, node)
            if len(path) >= MAX_NESTING:
                self.diagnostics.stop(node, f"the config is nested more than {MAX_NESTING} deep. Check its brackets.")
            if isinstance(event, yaml.MappingStartEvent):
                node.value = self.mapping(event, path)
            else:
                node.value = self.sequence(event, path)
        if event.tag not in _TAGS:
            node.value = Unreadable(f"has the YAML tag {quoted(event.tag)}. Remove the tag.")
        if event.anchor:
            self.anchors[event.anchor] = (node.value, self.values - before)
        return node

    def count(self, values: int, node: Node) -> None:
        self.values += values
        if self.values > MAX_YAML_VALUES:
            cause = f"the config has more than {MAX_YAML_VALUES:,} values, with its aliases expanded."
            self.diagnostics.stop(node, f"{cause} Use fewer aliases, or move a large matrix to a CSV file.")

    def mapping(self, opening: Any, path: tuple[str, ...]) -> Value:
        entries: dict[str, Node] = {}
        last = Node(None, self.origin)
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            key = self.node(event, (*path, ""))
            name = key.value if isinstance(key.value, str) else ""
            node = self.node(next(self.events), (*path, name))
            node.line = key.line
            if opening.flow_style and node.value is BLANK and _is_unclosed(last.value):
                last.value = f"{last.value}, {name}"  # YAML ends `{pay: max(a, b)}` at the comma
                continue
            last = node
            if not name:
                self.diagnostics.fault(key, "a key is missing or is not a name. Write `key: value`.")
            elif name in entries:
                label = quoted(".".join(filter(None, (*path, name))))[1:-1]
                first = f" (first on line {entries[name].line})" if self.numbered else ""
                self.diagnostics.fault(key, f"{label} is repeated{first}. Keep one of them.")
            else:
                entries[name] = node
        return _with_merges(entries)

    def sequence(self, opening: Any, path: tuple[str, ...]) -> Value:
        items: list[Node] = []
        runs: list[list[str]] = []  # items with nothing but a comma between them
        inner = (*path, "")
        end = (-1, -1)  # the line and column at which the last item ended
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            items.append(self.node(event, inner))
            if opening.flow_style:
                if (event.start_mark.line, event.start_mark.column - 1) != end:
                    runs.append([])
                runs[-1].append(event.value if isinstance(event, yaml.ScalarEvent) and not event.style else "")
                end = (event.end_mark.line, event.end_mark.column)
        if pair := _decimal_comma(runs, key=fold(path[-1]) if path else ""):
            return Unreadable(
                f"has {quoted(','.join(pair))}, which may be one number with a decimal comma, or two numbers. "
                "Write decimals with a point, and put a space after each comma of a list."
            )
        return items


def _with_merges(entries: dict[str, Node]) -> Value:
    """With the entries of the mappings under YAML's merge key, `<<`, where it has none of the same name."""
    merged = entries.pop("<<", None)
    if merged is None:
        return entries
    sources = merged.value if isinstance(merged.value, list) else [merged]
    for source in sources:
        if not isinstance(source.value, dict):
            return Unreadable("merges something that has no keys. Give << an alias of a section.")
        for name, node in source.value.items():
            entries.setdefault(name, node)
    return entries


def _is_unclosed(value: Value) -> bool:
    return isinstance(value, str) and value.count("(") > value.count(")")


def _decimal_comma(runs: list[list[str]], key: str) -> tuple[str, str] | None:
    """Two neighbours in a list in brackets that are likely one number: [0,2, 0,3] has them, [90,100,110] has not.

    The key is empty for a row of a matrix.
    """
    in_pairs = len(runs) > 1 and all(len(run) <= 2 for run in runs)
    for run in runs:
        if len(run) < 2 or any("." in item for item in run):
            continue
        # Zeros and ones are ordinary correlations, weights or times, unless they could all be tenths.
        ordinary = not key or (key in ("weights", "dates", "rows", "columns", "values") and len(run) == 2)
        all_tenths = not ordinary and len(run) % 2 == 0 and set(run[::2]) == {"0"}
        for left, right in pairwise(run):
            whole = left.lstrip("+-−")
            if not (whole.isdigit() and re.fullmatch(r"[0-9]+([eE][-+]?[0-9]+)? ?%?", right)):
                continue
            padded = re.match("0[0-9]", right) and not re.match("0[0-9]", whole)
            after_zero = whole == "0" and right != "0" and (right != "1" or all_tenths)
            if in_pairs or padded or after_zero:
                return left, right
    return None
