"""The policy that `optimize` found, and how it got there."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.ticker import MaxNLocator

from perishsim.display.plots.style import BLUE, COLOUR_MAP, FAINT, GREY, INK, axes, colour, finish, plain
from perishsim.policies import DonationTable, Markdown, OrderTable, PriceCurve, PriceTable
from perishsim.sim.model.scenario import Scenario
from perishsim.studies.search.optimize_result import Optimization

Chart = Callable[[Axes | None], Axes]

_MOST_MAPS = 4
_MOST_LABELLED = 12


def charts(result: Optimization) -> list[Chart]:
    """The most telling first."""
    found: list[Chart] = []
    if isinstance(shop := result.scenario, Scenario):
        ordering, pricing, donation = shop.policy.ordering, shop.policy.pricing, shop.policy.donation
        if isinstance(pricing, PriceTable):
            found += [partial(price_map, shop, grade) for grade in range(min(len(shop.grades), _MOST_MAPS))]
        if isinstance(ordering, OrderTable):
            found.insert(1, partial(order_map, shop))
        if isinstance(donation, DonationTable):
            found += [partial(gift_map, shop, each) for each in range(min(len(shop.donations), _MOST_MAPS))]
        if isinstance(pricing, Markdown | PriceCurve) and pricing.remaining_life:
            found.append(partial(schedule, result))
    if len(result.details.get("progress", ())) > 1:
        found.append(partial(progress, result))
    return [*found, partial(money, result)]


def price_map(shop: Scenario, grade: int, ax: Axes | None = None) -> Axes:
    table = shop.policy.pricing
    prices = [
        row[grade] if state[grade] else np.nan for state, row in zip(table.states, table.prices, strict=True)
    ]
    title = f"best price of {shop.grade_names[grade]} units" if len(shop.grades) > 1 else "best price"
    return _by_state(shop, table.states, prices, title, "Price", ax, upward=max(grade, 1))


def order_map(shop: Scenario, ax: Axes | None = None) -> Axes:
    table = shop.policy.ordering
    if shop.supply.mode == "production":
        working = np.sign(table.quantities).tolist()
        return _by_state(shop, table.states, working, "when to produce", "", ax, names=("rest", "produce"))
    return _by_state(shop, table.states, table.quantities, "how much to order", "Units to order", ax)


def gift_map(shop: Scenario, charity: int, ax: Axes | None = None) -> Axes:
    table, name = shop.policy.donation, shop.donations[charity].name or f"charity {charity + 1}"
    gifts, names = [row[charity] + 1 for row in table.grades], ("nothing", *shop.grade_names)
    oldest_taken = int(np.flatnonzero(~np.isnan(shop.rewards[charity]))[-1])
    return _by_state(shop, table.states, gifts, f"what to give {name}", "", ax, max(oldest_taken, 1), names)


def _by_state(
    shop: Scenario,
    states: Sequence[Sequence[int]],
    answers: Sequence[float],
    title: str,
    label: str,
    ax: Axes | None,
    upward: int = 1,
    names: Sequence[str] = (),
) -> Axes:
    """A table's answers over fresh stock and one other grade's, with nothing else in stock or on order."""
    ax, rows, grades = axes(ax), np.array(states), shop.grade_names
    shown = [0, upward] if len(grades) > 1 else [0]
    plane = ~np.delete(rows, shown, axis=1).any(axis=1)
    rows, values = rows[plane], np.array(answers, dtype=float)[plane]
    absent = ["no other grade in stock"] * (len(grades) > 2) + ["nothing on order"] * (
        rows.shape[1] > len(grades)
    )
    title = f"{shop.name}: {title}" + (f", with {' and '.join(absent)}" if absent else "")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    if len(grades) == 1:
        order = np.argsort(rows[:, 0])
        ax.plot(rows[order, 0], values[order], marker="o", markersize=4, drawstyle="steps-mid", color=BLUE)
        if names:
            ax.set_yticks(range(len(names)), [plain(name) for name in names])
        return finish(ax, title, "Units in stock", label)
    grid = np.full((rows[:, upward].max(initial=0) + 1, rows[:, 0].max(initial=0) + 1), np.nan)
    grid[rows[:, upward], rows[:, 0]] = values
    _cells(ax, grid, label, names)
    return finish(ax, title, f"Stock of {grades[0]} units", f"Stock of {grades[upward]} units")


def _cells(ax: Axes, grid: Any, label: str, names: Sequence[str]) -> None:
    ax.grid(False)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    if names:
        palette = ListedColormap([FAINT, *map(colour, range(len(names) - 1))])
        image = ax.imshow(grid, origin="lower", aspect="auto", cmap=palette, vmin=-0.5, vmax=len(names) - 0.5)
        ax.figure.colorbar(image, ax=ax).set_ticks(range(len(names)), labels=[plain(n) for n in names])
        return
    image = ax.imshow(grid, origin="lower", aspect="auto", cmap=colormaps[COLOUR_MAP])
    ax.figure.colorbar(image, ax=ax, label=label)
    if max(grid.shape) <= _MOST_LABELLED:
        for y, x in np.argwhere(~np.isnan(grid)):
            ink = INK if grid[y, x] > 0.4 * np.nanmin(grid) + 0.6 * np.nanmax(grid) else "white"
            ax.text(x, y, f"{grid[y, x]:.3g}", ha="center", va="center", fontsize=8, color=ink)


def schedule(result: Optimization, ax: Axes | None = None) -> Axes:
    """Price against remaining life, before and after."""
    ax, best, given = axes(ax), result.scenario, result._call.scenarios[0]
    assert isinstance(best, Scenario)
    assert isinstance(given, Scenario)
    life = sum(grade.life.mean for grade in best.grades if grade.life)
    life = max(life, *best.pricing.remaining_life, *getattr(given.pricing, "remaining_life", ()))
    for shop, style in (
        (given, {"label": "given", "color": GREY, "linestyle": "--"}),
        (best, {"label": "best", "color": BLUE, "linewidth": 2}),
    ):
        pricing = shop.policy.pricing
        prices, lives = list(getattr(pricing, "prices", ())), getattr(pricing, "remaining_life", ())
        if isinstance(pricing, PriceCurve):
            ax.plot([life, *lives, 0], [prices[0], *prices, prices[-1]], **style)
        elif getattr(pricing, "type", None) in ("fixed", "markdown") and len(prices) == len(lives) + 1:
            ax.plot([life, *lives, 0], [*prices, prices[-1]], drawstyle="steps-post", **style)
    ax.set_xlim(life, 0)
    unit = best.time_unit.removesuffix("s")
    return finish(ax, f"{best.name}: price as the expiry date nears", f"Remaining life ({unit}s)", "Price")


def progress(result: Optimization, ax: Axes | None = None) -> Axes:
    """The leader of each step, which luck flatters, against the winner's fresh estimate."""
    ax, aim = axes(ax), result._aim
    tried, profits = np.array(result.details["progress"]).T
    ax.plot(
        tried,
        profits if aim == "profit" else -profits,
        "o",
        markersize=3,
        color=GREY,
        label="each step's leader",
    )
    final = result.intervals[aim]
    ax.axhline(final.mean or 0.0, color=BLUE, label="the answer, on fresh runs")
    if final.low is not None and final.high is not None:
        ax.axhspan(final.low, final.high, color=BLUE, alpha=0.2, linewidth=0)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    label = f"{aim.capitalize()} {result._measures[aim].unit}"
    return finish(ax, f"{result.scenario.name}: the search's progress", "Settings tried", label)


def money(result: Optimization, ax: Axes | None = None) -> Axes:
    """Profit and its parts, before and after."""
    ax, measures = axes(ax), result._measures
    names = [
        name
        for name, measure in measures.items()
        if measure.headline
        and name.endswith(("profit", "revenue", "cost"))
        and result.metrics.get(name) is not None
    ]
    series = [("given", result.start, GREY)] * bool(result.start) + [("best", result.metrics, BLUE)]
    height = 0.8 / len(series)
    for number, (label, metrics, shade) in enumerate(series):
        at = np.arange(len(names)) - 0.4 + height * (number + 0.5)
        bars = ax.barh(at, [metrics.get(name) or 0.0 for name in names], height, label=label, color=shade)
        ax.bar_label(bars, fmt="{:,.5g}", fontsize=8, padding=2)
    ax.set_yticks(range(len(names)), [plain(measures[name].label.strip()) for name in names])
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.grid(False, axis="y")
    ax.margins(x=0.12)
    return finish(ax, f"{result.scenario.name}: where the money goes", f"Amount {measures['cost'].unit}")
