"""The keys that belong to no model and no option type. Those have their own, in their own files."""

from collections.abc import Mapping
from functools import lru_cache

from mlmc_cli.config.observing import OBSERVE
from mlmc_cli.config.types import ConvergenceConfig, MlmcConfig
from mlmc_cli.models import MODELS
from mlmc_cli.models.keys import NO_CASH
from mlmc_cli.models.model import Model
from mlmc_cli.options import OPTIONS
from mlmc_cli.reading.calendar.times import CALENDAR
from mlmc_cli.reading.document.asset_names import ASSET_NAMES
from mlmc_cli.reading.document.keys import Key, keys_of
from mlmc_cli.reading.document.values import as_tuple
from mlmc_cli.reading.limits import MAX_EPS

_LEVEL = Key("count", low=0, high=30)

MLMC = {
    "eps": Key(positive=True, most=MAX_EPS, make=lambda eps: tuple(sorted(set(as_tuple(eps)))))
    .optional()
    .means("The root-mean-square error to reach, or a list of them."),
    "scheme": Key("name", names=("milstein", "euler", "exact", "auto"))
    .optional(MlmcConfig.scheme)
    .means("How a path is stepped."),
    "sampler": Key("name", names=("random", "sobol", "auto"))
    .optional(MlmcConfig.sampler)
    .means("Random numbers, or scrambled Sobol points."),
    "coupling": Key("name", names=("rotated", "antithetic", "plain", "auto"))
    .optional(MlmcConfig.coupling)
    .means("How the fine and the coarse path of a system share their noise."),
    "seed": Key("count", low=0, high=2**64 - 1).optional(MlmcConfig.seed).means("The same seed gives the same result."),
    "min_level": _LEVEL.optional(MlmcConfig.min_level).means("No level below this one is sampled."),
    "max_level": _LEVEL.optional(MlmcConfig.max_level).means("The level at which a run gives up."),
    "max_cost": Key(low=1).optional(MlmcConfig.max_cost).means("The number of time steps at which a run gives up."),
}
CONVERGENCE = {
    "levels": Key("count", low=1, high=20)
    .optional(ConvergenceConfig.levels)
    .means("The finest level of the convergence table."),
    "samples": Key("count", low=2, high=10**15)
    .optional(ConvergenceConfig.samples)
    .means("The samples on each of its levels."),
}
FAST = ("mlmc.scheme=auto", "mlmc.sampler=auto", "mlmc.coupling=auto")  # the overrides that `--fast` stands for


def known_keys() -> Mapping[str, tuple[str, ...]]:
    """Each section's keys under any model or option type."""
    return _known_keys(tuple[type, ...](MODELS.values()), tuple[type, ...](OPTIONS.values()))


@lru_cache(maxsize=1)
def _known_keys(models: tuple[type, ...], options: tuple[type, ...]) -> Mapping[str, tuple[str, ...]]:
    return {
        "sde": ("model", *dict.fromkeys(key for model in models for key in keys_of(model))),
        "basket": (*Model.basket_keys(), *ASSET_NAMES),
        "option": ("type", *dict.fromkeys((*(key for option in options for key in keys_of(option)), *CALENDAR))),
        "mlmc": tuple(MLMC),
        "convergence": tuple(CONVERGENCE),
        "observe": tuple(OBSERVE),
    }


# Words from other libraries and textbooks.
SYNONYMS = {
    "sigma": ("vol", "volatility", "volatilities"),
    "rate": ("r", "interest", "interestrate", "riskfreerate"),
    "dividend": ("q", "yield"),
    "spot": ("s0", "price"),
    "correlation": ("corr", "rho"),
    "strike": ("k",),
    "maturity": ("t", "expiry", "tenor"),
    "dates": ("monitoring", "observations", "observationdates", "exercisedates", "frequency", "schedule"),
    "today": ("valuationdate", "pricingdate", "asof"),
    "calendar": ("holidays", "holidaycalendar", "businessdays", "exchange", "market"),
    "roll": ("convention", "businessdayconvention", "adjustment", "adjust"),
    "window": ("barrierwindow", "monitoringwindow"),
    "names": ("tickers", "labels", "symbols"),
    "until": ("t", "end", "tend", "tmax", "tfinal", "horizon", "duration", "maturity"),
    "quantities": ("outputs", "observables"),
    "quantiles": ("percentiles",),
    "passage": ("firstpassage", "hitting", "exit", "escape"),
    "eps": ("epsilon", "tolerance", "accuracy"),
    "samples": ("n", "paths"),
}

# Words that ask for a feature that does not exist, as keys or as names. Leaving one out would price another contract.
UNSUPPORTED = {
    word: answer
    for words, answer in {
        "exercise earlyexercise callable style": (
            "For early exercise, choose the type american or bermudan, or give an event of the type events the key "
            "`exercise`."
        ),
        "dividends cashdividend discretedividends": NO_CASH,
        "autocall autocallable phoenix cliquet tarf rangeaccrual": "Write this contract with the type events.",
        "quanto": (
            "A quanto is a change of drift: keep the payment's rate as sde.rate, and add to sde.dividend that rate, "
            "less the asset's own rate, plus correlation * sigma * the exchange rate's volatility. See Quanto in "
            "docs/contracts.md."
        ),
        "impliedvol impliedvols impliedvolatility": (
            "To give implied volatilities, write them by maturity as sde.sigma of the model gbm, like "
            "{6M: 22%, 1Y: 20%}. To get them, `mlmc sweep` on a european option has the column implied_vol."
        ),
        "jump lambda merton bates kou": (
            "For the models of Merton and Kou take gbm, and for that of Bates heston, and add a line to sde like "
            "`jumps: {intensity: 1, mean: -0.1, sd: 0.2}`. See docs/jumps.md."
        ),
    }.items()
    for word in words.split()
}
