"""`backtest`: what the advice of `order` would have earned on recorded days."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from perishsim.data.forecasting.demand_ranges import demand_ranges
from perishsim.data.forecasting.simple_forecasts import SimpleForecasts
from perishsim.data.reading.file_formats import Source
from perishsim.data.reading.sales_table import Floats, Ints
from perishsim.data.reading.text import count, quoted
from perishsim.errors import InputError
from perishsim.sim.runs.workers import Workers
from perishsim.studies.ordering.assortment import (
    LEAST_HISTORY,
    Assortment,
    Day,
    SalesAndTerms,
    as_given,
)
from perishsim.studies.ordering.backtest_result import Backtest, ItemDays
from perishsim.studies.ordering.deliveries import deliveries_of
from perishsim.studies.ordering.replay import PlansToReplay, ReplayedUnits, plan_of, replay
from perishsim.studies.ordering.tuning import OrderPlanner
from perishsim.studies.result import Call

# Goods that outlive a day are worth stocking more deeply, so the moving average is tuned as the advice is.
_SHARES = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.995)


def backtest(
    file: Source,
    items: Source | None = None,
    *,
    since: Day,
    until: Day | None = None,
    item: str | Sequence[str] | None = None,
    country: str | None = None,
    closed: Day | Sequence[Day] | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    **options: object,
) -> Backtest:
    """Replay recorded days in the simulator, with each order made from earlier days alone.

    The advice of `order` is set beside two simple rules and perfect foresight. Each starts with an empty
    shelf and sells its oldest units first.

    Parameters
    ----------
    file : path or DataFrame
        Recorded sales, in any form that `fit` reads.
    items : path or DataFrame, optional
        The table of items, as for `order`.
    since : date or str
        The first day to replay. Earlier days are only learned from.
    until : date or str, optional
        The last day to replay. Default: the file's last.
    item : str or sequence of str, optional
        Test only these items.
    country : str, optional
        Allow for the public holidays of this country or region, such as "FR" or "DE-BY".
    closed : date, str or a sequence of them, optional
        Closures that were known ahead. Others take earlier orders by surprise.
    jobs : int, optional
        Cores to use. Default: all.
    executor : concurrent.futures.Executor, optional
        Runs the items' simulations, for example on a cluster.
    **options
        As for `order`: terms for items that have none, and how to read the file.

    Returns
    -------
    Backtest
        Profit by method, by item and by day, and the gain over the moving average with its interval.

    Examples
    --------
    >>> import pandas as pd, perishsim as ps
    >>> days = pd.date_range("2026-01-05", periods=56)
    >>> sales = pd.DataFrame({"date": days, "item": "Bun", "quantity": 40})
    >>> test = ps.backtest(sales, since="2026-02-20", price=1.5, unit_cost=0.5, shelf_life=1)
    >>> test.days, test.profit["foresight"]
    (10, 400.0)
    """
    workers, read = Workers(jobs, executor), SalesAndTerms(file, items, item, options)
    first, last = read.day(since, "--since"), read.last if until is None else read.day(until, "--until")
    if last < first and until is not None:
        raise InputError("--until comes before --since.")
    if not 0 < first <= read.last:
        raise InputError(
            f"--since must lie after the file's first day, {read.label(0)}, and no later than its last, "
            f"{read.label(read.last)}. Leave some weeks before it to learn from."
        )
    stop = min(last, read.last) + 1
    assortment = read.assortment(stop, first, read.closures(closed), country)
    if (earlier := int(assortment.calendar.opened[:first].sum())) < LEAST_HISTORY:
        raise InputError(
            f"--since leaves {count(earlier, 'open day')} to learn from, and {LEAST_HISTORY} are needed."
        )
    if not assortment.calendar.opened[first:].any():
        raise InputError(f"The shop was closed from {read.label(first)} to {read.label(stop - 1)}.")
    planner = OrderPlanner(assortment, workers)
    by_item = [each for batch in planner.batches("Replaying") for each in _replayed(planner, batch, first)]
    period = {
        "since": (as_given(since) or [])[0],
        "until": None if until is None else (as_given(until) or [])[0],
    }
    cut = [f"The file ends on {read.label(read.last)}, before --until."] if last > read.last else []
    return Backtest._of(
        by_item,
        dates=[read.label(day) for day in range(first, stop)],
        opened=assortment.calendar.opened[first:],
        skipped=assortment.skipped,
        file=assortment.file,
        sell_outs=None if assortment.sold_out is None else int(assortment.sold_out[first:].sum()),
        warnings=[*assortment.warnings, *cut, *_cautions(assortment, first)],
        call=Call("backtest", [], {**read.call, **period, "country": country, "closed": as_given(closed)}),
    )


def _replayed(planner: OrderPlanner, numbers: range, first: int) -> Iterator[ItemDays]:
    assortment = planner.assortment
    items, stop = [assortment.items[number] for number in numbers], assortment.calendar.recorded
    # The first orders are placed early enough to arrive on the first day.
    mornings = [np.arange(max(0, first - item.lead_time), stop) for item in items]
    simple = [
        SimpleForecasts(assortment.sales[:, number], assortment.calendar, item.days_in_view)
        for number, item in zip(numbers, items, strict=True)
    ]
    advice = _tuned(planner, numbers, [planner.advice(number) for number in numbers], mornings)
    averages = [_moving_averages(planner, *pair) for pair in zip(numbers, simple, strict=True)]
    average = _tuned(planner, numbers, averages, mornings)
    trials = []
    for place, (number, days) in enumerate(zip(numbers, mornings, strict=True)):
        demand = np.where(days >= first, planner.forecast.demand[number, days], 0)
        last_week = planner.plan(number, simple[place].last_week())[days]
        plans = [advice[place], average[place], last_week, _foresight(planner, number)[days]]
        trials.append(PlansToReplay(items[place], demand, plans, np.arange(first, stop + 1) - days[0]))
    for number, outcome in zip(numbers, replay(trials, planner.workers), strict=True):
        yield _item_days(planner, number, outcome, first)


def _tuned(
    planner: OrderPlanner, numbers: range, plans: list[list[Floats]], mornings: list[Ints]
) -> list[Floats]:
    """Each item's plan for its mornings, with each row from the plan that was best at the time."""
    choices = planner.choices(numbers, plans, mornings)
    return [np.array(each)[choice, days] for each, choice, days in zip(plans, choices, mornings, strict=True)]


