"""Reads the section `observe`, and fills in what it leaves out."""

from collections.abc import Callable, Collection, Mapping

from mlmc_cli.formula.tree import Formula
from mlmc_cli.models.formulas import FormulaModel
from mlmc_cli.models.model import Model
from mlmc_cli.options.observe import Observe
from mlmc_cli.options.option import Market
from mlmc_cli.options.written import EXTREMES, is_asset_name, names_in
from mlmc_cli.reading.calendar.dates import SCHEDULE, DatesReader
from mlmc_cli.reading.calendar.time_points import read_end
from mlmc_cli.reading.document.formulas import read_formulas
from mlmc_cli.reading.document.keys import FORMULA, STRUCTURE, Key
from mlmc_cli.reading.document.mapping_reader import read_mapping
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.tree import Node
from mlmc_cli.reading.document.values import as_tuple
from mlmc_cli.reading.real_days import TimePoint
from mlmc_cli.reading.spelling import quoted

MOST_TIMES = 2_000
MOST_QUANTITIES = 32
MOST_PASSAGES = 8
MOST_QUANTILES = 25
MOST_MEANS = 10_000  # quantities times times
_FEW_ASSETS = 8
_LONGEST_NAME = 100  # characters
_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_COLUMNS = ("path", "time")  # of paths.csv, beside one for each quantity


class _TimesReader(DatesReader):
    def refuse_outside(
        self, label: str, outside: list[tuple[TimePoint, Node]], maturity: TimePoint, late_advice: str
    ) -> None:
        time, node = outside[0]
        place = "before the start" if time.years < 0 else f"beyond observe.until, which is {maturity}"
        advice = f"Give times from 0 to that. {late_advice}" if time.years > 0 else "Give times from 0 on."
        self.section.diagnostics.fault(node, f"{label} has {time}, {place}. {advice}".rstrip())


def _read_until(observe: Section, name: str) -> float | None:
    """From here on, the config's times end there."""
    end = read_end(observe, name)
    observe.source.calendar = observe.source.calendar._replace(maturity=end)
    observe.source.maturity = end.years if end else None
    return observe.source.maturity


def _read_times(observe: Section, name: str) -> tuple[float, ...] | None:
    times = _TimesReader(observe, name, MOST_TIMES, past_advice="").read()
    return tuple(sorted({time.years for time in times})) if times else None


OBSERVE = {
    "until": Key(reader=_read_until).extra().means("The last time. Default: the option's maturity."),
    "times": Key("structure", reader=_read_times, parts=SCHEDULE)
    .optional()
    .means("When to look, in any form that `dates` takes. Default: 50 even times."),
    "quantities": STRUCTURE.optional().means("Named formulas of t, the states and the parameters."),
    "quantiles": Key(most=MOST_QUANTILES)
    .optional()
    .means("The probabilities of the quantiles, such as [5%, 50%, 95%]."),
    "passage": STRUCTURE.extra().means(
        "Named conditions such as x >= 0. A path counts for the one that it meets first."
    ),
    "parameters": STRUCTURE.extra().means("Named numbers for these formulas."),
}


def needs_rate(kind: type[Model]) -> bool:
    """Whether the model's paths depend on it. Formulas that use it say so themselves."""
    if kind is Model or issubclass(kind, FormulaModel):
        return False
    return not kind.law or any("rate" in equation for equation in kind.law)


def read_observe(observe: Section, market: Market, inner_states: Collection[str], *, has_option: bool) -> None:
    """Reads and validates all keys. It comes after the option, whose maturity is the default of `until`.

    The model's `inner_states` may be quantities. A passage would need their volatility, which the steps do not give.
    """
    if "until" not in observe.nodes and not has_option:
        observe.missing("until", "Add the last time under `observe:`, such as `until: 10`.")
    defaults = {"times": {"count": 50}, "quantities": _default_quantities(market, observe.source.assets)}
    for name, default in defaults.items():
        observe.nodes.setdefault(name, read_mapping(default))
    if "quantiles" in observe.nodes and observe.nodes["quantiles"].value == []:
        observe.keys["quantiles"] = OBSERVE["quantiles"]
        observe.values["quantiles"] = ()
    observe.read(OBSERVE)
    _check_quantiles(observe)

    names = names_in(observe, market, ["t"])
    if market.states and not has_option:  # a system that prices nothing has no basket to speak of
        of_basket = {name for name in names if name in ("S", *EXTREMES) or is_asset_name(name)}
        names = {name: None for name in names if name not in of_basket or name in market.states}
    inner = [name for name in inner_states if name not in names]
    quantities = _read_named(observe, "quantities", [*names, *inner], MOST_QUANTITIES, "{energy: x^2 / 2}")
    for name in set(quantities.keys).intersection(_COLUMNS):
        quantities.fault(name, "has the name of another column of paths.csv. Give it another name.")
    passage = _read_named(observe, "passage", [*names, *inner], MOST_PASSAGES, "{escape: x >= 0}")
    for name in passage.keys:
        if not passage.values[name]:
            continue
        if used := sorted(passage.values[name].names.intersection(inner)):
            advice = "To watch it all the time, type the model as a `system`."
            passage.fault(name, f"uses {used[0]}, which this model shows only as a quantity. {advice}")
        else:
            _check_condition(passage, name, observe.values["parameters"].keys)
    _check_size(observe, len(quantities.keys))


