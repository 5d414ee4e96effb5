"""A contract's real days, held while its maturity moves."""

from mlmc_cli.config.overrides import replaced
from mlmc_cli.config.types import Config
from mlmc_cli.reading.document.mapping_reader import read_mapping
from mlmc_cli.reading.document.tree import Node


def with_real_days_held(config: Config, document: Node) -> Node:
    """The document with the config's dates listed, if it has a `today`. Those on the maturity go with it.

    A schedule that was counted again would jump from day to day, and the price would have no derivative.
    """
    option = config.terms["option"]
    if not option.get("today"):
        return document
    events = [(["option", "events", str(i)], event) for i, event in enumerate(option.get("events", ()), 1)]
    for path, holder in [(["option"], option), *events]:
        for key in ("dates", "window"):
            if times := holder.get(key):
                listed = ["maturity" if time == option["maturity"] else time for time in times]
                document = replaced(document, [*path, key], read_mapping(listed))
    return document
