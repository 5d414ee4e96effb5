"""A config before validation: a tree of values that know where they were written, and the faults found in it."""

from typing import NamedTuple, NoReturn

from mlmc_cli.errors import ConfigError
from mlmc_cli.reading.limits import MAX_FAULTS


class Unreadable(NamedTuple):
    """A value that no key can take. It is reported once its key is known."""

    reason: str  # continues a sentence that starts with the key

    def __reduce__(self) -> str | tuple[type, tuple[str]]:
        """`BLANK` is known by its identity, which a pickle must keep."""
        return "BLANK" if self is BLANK else (Unreadable, (self.reason,))


BLANK = Unreadable("has no value. Give it one, or write null if the key is optional.")


class Node:
    """One value and its place. Text stays text until its key says what it is; None is a key left out."""

    __slots__ = ("line", "origin", "value")

    def __init__(self, value: "Value", origin: str, line: int = 0) -> None:
        self.value = value
        self.origin = origin  # a file, a --set argument, or empty for a mapping
        self.line = line

    def locate(self, message: str) -> str:
        """The message after this place, as in `deal.yaml:4: ...`."""
        place = f"{self.origin}:{self.line}" if self.line else self.origin
        return f"{place}: {message}" if place else message


Value = str | int | float | list[Node] | dict[str, Node] | Unreadable | None


class Diagnostics:
    """Collects faults and warnings, so that a user sees all of them at once."""

    def __init__(self) -> None:
        self.faults: list[tuple[Node, str]] = []
        self.warnings: list[str] = []

    def warn(self, node: Node, message: str) -> None:
        self.warnings.append(node.locate(message))

    def keep_one_warning(self, since: int) -> None:
        """Of the warnings after the first `since`, keeps one: the values of a list tend to repeat it."""
        del self.warnings[since + 1 :]

    def fault(self, node: Node, message: str) -> None:
        self.faults.append((node, message))
        if len(self.faults) >= MAX_FAULTS:
            raise ConfigError(f"{self._report()}\nStopped after {MAX_FAULTS} faults.")

    def stop(self, node: Node, message: str) -> NoReturn:
        """Report a fault past which nothing can be read."""
        self.fault(node, message)
        raise ConfigError(self._report()) from None

    def raise_faults(self) -> None:
        """Raises a ConfigError with all faults so far, if there are any."""
        if self.faults:
            raise ConfigError(self._report()) from None

    def _report(self) -> str:
        origins = list(dict.fromkeys(node.origin for node, _ in self.faults))
        ordered = sorted(self.faults, key=lambda fault: (origins.index(fault[0].origin), fault[0].line))
        return "\n".join(node.locate(message) for node, message in ordered)
