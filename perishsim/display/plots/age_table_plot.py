"""The picture of an `age_table` policy: its order against the stock that it sees."""

from __future__ import annotations

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from perishsim.display.plots.optimum_plots import Chart
from perishsim.display.plots.style import COLOUR_MAP, INK, axes, colour, finish, marker
from perishsim.policies.age_table import AgeTable, DayTable
from perishsim.policies.weekdays import WEEKDAYS
from perishsim.sim.model.scenario import Scenario

_MOST_LABELLED = 24


def age_table_charts(scenario: Scenario) -> list[Chart]:
    """One for each product that is ordered from an `age_table`."""
    tabled = (i for i, shelf in enumerate(scenario.shelves) if isinstance(shelf.policy.ordering, AgeTable))
    return [partial(_draw_table, scenario, product) for product in tabled]


def _draw_table(scenario: Scenario, own: int, ax: Axes | None = None) -> Axes:
    """A slice of one product's table.

    With one order day in the cycle, this is a map of the order against the newest and the oldest stock, or
    against each product's newest. With several, each day is a line against the newest stock.
    """
    shelf = scenario.shelves[own]
    table, ax = shelf.policy.ordering, axes(ax)
    own *= len(table.ages) > 1
    days = {number: day for number, day in enumerate(table.days()) if day.quantities.any()} or {
        0: table.days()[0]
    }
    labels, newest_first = _labels(table, scenario), [_newest_first(table, day) for day in days.values()]
    title = f"How much {shelf.name} to order" if scenario.products else "How much to order"
    mine, others = newest_first[0][own], [each for i, each in enumerate(newest_first[0]) if i != own and each]
    shown = mine[:1] + (others[0][:1] if others else mine[1:][-1:])
    if len(days) == 1 and len(shown) == 2:
        _draw_map(ax, next(iter(days.values())), shown)
        alone = ", with no other stock or order" * (sum(map(len, newest_first[0])) > 2)
        return finish(ax, title + alone, *(f"Units {labels[column]}" for column in shown))

    for (number, day), columns in zip(days.items(), newest_first, strict=True):
        name = WEEKDAYS[number] if len(table.limits) == 7 else f"{scenario.time_unit} {number}"
        label = ", ".join([name, *(labels[column] for column in columns[own][:1])]) if len(days) > 1 else None
        (units, *_), orders = _slice(day, columns[own][:1] or [0])
        ax.plot(units, orders, color=colour(number), marker=marker(number), markersize=4, label=label)
    ax.set_ylim(bottom=0)
    _whole_ticks(ax)
    if len(days) == 1:
        return finish(ax, title, f"Units {labels[(mine or [0])[0]]}", "Order")
    return finish(ax, f"{title}, with no other stock or order", "Units in the newest lot", "Order")


def _labels(table: AgeTable, scenario: Scenario) -> list[str]:
    labels = []
    for product, ages in enumerate(table.ages):
        shelves, unit = scenario.shelves, scenario.time_unit
        whose = f"of {shelves[product].name} " if len(table.ages) > 1 and product < len(shelves) else ""
        stock = [f"aged {age}" for age in range(ages)] if ages > 1 else ["on hand"]
        due = [f"due in {wait} {unit}{'s' * (wait > 1)}" for wait in range(1, table.days_ahead + 1)]
        labels += [whose + label for label in stock + due]
    return labels


def _newest_first(table: AgeTable, day: DayTable) -> list[list[int]]:
    """For each product, the columns that can hold units on this day."""
    columns, first = [], 0
    for ages in table.ages:
        last = first + ages + table.days_ahead
        by_age = [*reversed(range(first + ages, last)), *range(first, first + ages)]
        columns.append([column for column in by_age if day.states.limits[column]])
        first = last
    return columns


def _slice(day: DayTable, columns: list[int]) -> tuple[list[np.ndarray], np.ndarray]:
    """The counts along these columns and the orders at them, with all other counts 0. NaN is past the cap."""
    states = day.states
    counts = [np.arange(0, states.limits[column] + 1, states.steps[column]) for column in columns]
    rows = np.zeros((*map(len, counts), len(states.limits)), dtype=np.int32)
    rows[..., columns] = np.stack(np.meshgrid(*counts, indexing="ij"), axis=-1)
    fits, orders = rows.sum(axis=-1) <= states.cap, np.full(rows.shape[:-1], np.nan)
    orders[fits] = day.quantities[states.index(rows[fits])]
    return counts, orders


def _draw_map(ax: Axes, day: DayTable, columns: list[int]) -> None:
    (across, up), orders = _slice(day, columns)
    ax.grid(visible=False)
    top = max(1.0, float(np.nanmax(orders)))
    cells = ax.pcolormesh(across, up, orders.T, shading="nearest", cmap=COLOUR_MAP, vmin=0, vmax=top)
    ax.figure.colorbar(cells, ax=ax, label="Order", ticks=MaxNLocator(integer=True))
    if max(orders.shape) <= _MOST_LABELLED:
        for i, j in np.argwhere(~np.isnan(orders)):
            ink = INK if orders[i, j] > 0.55 * top else "white"
            ax.text(across[i], up[j], f"{orders[i, j]:.0f}", ha="center", va="center", color=ink, fontsize=8)
    _whole_ticks(ax)


def _whole_ticks(ax: Axes) -> None:
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
