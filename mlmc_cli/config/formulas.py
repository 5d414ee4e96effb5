"""The formulas of a config: which names each may use, and the parameters of a custom model."""

import re
from collections.abc import Collection

from mlmc_cli.config.document import BLANK, Node
from mlmc_cli.config.limits import MAX_FORMULA_TEXT, MAX_PARAMETERS, MAX_TIMES
from mlmc_cli.config.schema import MODELS, OPTIONS, REAL
from mlmc_cli.config.sections import Section
from mlmc_cli.config.spelling import quoted
from mlmc_cli.formula.parser import FUNCTIONS, FormulaError, parse
from mlmc_cli.formula.tree import Formula

_STATE = ("S", "t", "rate")
_PATH_QUANTITIES = ("average", "minimum", "maximum")


def read_parameters(sde: Section) -> Section:
    """`sde.parameters` as a section whose keys are the user's own names."""
    parameters = Section("sde.parameters", Node(None, ""), sde.findings)
    node = sde.values.get("parameters")
    if node is None or node.value is BLANK:
        return parameters
    if not isinstance(node.value, dict):
        sde.fault("parameters", "must hold names with their values. Write it like {a: 0.1, b: 0.3}.")
        return parameters
    if len(node.value) > MAX_PARAMETERS:
        sde.findings.stop(node, f"sde.parameters has more than {MAX_PARAMETERS} names. Give fewer.")
    for name, value in node.value.items():
        if value.value is None:
            continue
        if not re.fullmatch(r"[^\W\d]\w{0,99}", name):
            advice = "Use letters, digits and underscores, start with a letter, and write decimals with a point."
            sde.findings.fault(value, f"sde.parameters has {quoted(name)}, which a formula cannot name. {advice}")
        elif name in _STATE or name.lower() in ("rate", *FUNCTIONS):
            sde.findings.fault(value, f"sde.parameters.{name} hides the built-in {name}. Give it another name.")
        else:
            parameters.nodes[name] = value
    parameters.read(dict.fromkeys(parameters.nodes, REAL.each()))
    return parameters


def read_dynamics(sde: Section, parameters: Section) -> dict[str, tuple[Formula, ...]]:
    """The formulas under each of the model's formula keys: one, or one for each asset."""
    names = dict.fromkeys((*_STATE, *parameters.keys))
    dynamics = {name: _read_formulas(sde, name, names) for name, key in sde.keys.items() if key.kind == "formula"}
    distinct = {formula.text: formula for formulas in dynamics.values() for formula in formulas}
    used = {name for formula in distinct.values() for name in formula.names}
    for name in parameters.keys:
        if name not in used:
            parameters.warn(name, "is used by neither the drift nor the diffusion. Use it or remove it.")
    return dynamics


def _read_formulas(sde: Section, key: str, names: Collection[str]) -> tuple[Formula, ...]:
    value = sde.values[key]
    texts: tuple[str, ...] = (value,) if isinstance(value, str) else value or ()
    if isinstance(value, tuple) and sum(map(len, set(texts))) > MAX_FORMULA_TEXT:
        sde.fault(key, f"has more than {MAX_FORMULA_TEXT:,} characters in all. Share one formula, with parameters.")
        return ()
    parsed: dict[str, Formula] = {}
    for text in dict.fromkeys(texts):
        try:
            parsed[text] = parse(text, names)
        except FormulaError as error:
            if isinstance(value, str):
                sde.fault(key, str(error))
            elif text.count("(") > text.count(")"):
                sde.fault(key, f"is a list, where a formula with a comma needs quotes. {quoted(text)} {error}")
                sde.values[key] = None  # its length means nothing
                break
            else:
                sde.fault(key, f"(value {texts.index(text) + 1}) {error}")
    return tuple(parsed[text] for text in texts if text in parsed)


def read_payoff(option: Section, model: str | None, assets: int) -> Formula | None:
    text = option.values.get("payoff")
    if text is None:
        return None
    names = dict.fromkeys(("S", *_PATH_QUANTITIES, *(f"S{j}" for j in range(1, assets + 1))))
    try:
        payoff = parse(text, names, maturity=option.values["maturity"] or float("inf"))
    except FormulaError as error:
        option.fault("payoff", str(error))
        return None
    kind, times = option.values["type"], payoff.times
    quantities = ["at(t)"] * bool(times) + sorted(payoff.names.intersection(_PATH_QUANTITIES))
    uses = f"uses {' and '.join(quantities)}"
    if quantities and not OPTIONS[kind].path_payoff:
        advice = "Use only S, S1, S2, ..., or choose the type custom."
        option.fault("payoff", f"{uses}, but a {kind} option's payoff sees only the final values. {advice}")
    elif quantities and model and MODELS[model].no_bridge:
        advice = "Use only the final value S, or the type asian for an average."
        option.fault("payoff", f"{uses}, which the model {model} cannot price: {MODELS[model].no_bridge}. {advice}")
    elif len(quantities) > 1:
        reason = "Each is drawn from its own law, not from their joint law, so a mix would give a wrong price."
        option.fault("payoff", f"{uses}. {reason} Use one of at(t), average, minimum and maximum.")
    elif len(times) > MAX_TIMES:
        advice = "Use fewer, or the type asian with dates."
        option.fault("payoff", f"has {len(times)} distinct times, and the limit is {MAX_TIMES}. {advice}")
    return payoff
