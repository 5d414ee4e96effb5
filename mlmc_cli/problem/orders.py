"""The orders that theory gives: α of the bias, |E[P_l − P]| = O(h^α), and β of the variance, V_l = O(h^β)."""

from mlmc_cli.problem.problem import Simulation

_STRONG_ORDER_WITHOUT_AREAS = 0.5  # of any scheme that leaves out the Lévy areas of non-commuting noises


def least_variance_order(simulation: Simulation) -> float:
    """The least β that a fit should find once the levels are fine enough. It leaves room for the noise of the fit."""
    method = simulation.method
    demand = simulation.demand
    if method.stepping.strong_order < 1 or demand.payoff.discontinuous or demand.estimator.bridge_bias_order < 1:
        return 0.4  # ½, less the noise of so heavy a tail
    if method.exact:
        return 1.5 if simulation.order is not None else 0.5
    if not _noises_commute(simulation):
        if method.coupling == "plain":
            return 0.5
        if method.coupling == "antithetic":
            return 1.0 if demand.payoff.smoothed_thresholds else 1.5
    if demand.estimator.smooths_last_step:
        return 1.2  # a digital's is barely 1.5, and its kurtosis makes the fit noisy
    return 1.5


def proved_variance_order(simulation: Simulation, weak_order: float | None) -> float | None:
    """The β of the paper's Table 1, or None where that does not apply. `weak_order` is that of the findings.

    It is twice the strong order for a Lipschitz payoff, and ½ less for a barrier or a digital.
    """
    method = simulation.method
    payoff = simulation.demand.payoff
    if simulation.dynamics.jumps or simulation.dynamics.dividends:  # the theorems are for diffusions
        return None
    if method.exact or method.coupling != "plain" or payoff.discontinuous or weak_order != 1:
        return None
    strong_order = method.stepping.strong_order if _noises_commute(simulation) else _STRONG_ORDER_WITHOUT_AREAS
    return 2 * strong_order - 0.5 if payoff.smoothed_thresholds else 2 * strong_order


def _noises_commute(simulation: Simulation) -> bool:
    return simulation.problem.model.noises_commute(simulation.problem.basket)
