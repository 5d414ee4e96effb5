"""A file that holds the quotes of many days, of which those of `option.today` are wanted."""

from collections.abc import Sequence
from datetime import date

from mlmc_cli.reading.csv.sheet import Refusal, Sheet
from mlmc_cli.reading.time_spelling import orders_of, parse_time


def days_of(texts: Sequence[str]) -> list[set[date]]:
    """The days that each text may be: none if it is no date, and two if nothing settles the order of day and month."""
    distinct = set(texts)
    orders = orders_of(distinct)
    days: dict[str, set[date]] = {text: set() for text in distinct}
    for text in distinct:
        for order in orders:
            try:
                time = parse_time(text, [order], compact=True)
            except ValueError:
                continue
            if isinstance(time, date):
                days[text].add(time)
    return [days[text] for text in texts]


def mark_today(sheet: Sheet, texts: Sequence[str], today: date | None) -> list[bool]:
    """Which of the texts are today. Where all are of one day, that is taken, with a warning if it is another."""
    days = days_of(texts)
    known = set().union(*days)
    if len({text for text, readings in zip(texts, days, strict=True) if readings}) == 1:
        if today and today not in known:
            sheet.warn(f"has the quotes of {min(known)}, and option.today is {today}. They are used as today's.")
        return [bool(readings) for readings in days]
    if not known:
        raise Refusal(sheet.line, "has dates that fit no one order of day and month. Write them like 2027-04-15.")
    cause = f"has quotes for each of many days, from {min(known)} to {max(known)}"
    if today is None:
        raise Refusal(sheet.line, f"{cause}. Give option.today to choose one.")
    if today not in known:
        nearest = min(known, key=lambda day: abs(day - today))
        raise Refusal(sheet.line, f"{cause}, but none for option.today, {today}. The nearest day is {nearest}.")
    marks = [today in readings for readings in days]
    if any(len(readings) > 1 for readings, mark in zip(days, marks, strict=True) if mark):
        raise Refusal(sheet.line, "has dates that may have the day or the month first. Write them like 2027-04-15.")
    return marks
