"""The key `basket.names`."""

from mlmc_cli.reading.document.keys import FORMULA, Key
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.reading.document.values import as_tuple, read_value
from mlmc_cli.reading.spelling import quoted

_LONGEST = 100  # characters


def _read_asset_names(basket: Section, key: str) -> tuple[str, ...] | None:
    """Also tells the source, so that a file with labels can be matched with them."""
    texts = read_value(basket.nodes[key], FORMULA.each(), basket.label(key), basket.diagnostics)
    names = tuple(text.strip() for text in as_tuple(texts))
    seen = set()
    for name in names:
        if not 0 < len(name) <= _LONGEST:
            basket.fault(key, f"has {quoted(name)}. Give each asset a name of 1 to {_LONGEST} characters.")
            return None
        if name in seen:
            basket.fault(key, f"has {quoted(name)} more than once. Give each asset a name of its own.")
            return None
        seen.add(name)
    basket.source.assets = names
    return names or None


ASSET_NAMES = {"names": Key("structure", reader=_read_asset_names).each().extra().means("For tables and files.")}
