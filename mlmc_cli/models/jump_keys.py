"""Reads a jump process: its intensity, and the law of its size."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mlmc_cli.lanes import numbers
from mlmc_cli.models.jump_laws import LAWS, Normal
from mlmc_cli.models.keys import each
from mlmc_cli.paths.jumps import Process, SizeLaw
from mlmc_cli.reading.document.keys import NOT_NEGATIVE, STRUCTURE, Key, keys_of
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.values import as_tuple
from mlmc_cli.reading.spelling import parse_number

MOST_EXPECTED_JUMPS = 10_000  # of one process, or one asset, until maturity
_MOST_COMPENSATION = 100.0  # of log S until maturity; beyond it, nearly every path is 0 or overflows
_LAW = Key("name", names=tuple(LAWS)).optional("normal").means("The law of a jump's size.")
_INTENSITY = NOT_NEGATIVE.means("The mean count of jumps in a unit of time.")
SYNONYMS = {
    "intensity": ("lambda", "λ", "rate", "frequency", "jumpintensity"),
    "law": ("type", "distribution", "kind", "model"),
    "mean": ("mu", "m", "meanjump", "jumpmean"),
    "sd": ("sigma", "std", "stdev", "vol", "volatility", "delta", "deviation"),
    "p_up": ("p", "probability"),
    "eta_up": ("eta1", "etaplus"),
    "eta_down": ("eta2", "etaminus"),
}


def process_keys(kind: Callable[[Key], Key]) -> dict[str, Key]:
    """All that a process takes, under any law. `kind` makes the key of a number, such as one for each asset."""
    sizes = {name: kind(declared) for law in LAWS.values() for name, declared in keys_of(law).items()}
    return {"intensity": kind(_INTENSITY), "law": _LAW, **sizes}


def process_section(parent: Section, name: str, synonyms: Mapping[str, Collection[str]]) -> Section:
    """Within it, a word such as `lambda` is a synonym, and no request for a missing feature."""
    source = replace(parent.source, vocabulary={}, synonyms=synonyms, unsupported={})
    return Section(parent.label(name), parent.nodes[name], source, synonyms)


def read_intensity(process: Section, kind: Callable[[Key], Key]) -> None:
    """`kind` makes the key of a number, such as one for each asset."""
    node = process.nodes.get("intensity")
    if node and isinstance(node.value, str) and _is_formula(node.value):
        cause = "is a formula, but an intensity that depends on the state or the time is not supported."
        process.fault("intensity", f"{cause} Give a number: the mean count of jumps in a unit of time.")
        process.read({"intensity": STRUCTURE})
        return
    process.read({"intensity": kind(_INTENSITY)})
    expected = max(as_tuple(process.values["intensity"]), default=0.0) * (process.source.maturity or 0.0)
    if expected > MOST_EXPECTED_JUMPS:
        cause = f"gives {expected:,.6g} expected jumps on a path, and the limit is {MOST_EXPECTED_JUMPS:,}."
        process.fault("intensity", f"{cause} Lower it: so many small jumps act like a Brownian noise.")


def _is_formula(text: str) -> bool:
    try:
        parse_number(text)
    except ValueError:
        return any(letter.isalpha() for letter in text) and text.strip(" .+-").lower() not in ("nan", "inf")
    return False


def read_law(process: Section, kind: Callable[[Key], Key]) -> None:
    """The law, and then its own keys."""
    process.read({"law": _LAW})
    name = process.values["law"]
    if name is None:
        return

    def advice(key: str) -> str:
        laws = [other for other, law in LAWS.items() if key in keys_of(law)]
        return f"It is a key of `law: {laws[0]}`." if laws else "Remove it."

    process.read({key: kind(declared) for key, declared in keys_of(LAWS[name]).items()}, f"the law {name}")
    process.refuse_unread(f"the law {name}", advice)


def law_of(values: Mapping[str, Any]) -> SizeLaw:
    """From the values of a section that `read_law` has read. Without a law, the size is 1."""
    if "law" not in values:
        return Normal(mean=np.float64(1), sd=np.float64(0))
    law = LAWS[values["law"]]
    return law(**{name: values[name] for name in keys_of(law)})


def _read_price_jumps(sde: Section, name: str) -> Section | None:
    faults = len(sde.diagnostics.faults)
    jumps = process_section(sde, name, SYNONYMS)
    read_intensity(jumps, each)
    read_law(jumps, each)
    if len(sde.diagnostics.faults) > faults:
        return None
    _check_mean(jumps)
    return jumps


def _check_mean(jumps: Section) -> None:
    """The drift is compensated by λ(E[exp J] − 1), so that must be finite."""
    values = {name: np.array(value, dtype=float) for name, value in jumps.values.items() if name != "law"}
    if len({value.shape for value in values.values()} - {()}) > 1:
        return  # the lists differ in length, which is reported with the count of the assets
    with np.errstate(all="ignore"):
        factor = numbers(law_of({**values, "law": jumps.values["law"]}).moment(1))
        compensation = np.abs(values["intensity"] * (factor - 1)).max() * (jumps.source.maturity or 0.0)
    no_mean = "so the jumps leave the price with no finite mean."
    if "eta_up" in values and np.isinf(factor).any():
        jumps.fault("eta_up", f"is 1 or less, {no_mean} Give a rate above 1: the mean rise is 1/eta_up.")
    elif jumps.values["law"] == "exponential" and np.isinf(factor).any():
        jumps.fault("mean", f"is 1 or more, {no_mean} Give a mean below 1.")
    elif not compensation <= _MOST_COMPENSATION:
        cause = f"needs a drift of {compensation:.3g} in log S for the forward; the limit is {_MOST_COMPENSATION:g}."
        advice = "The sizes are those of the price's logarithm: for a fall of about 10%, write -0.1 or -10%."
        jumps.diagnostics.fault(jumps.node, f"{jumps.name} {cause} {advice}")


def _price_process(values: Mapping[str, Any]) -> Process:
    return Process(values["intensity"], law_of(values), per_asset=True)


PRICE_JUMPS = (
    STRUCTURE.extra()
    ._replace(reader=_read_price_jumps, make=_price_process)
    .means("Jumps of the price's logarithm. The drift is compensated.", process_keys(each))
)
