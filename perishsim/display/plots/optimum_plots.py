"""The policy that `optimize` found, and how it got there."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.ticker import MaxNLocator

from perishsim.display.plots.experiment_plots import Scale, named_rows
from perishsim.display.plots.style import (
    BLUE,
    COLOUR_MAP,
    FAINT,
    GREY,
    INK,
    ORANGE,
    RED,
    axes,
    colour,
    crosses,
    finish,
    plain,
)
from perishsim.display.summary import number, rounded_for_reading
from perishsim.policies import DonationTable, Markdown, OrderTable, PriceCurve, PriceTable
from perishsim.policies.views import Numbers
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.runs.intervals import Estimate

Chart = Callable[[Axes | None], Axes]
Pair = tuple[float | None, float | None]

_MOST_MAPS = 4
_MOST_LABELLED = 12
_MOST_BARS = 16


def policy_charts(shop: Scenario, given: Scenario) -> list[Chart]:
    """Of those of a shelf's policies that have a shape to show."""
    found: list[Chart] = []
    ordering, pricing, donation = shop.policy.ordering, shop.policy.pricing, shop.policy.donation
    if isinstance(pricing, PriceTable):
        found += [partial(price_map, shop, grade) for grade in range(min(len(shop.grades), _MOST_MAPS))]
    if isinstance(ordering, OrderTable):
        found.insert(1, partial(order_map, shop))
    if isinstance(donation, DonationTable):
        found += [partial(gift_map, shop, each) for each in range(min(len(shop.donations), _MOST_MAPS))]
    if isinstance(pricing, Markdown | PriceCurve) and pricing.remaining_life:
        found.append(partial(schedule, shop, given))
    return found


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


def _cells(ax: Axes, grid: Numbers, label: str, names: Sequence[str]) -> None:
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


def schedule(best: Scenario, given: Scenario, ax: Axes | None = None) -> Axes:
    """Price against remaining life, before and after."""
    ax = axes(ax)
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


def progress(
    name: str, steps: Sequence[tuple[int, float]], final: Estimate, scale: Scale, ax: Axes | None = None
) -> Axes:
    """The leader of each step, which luck flatters, against the winner's fresh estimate."""
    ax = axes(ax)
    ax.plot(*np.array(steps).T, "o", markersize=3, color=GREY, label="each step's leader")
    ax.axhline(final.mean or 0.0, color=BLUE, label="the answer, on fresh runs")
    if final.low is not None and final.high is not None:
        ax.axhspan(final.low, final.high, color=BLUE, alpha=0.2, linewidth=0)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return finish(ax, f"{name}: the search's progress", "Settings tried", scale.label(ax.yaxis))


def before_and_after(title: str, rows: Mapping[str, Pair], scale: Scale, ax: Axes | None = None) -> Axes:
    """For each row, the given policy's value beside the best one's."""
    given, best = np.array(list(rows.values()), dtype=float).T
    series = [("given", given, GREY)] * bool(np.isfinite(given).any()) + [("best", best, BLUE)]
    if len(rows) > _MOST_BARS:
        ax, ticks = axes(ax), range(0, len(rows), 1 + len(rows) // 30)
        for label, values, shade in series:
            ax.plot(values, "o", markersize=4, label=label, color=shade)
        ax.set_xticks(ticks, [plain(list(rows)[tick]) for tick in ticks], rotation=90)
        return finish(ax, title, "", scale.label(ax.yaxis))
    ax, height = named_rows(ax, list(rows), height=0.45, least=2.4), 0.8 / len(series)
    for place, (label, values, shade) in enumerate(series):
        at = np.arange(len(rows)) - 0.4 + height * (place + 0.5)
        bars = ax.barh(at, np.nan_to_num(values), height, label=label, color=shade)
        with rounded_for_reading():
            texts = ["" if np.isnan(value) else number(value, scale.unit) for value in values]
        ax.bar_label(bars, texts, fontsize=8, padding=2)
    ax.grid(False, axis="y")
    ax.margins(x=0.12)
    return finish(ax, title, scale.label(ax.xaxis))


class Marked(NamedTuple):
    """Places on a plane. None is a coordinate that is not known, or an axis with no target."""

    given: Pair
    best: Pair
    targets: Pair


def service_curve(
    title: str,
    curve: Sequence[tuple[Estimate, Estimate]],
    marked: Marked,
    scales: tuple[Scale, Scale],
    ax: Axes | None = None,
) -> Axes:
    """What more service costs, with the targets and the given and best policies marked."""
    ax, (xs, ys) = axes(ax), zip(*curve, strict=True)
    means = np.array([(x.mean, y.mean) for x, y in curve], dtype=float)
    ax.plot(*means.T, color=BLUE, linewidth=1.2, label="the best policy, with\nless or more stock")
    crosses(ax, xs, ys, color=BLUE, markersize=3, capsize=0)
    lines = [(line, bound) for line, bound in zip((ax.axvline, ax.axhline), marked.targets, strict=True)]
    for count, (line, bound) in enumerate(each for each in lines if each[1] is not None):
        line(bound or 0.0, color=RED, linestyle="--", linewidth=1, label=None if count else "target")
    for (x, y), label, shape, shade in (
        (marked.given, "current policy", "D", GREY),
        (marked.best, "best policy", "*", ORANGE),
    ):
        if x is not None and y is not None:
            size = 15 if shape == "*" else 8
            ax.plot(x, y, shape, markersize=size, color=shade, markeredgecolor=INK, zorder=4, label=label)
    return finish(ax, title, scales[0].label(ax.xaxis), scales[1].label(ax.yaxis))
