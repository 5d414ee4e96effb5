"""A key of `--set`, `--over` or `--wrt` that leads nowhere is refused, with the part that is at fault."""

import pytest

from mlmc_cli.config import load
from mlmc_cli.config.numbers import place_of
from mlmc_cli.config.variants import variants
from mlmc_cli.errors import ConfigError

CONFIG = {
    "sde": {"model": "gbm", "rate": {"6M": 0.02, "1Y": 0.03}, "sigma": 0.2},
    "basket": {"spot": [90, 110], "correlation": [[1, 0.2], [0.2, 1]]},
    "option": {"type": "european", "strike": 100, "maturity": 1},
}
FLAGS = {
    "set": lambda key: load(CONFIG, [f"{key}=1"]),
    "over": lambda key: variants(CONFIG, [], [(key, "1,2")]),
    "wrt": lambda key: place_of(load(CONFIG), key),
}


@pytest.mark.parametrize("flag", FLAGS)
@pytest.mark.parametrize(
    "key",
    [
        *("sde.sigma.a.b", "sde.sigma.1Y.1", "sde.model.a", "sde.rate.1Y.a", "sde.unknown.a", "unknown.a", "sde. .a"),
        *("basket.spot.0", "basket.spot.3", "basket.spot.a", "basket.spot.1.1", "basket.correlation.1.3"),
    ],
)
def test_a_key_that_leads_nowhere(flag, key):
    with pytest.raises(ConfigError) as error:
        FLAGS[flag](key)
    assert key in str(error.value)
