"""A call, a put or a formula that its holder may exercise at any time, today included. See docs/exercise.md."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields

from mlmc_cli.options.bermudan import Bermudan, Exercisable
from mlmc_cli.paths.basket import Basket
from mlmc_cli.reading.document.keys import STRUCTURE, Key
from mlmc_cli.reading.document.sections import Section
from mlmc_cli.records import AgendaItem


@dataclass(frozen=True, kw_only=True)
class American(Exercisable):
    """It is priced as the limit of Bermudan options on more and more dates."""

    @classmethod
    def keys(cls, section: Section) -> tuple[Mapping[str, Key], str]:
        keys, condition = super().keys(section)
        if "dates" not in section.nodes:
            return keys, condition
        advice = "Remove them, or choose the type bermudan, which may be exercised on its dates alone."
        section.fault("dates", f"are given, but an american option may be exercised at any time. {advice}")
        return {**keys, "dates": STRUCTURE.extra()}, condition  # so that they are not refused a second time

    def on_dates(self, dates: Iterable[float]) -> Bermudan:
        """The same option, with exercise on these dates and at maturity alone."""
        terms = {field.name: getattr(self, field.name) for field in fields(self)}
        return Bermudan(**terms, dates=tuple(sorted(dates)))

    def agenda(self, basket: Basket) -> list[AgendaItem]:
        return [AgendaItem(0.0, "the holder may exercise, from now on"), AgendaItem(self.maturity, "maturity")]
