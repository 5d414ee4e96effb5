"""What the outputs of a `Census` mean: the error that each must reach, and the tables that they make."""

import math
from collections.abc import Iterator

import numpy as np

from mlmc_cli.driver.samples import Samples
from mlmc_cli.experiments.curves import Curves
from mlmc_cli.experiments.distribution import Distribution, Quantiles, mended
from mlmc_cli.lanes import Array
from mlmc_cli.problem.census import Census
from mlmc_cli.records import Row

_LEAST_SPREAD_OF_TIME = 0.1  # of the mean passage time. Where few paths pass, its deviation would ask for too much
_RARE = 0.01  # a chance to pass, below which the paths that do may be too few to show the passage time's error
_MANY_WAITING = 0.05
_NEGLIGIBLE = 2e-4  # of the probability: thresholds with less beyond them are left out of the table


class Observations:
    """The samples so far, read as the user's quantities and passages.

    Attributes:
        allowed: The error that each output must reach. It is infinite for one that no table rests on.
        kinds: The means, the passages and the indicators, as slices of the outputs.
    """

    def __init__(self, census: Census, samples: Samples, eps: float) -> None:
        self._observe = observe = census.paths.observe
        self._times = census.paths.times
        self._census = census
        count = len(self._times)
        self._quantities = {name: slice(i * count, (i + 1) * count) for i, name in enumerate(observe.quantities)}
        means = len(self._quantities) * count
        plain = census.plain_outputs
        self._passages = {
            name: slice(means + i * count, means + (i + 1) * count) for i, name in enumerate(observe.watched)
        }
        self._passage_time = plain - 1  # if there are passages
        outputs = np.arange(len(census.shifts))
        self.kinds = [slice(0, means), slice(means, plain), slice(plain, len(outputs))]

        is_probability = outputs >= means
        kin = [np.append(outputs[rows], outputs[self._indicators(rows)]) for rows in self._quantities.values()]
        if observe.passage:
            is_probability[self._passage_time] = False
            kin += [outputs[means : self._passage_time], outputs[self._passage_time : plain]]
        self.curves = Curves(census, samples, is_probability, kin, self._quantities.values())
        self.allowed = np.full(len(outputs), np.inf)
        self._quantiles: dict[int, Quantiles] = {}
        for rows in self._quantities.values():
            self._ask_of_quantity(rows, eps)
        if observe.passage:
            self.allowed[means:plain] = eps
            mean_time = abs(self.curves.value[self._passage_time])
            unit = max(self.curves.std[self._passage_time], _LEAST_SPREAD_OF_TIME * mean_time)
            self.allowed[self._passage_time] = eps * (unit or observe.maturity)

    def _indicators(self, rows: slice) -> slice:
        own = self._census.thresholds.of_rows(rows)
        return slice(self._census.plain_outputs + own.start, self._census.plain_outputs + own.stop)

    def _distribution(self, row: int) -> Distribution:
        thresholds = self._census.thresholds
        rows = slice(row, row + 1)
        own = self._indicators(rows)
        return Distribution(thresholds.values[thresholds.of_rows(rows)], self.curves.value[own], self.curves.rmse[own])

    def _ask_of_quantity(self, rows: slice, eps: float) -> None:
        """Its unit is its largest standard deviation, or its largest size if it does not vary.

        A quantile is done when its probability is within eps, or its value within eps of that unit. The second spares
        the early times, when the paths have hardly spread.
        """
        curves = self.curves
        size = max(np.abs(curves.value[rows]).max(), curves.scheme_noise[rows].max())
        unit = curves.std[rows].max() or size or 1.0
        self.allowed[rows] = eps * unit
        probabilities = np.array(self._observe.quantiles)
        for row in range(rows.start, rows.stop):
            if not curves.varies[row]:
                continue
            indicators = self._indicators(slice(row, row + 1))
            if len(probabilities):
                quantiles = self._quantiles[row] = self._distribution(row).quantiles(probabilities)
                decisive = indicators.start + quantiles.decisive
                with np.errstate(all="ignore"):
                    by_value = curves.rmse[decisive] * eps * unit / quantiles.errors
                np.minimum.at(self.allowed, decisive, np.fmax(by_value, eps))
            if row == rows.stop - 1:
                self.allowed[indicators] = eps

    def tables(self) -> dict[str, list[Row]]:
        return {
            "means": list(self._means()),
            "quantiles": list(self._quantile_rows()),
            "distribution": list(self._final_distributions()),
            "passage": list(self._passage_rows()),
            "passage_time": [self._mean_passage_time()] if self._passages else [],
        }

    def _each_mean(self) -> Iterator[tuple[int, Row]]:
        """Its output, and the cells that name it."""
        for name, rows in self._quantities.items():
            for row, time in enumerate(self._observe.times, rows.start):
                yield row, {"quantity": name, "time": time}

    def _means(self) -> Iterator[Row]:
        curves = self.curves
        for row, cells in self._each_mean():
            mean = float(curves.value[row])
            yield cells | {"mean": mean, "rmse": float(curves.rmse[row]), "std": float(curves.std[row])}

    def _quantile_rows(self) -> Iterator[Row]:
        """Where a quantity does not vary, each of its quantiles is its mean."""
        for row, cells in self._each_mean():
            found = self._quantiles.get(row)
            for i, probability in enumerate(self._observe.quantiles):
                value = found.values[i] if found else self.curves.value[row]
                error = found.errors[i] if found else self.curves.rmse[row]
                yield cells | {"probability": probability, "value": float(value), "rmse": float(error)}

    def _final_distributions(self) -> Iterator[Row]:
        for name, rows in self._quantities.items():
            last = rows.stop - 1
            if not self.curves.varies[last]:
                value = float(self.curves.value[last])
                yield {"quantity": name, "value": value, "probability": 1.0, "rmse": 0.0, "density": 0.0}
                continue
            final = self._distribution(last)
            before = np.append(0.0, final.probabilities[:-1])
            shown = (final.probabilities > _NEGLIGIBLE) & (before < 1 - _NEGLIGIBLE) & ~final.is_below_atom
            columns = np.column_stack([final.thresholds, final.probabilities, final.errors, final.densities()])
            for value, probability, error, density in columns[shown].tolist():
                yield {"quantity": name, "value": value, "probability": probability, "rmse": error, "density": density}

    def atoms(self) -> dict[str, list[tuple[float, float]]]:
        """For each quantity, its final values that have a probability of their own."""
        found = {}
        for name, rows in self._quantities.items():
            last = rows.stop - 1
            varies = self.curves.varies[last]
            found[name] = self._distribution(last).atoms() if varies else [(float(self.curves.value[last]), 1.0)]
        return found

    def _chances(self) -> dict[str, Array]:
        """Of each passage that can come first. They rise, and add up to 1 at most."""
        chances = {name: mended(self.curves.value[rows]) for name, rows in self._passages.items()}
        total = max(sum(own[-1] for own in chances.values()), 1.0)
        return {name: own / total for name, own in chances.items()}

    def _passage_rows(self) -> Iterator[Row]:
        chances = self._chances()
        for name in self._observe.passage:
            for i, time in enumerate(self._observe.times):
                chance = chances[name][i] if name in chances else 0.0
                error = self.curves.rmse[self._passages[name].start + i] if name in chances else 0.0
                yield {"name": name, "time": time, "probability": float(chance), "rmse": float(error)}

    def _mean_passage_time(self) -> Row:
        until = self._observe.maturity
        error = float(self.curves.rmse[self._passage_time])
        if self._passed() < _RARE:
            of_chance = max(self.curves.rmse[rows.stop - 1] for rows in self._passages.values())
            error = max(error, 0.5 * until * float(of_chance))
        return {"mean": float(np.clip(self.curves.value[self._passage_time], 0, until)), "rmse": error}

    def _passed(self) -> float:
        return math.fsum(own[-1] for own in self._chances().values())

    def warnings(self) -> Iterator[str]:
        until = self._observe.maturity
        if self._passages and 1 - self._passed() > _MANY_WAITING:
            yield (
                f"{1 - self._passed():.1%} of the paths have not passed by time {until:g}, and count with that time "
                "in the mean passage time. For the mean of the passage itself, raise observe.until."
            )
        for name, rows in self._quantities.items():
            formula = self._observe.quantities[name]
            can_hide = formula.branches or formula.kinds & {"min", "max"}
            is_random = not self._census.constant(0) and formula.names - {"t", *self._observe.parameters}
            if can_hide and is_random and not self.curves.varies[rows].any():
                yield f"{name} was the same on all paths. Its error leaves out any event that is too rare to be drawn."
