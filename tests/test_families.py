"""The first few cases of each family of the accuracy search, against their exact values."""

import pytest

import mlmc_cli
from tests.families import FAMILIES, Draws


@pytest.mark.parametrize("fast", [False, True])
@pytest.mark.parametrize("index", [0, 1, *(pytest.param(index, marks=pytest.mark.slow) for index in (2, 3, 4))])
@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.__name__)
def test_price(family, index, fast):
    case = family(Draws(family.__name__, index))
    result = mlmc_cli.price(case.config, eps=case.scale / 250, fast=fast, threads=1)
    assert result.converged
    assert abs(result.value - case.value) <= 4.5 * result.eps
