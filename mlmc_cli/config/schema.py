"""Every key of a config. A new model or option type is one entry in `MODELS` or `OPTIONS`."""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

from mlmc_cli.config.limits import MAX_ASSETS, MAX_DATES, MAX_EPS
from mlmc_cli.config.types import ConvergenceConfig, MlmcConfig


class Key(NamedTuple):
    kind: Literal["number", "count", "name", "formula", "structure"] = "number"  # a structure has its own reader
    required: bool = True
    default: float | str | None = None
    low: float = -math.inf
    high: float = math.inf
    positive: bool = False
    names: tuple[str, ...] = ()  # the names it takes, beside numbers if it is a number
    per_asset: bool = False
    most: int = 0  # the length of its longest list; 0 if it takes no list
    per_cent_from: float = math.inf  # from this size on, a per cent sign was probably forgotten

    def optional(self, default: float | str | None = None) -> "Key":
        return self._replace(required=False, default=default)

    def each(self) -> "Key":
        """This key with one value for all assets, or a list with one for each."""
        return self._replace(per_asset=True, most=MAX_ASSETS)


REAL = Key()
POSITIVE = Key(positive=True)
NOT_NEGATIVE = Key(low=0)
CORRELATION = Key(low=-1, high=1)


class Model(NamedTuple):
    keys: Mapping[str, Key]
    spot: Key = REAL
    max_assets: int = MAX_ASSETS
    no_bridge: str = ""  # why payoffs that need the path between its steps are refused, if they are


class Option(NamedTuple):
    keys: Mapping[str, Key]
    needs_bridge: bool = False
    path_payoff: bool = False  # whether its `payoff` may look at the path
    payoff_replaces: tuple[str, ...] = ()  # the keys in whose place a `payoff` may stand


_SIZE = NOT_NEGATIVE.each()
_VOLATILITY = Key(low=0, per_cent_from=3).each()
_DIVIDEND = Key(per_cent_from=1).each().optional(0.0)
_FORMULAS = Key("formula").each()

MODELS = {
    "gbm": Model({"sigma": _VOLATILITY, "dividend": _DIVIDEND}, spot=POSITIVE),
    "cev": Model({"sigma": _SIZE, "beta": _SIZE, "dividend": _DIVIDEND}, spot=NOT_NEGATIVE),
    "ou": Model({"kappa": _SIZE, "theta": REAL.each(), "sigma": _SIZE}),
    "cir": Model({"kappa": _SIZE, "theta": _SIZE, "sigma": _SIZE}, spot=NOT_NEGATIVE),
    "custom": Model({"drift": _FORMULAS, "diffusion": _FORMULAS, "parameters": Key("structure").optional()}),
    "heston": Model(
        {
            "v0": _VOLATILITY,
            "kappa": _SIZE,
            "theta": _VOLATILITY,
            "xi": Key(low=0, per_cent_from=10).each(),
            "rho": CORRELATION.each(),
            "dividend": _DIVIDEND,
        },
        spot=POSITIVE,
        max_assets=1,
        no_bridge="its estimator needs a Brownian bridge within each step, which the antithetic scheme does not give",
    ),
}

_RIGHT = Key("name", names=("call", "put")).optional("call")
_FLOATING = Key(names=("floating",))

OPTIONS = {
    "european": Option({"right": _RIGHT, "strike": REAL}),
    "asian": Option({"right": _RIGHT, "strike": _FLOATING, "dates": Key(most=MAX_DATES).optional()}),
    "lookback": Option({"right": _RIGHT, "strike": _FLOATING.optional("floating")}, needs_bridge=True),
    "barrier": Option(
        {
            "knock": Key("name", names=("down-and-out", "down-and-in", "up-and-out", "up-and-in")),
            "barrier": REAL,
            "right": _RIGHT,
            "strike": REAL,
            "payoff": Key("formula").optional(),
            "rebate": REAL.optional(0.0),
        },
        needs_bridge=True,
        payoff_replaces=("right", "strike"),
    ),
    "digital": Option({"right": _RIGHT, "strike": REAL, "cash": REAL.optional(1.0)}, needs_bridge=True),
    "custom": Option({"payoff": Key("formula")}, path_payoff=True),
}

_LEVEL = Key("count", low=0, high=30)

# The keys of each section whatever the model and the option type.
SECTIONS: dict[str, dict[str, Key]] = {
    "sde": {"model": Key("name", names=tuple(MODELS)), "rate": Key(per_cent_from=1)},
    "basket": {
        "assets": Key("count", low=1, high=MAX_ASSETS).optional(),
        "spot": REAL.each(),
        "weights": REAL.each().optional(),
        "correlation": Key("structure").optional(),
    },
    "option": {"type": Key("name", names=tuple(OPTIONS)), "maturity": POSITIVE},
    "mlmc": {
        "eps": Key(positive=True, most=MAX_EPS).optional(),
        "scheme": Key("name", names=("milstein", "euler")).optional(MlmcConfig.scheme),
        "sampler": Key("name", names=("random", "sobol")).optional(MlmcConfig.sampler),
        "seed": Key("count", low=0, high=2**64 - 1).optional(MlmcConfig.seed),
        "min_level": _LEVEL.optional(MlmcConfig.min_level),
        "max_level": _LEVEL.optional(MlmcConfig.max_level),
        "max_cost": Key(low=1).optional(MlmcConfig.max_cost),
    },
    "convergence": {
        "levels": Key("count", low=1, high=20).optional(ConvergenceConfig.levels),
        "samples": Key("count", low=2, high=10**15).optional(ConvergenceConfig.samples),
    },
}

# Each section's keys under any model or option type.
KNOWN_KEYS = {name: tuple(keys) for name, keys in SECTIONS.items()}
KNOWN_KEYS["sde"] += tuple(dict.fromkeys(key for model in MODELS.values() for key in model.keys))
KNOWN_KEYS["option"] += tuple(dict.fromkeys(key for option in OPTIONS.values() for key in option.keys))

# Words from other libraries and textbooks. They are suggested, never accepted.
SYNONYMS = {
    "sigma": ("vol", "volatility", "volatilities"),
    "rate": ("r", "interest", "interestrate", "riskfreerate"),
    "dividend": ("q", "yield"),
    "spot": ("s0", "price"),
    "correlation": ("corr", "rho"),
    "strike": ("k",),
    "maturity": ("t", "expiry", "tenor"),
    "eps": ("epsilon", "tolerance", "accuracy"),
    "samples": ("n", "paths"),
}
