"""The method by which paths are drawn: a scheme, a kind of points and a coupling, under the rules of an edition."""

from typing import NamedTuple

from mlmc_cli.paths.schemes import EXACT, MILSTEIN, SCHEMES, Scheme


class Rules(NamedTuple):
    """The choices that have changed between releases. The defaults are today's.

    Stored samples must go on under the rules that drew them. So a change to the mean on some level, under the same
    scheme, adds a field here and an edition below.
    """

    tame_steps: bool = True  # where a coefficient grows faster than S
    stop_at_kinks: bool = True  # whether the grid has stops where the coefficients change in time
    stop_at_close_dates: bool = True  # whether it has stops at dates too close together to be read off the bridges
    price_calls_by_parity: bool = True  # where a call's tail is heavy
    skip_levels_without_tail: bool = True  # whether the coarsest level must have steps enough for a heavy tail
    extend_sobol_dimensions: bool = True  # beyond their table, on the coarsest level
    pathwise_needs_continuity: bool = True  # whether Greeks come from the paths only where the samples are continuous
    auto_may_be_exact: bool = True  # whether the scheme `auto` can be the exact step
    auto_compares_couplings: bool = True  # or always takes the antithetic one for non-commuting noises
    step_in_logarithms: bool = True  # a system's price with a random volatility, under a bounded payoff
    tame_system_diffusions: bool = True  # as well as their drifts
    control_by_forward: bool = True  # whether the forward is a control variate for Heston's exact calls and puts
    skip_costly_levels: bool = True  # whether the coarsest level lies above those that are known to only add cost
    resolve_what_is_watched: bool = True  # whether the grid follows a moving boundary, as it does a coefficient


_EDITIONS = {
    1: Rules._make(False for _ in Rules._fields),
    2: Rules(
        step_in_logarithms=False,
        tame_system_diffusions=False,
        control_by_forward=False,
        skip_costly_levels=False,
        resolve_what_is_watched=False,
    ),
    3: Rules(),
}
EDITION = max(_EDITIONS)


class Method(NamedTuple):
    """Its fields are names and a number, since checkpoints store them."""

    scheme: str = MILSTEIN.name
    sampler: str = "random"
    coupling: str = "plain"
    edition: int = EDITION

    @property
    def rules(self) -> Rules:
        return _EDITIONS[self.edition]

    @property
    def stepping(self) -> Scheme:
        """The scheme itself, with its step and its orders."""
        return SCHEMES[self.scheme]

    @property
    def exact(self) -> bool:
        return self.scheme == EXACT.name
