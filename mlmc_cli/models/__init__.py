"""The models. Each is one file, with its keys, coefficients, exact step and hazards, and one line here."""

from mlmc_cli.models import cev, cir, custom, gbm, heston, ou, system
from mlmc_cli.models.model import Model

MODELS: dict[str, type[Model]] = {
    "gbm": gbm.Gbm,
    "cev": cev.Cev,
    "ou": ou.Ou,
    "cir": cir.Cir,
    "custom": custom.CustomModel,
    "heston": heston.Heston,
    "system": system.SystemModel,
}
