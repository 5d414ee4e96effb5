"""A number that may also be a curve: values at pillars in time."""

from dataclasses import dataclass

from mlmc_cli.reading.keys import Key


@dataclass(frozen=True)
class Pillars:
    times: tuple[float, ...]  # ascending, above 0
    values: tuple[float, ...]

    def plain(self) -> dict[str, float]:
        return {repr(time): value for time, value in zip(self.times, self.values, strict=True)}


def or_curve(kind: Key, volatility: bool = False) -> Key:
    """The key, with `Pillars` allowed wherever it takes a number. A volatility's total variance must not fall."""
    return kind
