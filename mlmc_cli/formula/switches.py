"""Where in time a formula changes its branch, and where it may have a feature too narrow for a grid to meet."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from mlmc_cli.formula.evaluate import ROUNDING, Scope, value_of
from mlmc_cli.formula.tree import COMPARISONS, Formula, Term
from mlmc_cli.lanes import Array, broadcast

_PROBES = 2048  # spread over the life
_NEAR = 2.0 ** -np.arange(8, 30, 0.5)  # and at these distances from each anchor, in lives: down to a tenth of a second
_MOST_ANCHORS = 200  # beyond them, the formula is busy enough for the spread probes to see that
_MOST_KINKS = 2000  # each costs a step on every path
# These two bound the time that a long formula takes.
_MOST_TERMS = 1000  # that are searched
_LARGEST_TERM = 200  # operations in one that is searched
_SECTIONS = np.linspace(0, 1, 33)
_ROUNDS = 10  # of 32 sections, which narrow a change down to neighbouring numbers
_GOLDEN_RATIO = 0.6180339887498949  # its multiples keep off every even grid, and out of step with every period


class _Selector(NamedTuple):
    """What decides a term's branch."""

    reads: tuple[Term, ...]
    branch: Callable[[Array], Array]  # a number for the branch at each time, of shape (assets, times)


class Switches:
    """The times at which formulas need care.

    An *anchor* is a time at which a part of a formula changes its branch or passes through zero. A narrow feature,
    such as exp(−((t − 0.3)/1e-6)²), lies next to one.

    Attributes:
        kinks: The times at which a branch changes on all paths at once.
        probes: Times that miss no feature: they are spread over the life, and crowd around each anchor.
    """

    def __init__(
        self,
        formulas: Iterable[Formula],
        scope: Scope,
        states: Iterable[str],
        maturity: float,
        clocks: Callable[[Array], Scope] = lambda t: {"t": t},
    ) -> None:
        """`clocks` gives the names that move with time alone. The scope has the rest, with typical `states`."""
        self._scope = scope
        self._clocks = clocks
        self._clock_names = set(clocks(np.zeros(1)))
        self._states = set(states) - self._clock_names
        self._maturity = maturity
        self._spread = maturity * np.sort(np.arange(_PROBES) * _GOLDEN_RATIO % 1)
        self._kinks: set[float] = set()
        self._searched: dict[Term, set[float]] = {}  # each term's anchors
        with np.errstate(all="ignore"):
            anchors = {time for formula in formulas for time in self._anchors(formula.root)}
        self.kinks = sorted(self._kinks) if len(self._kinks) <= _MOST_KINKS else []
        self.probes = self._probes(anchors)

    def _probes(self, anchors: set[float]) -> Array:
        stride = len(anchors) // _MOST_ANCHORS + 1
        chosen = np.array(sorted(anchors)[::stride])
        offsets = self._maturity * np.concatenate([-_NEAR, [0], _NEAR])
        near = np.add.outer(chosen, offsets).ravel()
        just_before_maturity = np.nextafter(self._maturity, 0)
        times = np.unique(np.concatenate([self._spread, near, [just_before_maturity]]))
        return np.asarray(times[(times >= 0) & (times < self._maturity)])

    def _anchors(self, term: Term) -> set[float]:
        """Those of the term's parts, which guide the search for its own. It notes the kinks among them."""
        anchors = {time for arg in term.args for time in self._anchors(arg)}
        if term in self._searched:
            return self._searched[term]
        if len(self._searched) >= _MOST_TERMS:
            return anchors
        for selector in self._selectors(term):
            terms = [inner for part in selector.reads for inner in part.walk()]
            names = {inner.name for inner in terms if inner.kind == "name"}
            if names.isdisjoint(self._clock_names) or len(terms) > _LARGEST_TERM:
                continue
            changes = _changes(selector.branch, self._probes(anchors))
            anchors = anchors | changes
            self._searched[term] = anchors
            is_smooth = term.kind in ("+", "-")  # where it passes through zero
            if not is_smooth and names.isdisjoint(self._states):
                self._kinks |= {_past_rounding(term, time) for time in changes}
        return anchors

    def _selectors(self, term: Term) -> list[_Selector]:
        """One for each axis of a table, and one for any other term that has branches or a sign."""
        kind = term.kind
        args = term.args
        if term.table:
            axes = zip(args, term.table.axes, strict=True)
            return [_Selector((arg,), partial(self._place_on_axis, arg, axis)) for arg, axis in axes]
        if kind in ("min", "max"):
            return [_Selector(args, partial(self._extreme_argument, term))]
        if kind == "abs":
            return [_Selector(args, partial(self._is_positive, args[0]))]
        if kind in ("+", "-", "sign", *COMPARISONS):
            return [_Selector(args, partial(self._is_positive, term))]
        return []

    def _value(self, term: Term, t: Array) -> Array:
        return np.atleast_2d(broadcast(value_of([term], {**self._scope, **self._clocks(t)}), t))

    def _place_on_axis(self, term: Term, axis: tuple[float, ...], t: Array) -> Array:
        return np.searchsorted(axis, self._value(term, t), side="right").astype(float)

    def _extreme_argument(self, term: Term, t: Array) -> Array:
        pick = np.argmin if term.kind == "min" else np.argmax
        return np.asarray(pick(np.broadcast_arrays(*[self._value(arg, t) for arg in term.args]), axis=0))

    def _is_positive(self, term: Term, t: Array) -> Array:
        return (self._value(term, t) > 0).astype(float)


def _past_rounding(term: Term, time: float) -> float:
    """A condition changes at the edge of what counts as equal. A step that starts there needs a time beyond doubt."""
    return time * (1 + 2 * ROUNDING) if term.kind in ("sign", *COMPARISONS) else time


def _changes(branch: Callable[[Array], Array], times: Array) -> set[float]:
    """The first times on a new branch, for any asset. Each is narrowed down from two neighbours among the `times`."""
    places = np.flatnonzero(np.diff(branch(times)).any(axis=0))
    if not 0 < len(places) <= _MOST_KINKS:
        return set()
    low = times[places]
    high = times[places + 1]
    each = np.arange(len(places))
    for _ in range(_ROUNDS):
        t = low[:, None] + (high - low)[:, None] * _SECTIONS
        branches = branch(t.ravel()).reshape(-1, *t.shape)  # (assets, changes, sections)
        first = np.diff(branches).any(axis=0).argmax(axis=1)
        low = t[each, first]
        high = t[each, first + 1]
    return set(high.tolist())
