"""Where in time a formula changes its branch, and where it may have a feature too narrow for a grid to meet."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from mlmc_cli.formula.evaluate import Scope, value_of
from mlmc_cli.formula.tree import COMPARISONS, Formula, Term
from mlmc_cli.lanes import Array, numbers

_PROBES = 2048  # spread over the life
_NEAR = 2.0 ** -np.arange(8, 30, 0.5)  # and at these distances from each anchor, in lives: down to a tenth of a second
_MOST_ANCHORS = 200  # beyond them, the formula is busy enough for the spread probes to see that
_MOST_KINKS = 2000  # each costs a step on every path
_MOST_TERMS, _LARGEST_TERM = 1000, 200  # searched, and operations in one: they bound the time that a long formula takes
_SECTIONS = np.linspace(0, 1, 33)
_ROUNDS = 10  # of 32 sections, which narrow a change down to neighbouring numbers


class Switches:
    """`kinks` are where a branch changes on all paths at once. `probes` are times that miss no feature."""

    def __init__(self, formulas: Iterable[Formula], scope: Scope, states: Iterable[str], maturity: float) -> None:
        """The scope has all names but `t`, with a typical value for each of the `states`."""
        self._scope, self._states, self._maturity = scope, set(states), maturity
        # The golden ratio keeps them off every even grid and out of step with every period.
        self._spread = maturity * np.sort(np.arange(_PROBES) * 0.6180339887498949 % 1)
        self._kinks: set[float] = set()
        self._searched: dict[Term, set[float]] = {}
        with np.errstate(all="ignore"):
            anchors = {time for formula in formulas for time in self._anchors(formula.root)}
        self.kinks = sorted(self._kinks) if len(self._kinks) <= _MOST_KINKS else []
        self.probes = self._probes(anchors)

    def _probes(self, anchors: set[float]) -> Array:
        chosen = np.array(sorted(anchors)[:: len(anchors) // _MOST_ANCHORS + 1])
        near = np.add.outer(chosen, self._maturity * np.concatenate([-_NEAR, [0], _NEAR])).ravel()
        times = np.unique(np.concatenate([self._spread, near, [np.nextafter(self._maturity, 0)]]))
        return np.asarray(times[(times >= 0) & (times < self._maturity)])

    def _anchors(self, term: Term) -> set[float]:
        """Where a part of the term switches or passes through zero. Those of its parts guide the search for its own."""
        anchors = {time for arg in term.args for time in self._anchors(arg)}
        if term in self._searched or len(self._searched) >= _MOST_TERMS:
            return self._searched.get(term, anchors)
        for parts, label in self._labels(term):
            terms = [inner for part in parts for inner in part.walk()]
            names = {inner.name for inner in terms if inner.kind == "name"}
            if "t" in names and len(terms) <= _LARGEST_TERM:
                changes = _changes(label, self._probes(anchors))
                anchors = self._searched[term] = anchors | changes
                if term.kind not in ("+", "-") and not names & self._states:
                    self._kinks |= changes
        return anchors

    def _labels(self, term: Term) -> list[tuple[tuple[Term, ...], Callable[[Array], Array]]]:
        """Functions of time whose value names the term's branch, each with the terms that it reads."""

        def value(part: Term, t: Array) -> Array:
            return np.atleast_2d(numbers(value_of([part], {**self._scope, "t": t})) + 0 * t)

        def on_axis(part: Term, axis: tuple[float, ...], t: Array) -> Array:
            return np.searchsorted(axis, value(part, t), side="right").astype(float)

        kind, args = term.kind, term.args
        if term.table:
            return [((arg,), partial(on_axis, arg, axis)) for arg, axis in zip(args, term.table.axes, strict=True)]
        if kind in ("min", "max"):
            pick = np.argmin if kind == "min" else np.argmax
            return [(args, lambda t: pick(np.broadcast_arrays(*[value(arg, t) for arg in args]), axis=0))]
        if kind in ("abs", "sign", "+", "-", *COMPARISONS):
            signed = args[0] if kind in ("abs", "sign") else term
            return [(args, lambda t: (value(signed, t) > 0).astype(float))]
        return []


def _changes(label: Callable[[Array], Array], times: Array) -> set[float]:
    """The first times with a new label, for any asset."""
    places = np.flatnonzero(np.diff(label(times)).any(axis=0))
    if not 0 < len(places) <= _MOST_KINKS:
        return set()
    low, high, rows = times[places], times[places + 1], np.arange(len(places))
    for _ in range(_ROUNDS):
        t = low[:, None] + (high - low)[:, None] * _SECTIONS
        first = np.diff(label(t.ravel()).reshape(-1, *t.shape)).any(axis=0).argmax(axis=1)
        low, high = t[rows, first], t[rows, first + 1]
    return set(high.tolist())
