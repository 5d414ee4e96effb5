"""What the runner asks of a checkpoint."""

from collections.abc import Mapping
from typing import Any

from mlmc_cli.driver.moments import Tally
from mlmc_cli.driver.sampler import Request


def request_name(key: int, request: Request) -> str:
    return f"{key:x} {request.level} {request.first} {request.paths}"


class Checkpoint:
    """Keeps nothing."""

    def method(self) -> Mapping[str, Any] | None:
        """What is known of the one that its samples were drawn with. It has at least the `edition`."""
        return None

    def describe(self, method: Mapping[str, Any]) -> None:
        """Takes the method that the run uses."""

    def recall(self, request: str) -> Tally:
        return ()

    def inherited(self, key: int) -> dict[Request, Tally]:
        """The key's samples from other builds. Their driver made other requests, so they can only be a head start."""
        return {}

    def record(self, request: str, tally: Tally) -> None:
        pass

    def reject(self, why: str) -> None:
        """Sets the stored samples aside."""


class Compartment(Checkpoint):
    """One of several in a checkpoint, for problems that are drawn with the same keys and each by its own method."""

    def __init__(self, whole: Checkpoint, number: int) -> None:
        self._whole, self._name = whole, f"{number + 1:x}"

    def _key(self, key: int) -> int:
        return int(self._name, 16) << 64 | key

    def _request(self, request: str) -> str:
        key, _, rest = request.partition(" ")
        return f"{self._key(int(key, 16)):x} {rest}"

    def method(self) -> Mapping[str, Any] | None:
        method: Mapping[str, Any] | None = (self._whole.method() or {}).get(self._name)
        return method

    def describe(self, method: Mapping[str, Any]) -> None:
        self._whole.describe({**(self._whole.method() or {}), self._name: method})

    def recall(self, request: str) -> Tally:
        return self._whole.recall(self._request(request))

    def inherited(self, key: int) -> dict[Request, Tally]:
        return self._whole.inherited(self._key(key))

    def record(self, request: str, tally: Tally) -> None:
        self._whole.record(self._request(request), tally)

    def reject(self, why: str) -> None:
        self._whole.reject(why)
