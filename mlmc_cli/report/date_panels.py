"""What a contract of events is expected to do on each date: its chance of ending, and its payment."""

from collections.abc import Sequence
from itertools import accumulate

from matplotlib.axes import Axes

from mlmc_cli.records import DateRow, StudyRecord
from mlmc_cli.report.style import COLOURS, legend

MOST_TICKS = 7


def ending_panel(axes: Axes, study: StudyRecord) -> None:
    dates = study.complexity[0].result.dates or []
    axes.set_ylabel("chance of ending (%)")
    _panel(axes, dates, [100 * row.ending for row in dates])


def payment_panel(axes: Axes, study: StudyRecord) -> None:
    dates = study.complexity[0].result.dates or []
    axes.set_ylabel("expected payment, discounted")
    _panel(axes, dates, [row.payment for row in dates])


def _panel(axes: Axes, dates: Sequence[DateRow], means: list[float]) -> None:
    """A bar for each date, and a staircase of their sum."""
    times = [row.time for row in dates]
    width = min(7.0, max(0.6, 90 / len(dates)))  # points
    axes.vlines(times, 0, means, color=COLOURS[1], linewidth=width, label="on the date")
    sums = [0.0, *accumulate(means)]
    edge = 1.05 * times[-1]
    axes.step(
        [0.0, *times, edge], [*sums, sums[-1]], where="post", color=COLOURS[0], linewidth=0.9, label="up to the date"
    )
    axes.set_xlim(0, edge)
    if min(means) >= 0:
        axes.set_ylim(bottom=0)
    _date_axis(axes, dates)
    legend(axes, columns=1, handlelength=1.4)


def _date_axis(axes: Axes, dates: Sequence[DateRow]) -> None:
    """Years, or else some of the contract's own days, far enough apart to be read."""
    last = dates[-1]
    if last.date is None:
        axes.set_xlabel("time (years)")
        return
    named = [last]
    for row in reversed(dates):
        if named[-1].time - row.time > last.time / MOST_TICKS:
            named.append(row)
    days = [row.date or "" for row in named]
    axes.set_xticks([row.time for row in named], days, rotation=45, ha="right", rotation_mode="anchor")