def build_observe(observe: Section) -> Observe:
    """From a section that was read without a fault."""
    values = observe.made()
    assert observe.source.maturity
    built = Observe(
        maturity=observe.source.maturity,
        parameters=values["parameters"],
        times=values["times"],
        quantities=values["quantities"],
        quantiles=values["quantiles"],
        passage=values["passage"],
    )
    for name, nearer in built.shielded.items():
        cause = f"can never come first, since {nearer} holds whenever it does, so its probability is 0."
        observe.values["passage"].warn(name, f"{cause} To see when it is met, give it a run of its own.")
    return built


def _default_quantities(market: Market, asset_names: tuple[str, ...]) -> Mapping[str, str]:
    if market.states:
        return {f"{name} (state)" if name in _COLUMNS else name: name for name in market.states}
    if not 1 < market.assets <= _FEW_ASSETS:
        return {"S": "S"}
    assets = [f"S{j + 1}" for j in range(market.assets)]
    usable = len(asset_names) == len(assets) and set(asset_names).isdisjoint(("S", *_COLUMNS))
    return {"S": "S"} | dict(zip(asset_names if usable else assets, assets, strict=True))


def _check_quantiles(observe: Section) -> None:
    given = as_tuple(observe.values["quantiles"]) if "quantiles" in observe.nodes else _QUANTILES
    if outside := [probability for probability in given if not 0 < probability < 1]:
        advice = "Give probabilities between 0 and 1, such as 0.95 or 95%."
        observe.fault("quantiles", f"has {outside[0]:.10g}, which is not above 0 and below 1. {advice}")
    observe.values["quantiles"] = tuple(sorted(set(given)))


def _read_named(observe: Section, key: str, names: Collection[str], most: int, example: str) -> Section:
    """Formulas under names, which may be any text. In a list, or alone, a formula is its own name."""
    node = observe.nodes.get(key, Node({}, observe.node.origin, observe.node.line))
    named = Section(observe.label(key), Node(None, node.origin, node.line), observe.source)
    observe.values[key] = named
    if isinstance(node.value, dict):
        entries = {name: entry for name, entry in node.value.items() if entry.value is not None}
    else:
        items = node.value if isinstance(node.value, list) else [node]
        entries = {item.value: item for item in items if isinstance(item.value, str)}
        if not all(isinstance(item.value, str) for item in items):
            observe.fault(key, f"must hold names with their formulas. Write it like {example}.")
            return named
    if len(entries) > most:
        observe.fault(key, f"has {len(entries):,} names, and the limit is {most}. Give fewer.")
        return named
    if not entries and key == "quantities":
        observe.fault(key, f"is empty. Leave it out, or write it like {example}.")
    for name, entry in entries.items():
        if 0 < len(name.strip()) <= _LONGEST_NAME:
            named.nodes[name] = entry
        else:
            observe.fault(key, f"has the name {quoted(name)}. Give one of 1 to {_LONGEST_NAME} characters.")
    named.read(dict.fromkeys(named.nodes, FORMULA))
    for name in named.keys:
        read_formulas(named, name, names, advice=_advice(named))
    return named


def _advice(named: Section) -> Callable[[str], str]:
    def advice(unknown: str) -> str:
        if unknown in named.keys and named.name.endswith("quantities") and named.values[unknown] != unknown:
            return "One quantity cannot name another, so write out its formula."
        return "A number of your own is named under observe.parameters." if unknown else ""

    return advice


def _check_condition(passage: Section, name: str, constants: Collection[str]) -> None:
    condition: Formula = passage.values[name]
    root = condition.root
    if root.kind in (">=", "<="):
        if all(term.kind != "name" or term.name in constants for term in root.args[1].walk()):
            return
        advice = "Bring all that moves to the left, as in x - y >= 0."
    elif root.kind in (">", "<"):
        advice = f"Write {root.kind}= for {root.kind}."
    elif root.kind in ("and", "or"):
        advice = "Give each side of an `or` its own name, and write x >= 1 and y >= 2 as min(x - 1, y - 2) >= 0."
    else:
        advice = "Write it like x >= 0."
    passage.fault(name, f"is {quoted(condition.text)}, but must be a formula >= or <= a number. {advice}")


def _check_size(observe: Section, quantities: int) -> None:
    times = len(observe.values["times"] or ())
    if quantities * times > MOST_MEANS:
        cause = f"has {times:,} times, which for {quantities} quantities make {quantities * times:,} means."
        observe.fault("times", f"{cause} The limit is {MOST_MEANS:,}. Give fewer times or fewer quantities.")
