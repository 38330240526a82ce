"""Fitted models beside the data that they were fitted to."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from datetime import date
from itertools import islice
from typing import Any

import numpy as np
from matplotlib import dates, pyplot
from matplotlib.axes import Axes

from perishsim.data.fitting.day_models import DailySalesFit, Family
from perishsim.data.fitting.duration_fit import Durations
from perishsim.data.fitting.scenario_draft import Draft
from perishsim.data.fitting.weekday_demand import FAMILY_NAMES
from perishsim.data.reading.dates import WEEKDAYS
from perishsim.display.plots.style import BLUE, GREY, ORANGE, SIZE, SKY, axes, finish, plain
from perishsim.sim.inputs.distributions import Distribution

_CURVES: dict[Family, str] = {"poisson": ORANGE, "negative_binomial": BLUE}
_MOST_BARS = 30
_AVERAGED_DAYS = 28


def charts(draft: Draft) -> list[Callable[[Draft, Axes], Axes]]:
    return [spread, timeline] if draft.history.calendar.monday is None else [spread, weekdays, timeline]


def overview(draft: Draft) -> Axes:
    """Every chart in one figure. Returns the first."""
    drawn = charts(draft)
    _, panels = pyplot.subplots(len(drawn), figsize=(SIZE[0], 3 * len(drawn)), layout="constrained")
    first, *_ = (chart(draft, ax) for chart, ax in zip(drawn, panels, strict=True))
    return first


def spread(draft: Draft, ax: Axes) -> Axes:
    """How often each quantity sold, and how often it would under each model."""
    ax, demand = axes(ax), draft.demand
    units = np.concatenate([model.units for model in demand.models])
    width = math.ceil((np.ptp(units) + 1) / min(_MOST_BARS, 2 * len(units) ** 0.5))
    starts = np.arange(max(0, units.min() - 2 * width), units.max() + 3 * width, width)
    middles = starts[:-1] + (width - 1) / 2
    ax.bar(middles, np.histogram(units, starts)[0], 0.9 * width, color=SKY, label="Recorded")
    for family, colour in _CURVES.items():
        models = demand.candidates[family]
        if any(model.family == family for model in models):
            days = sum(len(model.units) * np.diff(model.cdf(starts - 1)) for model in models)
            chosen = family == demand.family and not draft.replay
            name = FAMILY_NAMES[family].capitalize() + " (chosen)" * chosen
            ax.plot(middles, days, "-" if chosen else "--", color=colour, label=name)
    ax.locator_params(integer=True)
    title = (
        "the recorded days are used" if draft.replay or demand.family == "empirical" else "fit against data"
    )
    if not draft.replay and draft.history.sold_out is not None and draft.history.sold_out.any():
        title = "fitted demand against sales, which sell-outs cut short"
    return finish(ax, f"{draft.history.item}: {title}", "Units sold in a day", "Days")


def weekdays(draft: Draft, ax: Axes) -> Axes:
    """Each recorded day as a dot, with the fitted mean and range of its weekday."""
    ax, demand = axes(ax), draft.demand
    at: Any = draft.history.calendar.weekdays(draft.history.days)
    sideways = np.linspace(-0.3, 0.1, len(at))
    ax.scatter(at + sideways, demand.units, s=8, color=SKY, linewidths=0, label="Recorded")
    fitted = {day: model for day, model in enumerate((demand.week * 7)[:7]) if model}
    low, high = np.array([_middle_range(model) for model in fitted.values()]).T
    beside = np.array(list(fitted)) + 0.25
    ax.vlines(beside, low, high, color=BLUE, label="Fitted 5% to 95%")
    ax.plot(beside, [model.mean for model in fitted.values()], "o", color=BLUE, label="Fitted mean")
    ax.set_xticks(range(7), [name[:3] for name in WEEKDAYS])
    ax.set_ylim(bottom=0)
    return finish(ax, "By weekday", y="Units sold")


def _middle_range(model: DailySalesFit) -> Any:
    if model.family == "empirical" or not model.mean:
        return np.quantile(model.units, [0.05, 0.95], method="inverted_cdf")
    return Distribution(model.table()).frozen().ppf([0.05, 0.95])


def timeline(draft: Draft, ax: Axes) -> Axes:
    """The days in order, where a trend or season shows."""
    ax, days, units = axes(ax), draft.history.days, draft.demand.units
    when: Any = days
    if draft.history.calendar.dated:
        when = [date.fromordinal(day) for day in days]
        locator = dates.AutoDateLocator(minticks=2)  # type: ignore[no-untyped-call]
        ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    ax.scatter(when, units, s=8, color=SKY, linewidths=0, label="Recorded")
    if (short := draft.history.sold_out) is not None and short.any():
        ax.scatter(np.array(when)[short], units[short], s=18, marker="^", color=ORANGE, label="Sold out")
    if days[-1] - days[0] > 2 * _AVERAGED_DAYS:
        first, last = (np.searchsorted(days, days + side * _AVERAGED_DAYS // 2) for side in (-1, 1))
        running = np.cumsum([0, *units])
        average = (running[last] - running[first]) / (last - first)
        ax.plot(when, average, color=BLUE, label=f"{_AVERAGED_DAYS}-day average")
    ax.axhline(units.mean(), color=GREY, linestyle="--", label="Mean")
    ax.set_ylim(bottom=0)
    return finish(ax, "Day by day", y="Units sold")


def durations(observed: Durations, ax: Axes | None) -> Axes:
    ax, fitted = axes(ax), Distribution(observed.distribution)
    ax.ecdf(observed.values, color=SKY, linewidth=3, label="Observed")
    grid = np.linspace(0, 1.1 * observed.values.max() or 1, 500)
    ax.plot(grid, 1 - fitted.at_least(grid), color=BLUE, label=f"Fitted: {fitted.name}")
    return finish(ax, f"{observed.column}: fit against data", "Duration", "Share no longer than this")


def best_sellers(quantities: Mapping[str, float], ax: Axes | None) -> Axes:
    ax, top = axes(ax), dict(islice(quantities.items(), 15))
    ax.barh(range(len(top)), list(top.values()), tick_label=[plain(name) for name in top], color=BLUE)
    ax.invert_yaxis()
    return finish(ax, f"The {len(top)} best sellers", "Quantity")
