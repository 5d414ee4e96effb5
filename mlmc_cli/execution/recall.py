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
