"""What the runner asks of a checkpoint. `storage/checkpoint.py` keeps one in a file."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

from mlmc_cli.driver.moments import Tally
from mlmc_cli.driver.sampler import Request


class Checkpoint(ABC):
    """The moments of the samples drawn so far, by the key of their random stream and by their request."""

    @abstractmethod
    def method(self) -> Mapping[str, Any] | None:
        """What is known of the method that drew the stored samples, at least its `edition`. None if there are none."""

    @abstractmethod
    def describe(self, method: Mapping[str, Any]) -> None:
        """Store `method`, the plain data that describes how this run draws its samples."""

    @abstractmethod
    def recall(self, key: int, request: Request) -> Tally:
        """The moments of the first paths of `request` on the stream `key`. Empty if none are stored."""

    @abstractmethod
    def record(self, key: int, request: Request, tally: Tally) -> None:
        """Store `tally`, the moments of all paths that `request` has had so far on the stream `key`."""

    @abstractmethod
    def inherited(self, key: int) -> dict[Request, Tally]:
        """The samples that other builds drew on the stream `key`.

        Their driver made other requests, so these can only be a head start.
        """

    @abstractmethod
    def reject(self, why: str) -> None:
        """Set the stored samples aside. `why` completes the sentence "The checkpoint ..." for the user."""


class NoCheckpoint(Checkpoint):
    """Keeps nothing."""

    def method(self) -> None:
        return None

    def describe(self, method: Mapping[str, Any]) -> None:
        pass

    def recall(self, key: int, request: Request) -> Tally:
        return ()

    def record(self, key: int, request: Request, tally: Tally) -> None:
        pass

    def inherited(self, key: int) -> dict[Request, Tally]:
        return {}

    def reject(self, why: str) -> None:
        pass


class CheckpointSection(Checkpoint):
    """One problem's share of a checkpoint. The problems of a sweep use the same keys, each with its own method."""

    def __init__(self, whole: Checkpoint, index: int) -> None:
        self._whole = whole
        self._number = index + 1  # 0 is the whole checkpoint's own
        self._name = f"{self._number:x}"

    def _own(self, key: int) -> int:
        """A key has 64 bits, and the section's number goes above them."""
        return self._number << 64 | key

    def method(self) -> Mapping[str, Any] | None:
        methods: Mapping[str, Mapping[str, Any]] = self._whole.method() or {}
        return methods.get(self._name)

    def describe(self, method: Mapping[str, Any]) -> None:
        methods = self._whole.method() or {}
        self._whole.describe({**methods, self._name: method})

    def recall(self, key: int, request: Request) -> Tally:
        return self._whole.recall(self._own(key), request)

    def record(self, key: int, request: Request, tally: Tally) -> None:
        self._whole.record(self._own(key), request, tally)

    def inherited(self, key: int) -> dict[Request, Tally]:
        return self._whole.inherited(self._own(key))

    def reject(self, why: str) -> None:
        self._whole.reject(why)