def _moving_averages(planner: OrderPlanner, number: int, simple: SimpleForecasts) -> list[Floats]:
    item = planner.assortment.items[number]
    critical = item.margin / (item.margin + item.overage) if item.margin > 0 else 0.0
    shares = (critical, *_SHARES) if item.life > 1 else (critical,)
    return [planner.plan(number, simple.moving_average(share)) for share in shares]


def _foresight(planner: OrderPlanner, number: int) -> Floats:
    """It knows each day's demand, but keeps to the order days, cases and minimum."""
    item, calendar = planner.assortment.items[number], planner.assortment.calendar
    demand = np.floor(np.nan_to_num(planner.forecast.demand[number]) + 0.5)
    ahead = sliding_window_view(np.append(demand, np.zeros(item.days_in_view)), item.days_in_view)
    cover = deliveries_of(item, calendar).cover[: len(ahead)]
    placed = np.flatnonzero(cover)
    # It also knows of the closures that take the others by surprise.
    return plan_of(np.bincount(placed, np.diff(placed, append=len(ahead) + 7), len(ahead)).astype(int), ahead)


def _item_days(planner: OrderPlanner, number: int, outcome: ReplayedUnits, first: int) -> ItemDays:
    assortment, forecast = planner.assortment, planner.forecast
    item, days = assortment.items[number], np.arange(first, assortment.calendar.recorded)
    mornings = np.maximum(days - item.lead_time, 0)
    means = forecast.means[number, mornings, days - mornings].astype(float)
    low, high = demand_ranges(means, forecast.variances[number, mornings, days - mornings].astype(float))
    forecasted = (assortment.history(number)[mornings] >= LEAST_HISTORY) & assortment.calendar.opened[days]
    means, low, high = (np.where(forecasted, each, np.nan) for each in (means, low, high))
    return ItemDays(item.name, forecast.demand[number, days], means, low, high, outcome, outcome.profit(item))


def _cautions(assortment: Assortment, first: int) -> Iterator[str]:
    items, tested = (
        assortment.items,
        assortment.sales[
            assortment.calendar.opened & (assortment.calendar.days[: assortment.calendar.recorded] >= first)
        ],
    )
    if new := [
        item.name for number, item in enumerate(items) if assortment.history(number)[first] < LEAST_HISTORY
    ]:
        yield (
            f"{quoted(new)} had too little history at the start. Only foresight orders an item before it has "
            f"had {LEAST_HISTORY} open days."
        )
    if unread := int(np.isnan(tested).sum()):
        yield f"The quantity is unreadable on {count(unread, 'item-day')}, replayed with no demand."
