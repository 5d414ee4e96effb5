"""The first cases of each family at the edges, against their exact values."""

import pytest

import mlmc_cli
from tests.edge_families import EDGE_FAMILIES
from tests.families import Draws


@pytest.mark.parametrize("index", range(2))
@pytest.mark.parametrize("family", EDGE_FAMILIES, ids=lambda family: family.__name__)
def test_price(family, index):
    case = family(Draws(family.__name__, index))
    result = mlmc_cli.price(case.config, eps=case.scale / 250, threads=1)
    assert result.converged
    assert abs(result.value - case.value) <= 4.5 * result.eps
