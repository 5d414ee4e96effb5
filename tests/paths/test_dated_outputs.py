"""An estimator's outputs on each stop, on the fine path and on the coarse one."""

import numpy as np
import pytest
from cases import KEY, named, simulation

from mlmc_cli.driver.sampler import VALUE
from mlmc_cli.lanes import numbers
from mlmc_cli.lanes.kernel import Kernel
from mlmc_cli.paths.estimator import ENDED, PAID
from mlmc_cli.paths.loop import coarse_of, correction_of


@pytest.mark.parametrize(("market", "settings"), [("cev", {}), ("heston", {"coupling": "antithetic"})])
def test_what_was_paid_by_the_last_stop_is_the_payoff_of_each_path(market, settings):
    problem = simulation(named(market, "events", **settings))
    program = problem.program(1, coupled=True, dated_outputs=(PAID, coarse_of(PAID), correction_of(PAID), ENDED))
    samples = Kernel(program, problem.assets).samples(KEY, 1, 0, 200)
    fine = samples[VALUE][0]
    correction = samples[correction_of(VALUE)][0]
    assert correction.any()
    for name, payoff in [(PAID, fine), (coarse_of(PAID), fine - correction), (correction_of(PAID), correction)]:
        assert samples[name].shape == (len(problem.timeline.times), 200)
        np.testing.assert_allclose(samples[name][-1] * numbers(problem.discount), payoff, atol=1e-10)
    assert not samples[ENDED][0].any()
    assert samples[ENDED][-1].any()
    assert np.all(np.diff(samples[ENDED], axis=0) >= 0)
