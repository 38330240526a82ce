"""`order`: what to order next, from a sales file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor

import numpy as np

from perishsim.data.forecasting.demand_ranges import demand_ranges
from perishsim.data.forecasting.trading_calendar import TradingCalendar
from perishsim.data.reading.file_formats import Source
from perishsim.data.reading.text import quoted
from perishsim.errors import InputError
from perishsim.policies.forecast.order_quantity import order_quantity, variance_of_sum
from perishsim.sim.runs.workers import Workers
from perishsim.studies.ordering.assortment import Assortment, Day, SalesAndTerms, as_given, path_of
from perishsim.studies.ordering.deliveries import FURTHEST_DAY, deliveries_of
from perishsim.studies.ordering.item_terms import StockedItem
from perishsim.studies.ordering.order_list import OrderLine, OrderList
from perishsim.studies.ordering.stock_count import StockAhead, read_stock, stock_ahead
from perishsim.studies.ordering.tuning import SAFETIES, OrderPlanner
from perishsim.studies.result import Call

_IDLE_DAYS = 28


def order(
    file: Source,
    items: Source | None = None,
    *,
    on: Day | None = None,
    stock: Source | None = None,
    item: str | Sequence[str] | None = None,
    country: str | None = None,
    closed: Day | Sequence[Day] | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    **options: object,
) -> OrderList:
    """Forecast each item's demand from a sales file, and give the next order.

    Parameters
    ----------
    file : path or DataFrame
        Recorded sales, in any form that `fit` reads.
    items : path or DataFrame, optional
        A table with `item`, `price`, `unit_cost` and `shelf_life` and, optionally, `lead_time`, `case_size`,
        `min_order`, `order_days`, `salvage` and `unit_size`.
    on : date or str, optional
        The day on which the order goes on sale. Only sales from before the order is placed are used. By
        default the order is placed now, and goes on sale on the next open day that its lead time allows.
    stock : path or DataFrame, optional
        A table with `item`, `quantity`, and `expires` (the last day on sale) or `due` (the day of delivery),
        as of the morning on which the order is placed. By default the shelf is empty.
    item : str or sequence of str, optional
        Answer only these items.
    country : str, optional
        Allow for the public holidays of this country or region, such as "FR" or "DE-BY".
    closed : date, str or a sequence of them, optional
        Days on which the shop will be closed. "2026-08-01..2026-08-15" is a stretch.
    jobs : int, optional
        Cores to use. Default: all.
    executor : concurrent.futures.Executor, optional
        Runs the items' simulations, for example on a cluster.
    **options
        Any column of `items`, as the value for items that have none, such as `unit_cost=0.4`. Also the
        options of `fit` that say how to read the file, such as `sold_out_column`.

    Returns
    -------
    OrderList
        A line for each item, and the reason for each item that has none.

    Examples
    --------
    >>> import pandas as pd, perishsim as ps
    >>> days = pd.date_range("2026-01-05", periods=56)
    >>> sales = pd.DataFrame({"date": days, "item": "Bun", "quantity": 40})
    >>> advice = ps.order(sales, price=1.5, unit_cost=0.5, shelf_life=1)
    >>> advice.date, advice.orders[0].quantity
    ('2026-03-02', 40)
    """
    workers, read = Workers(jobs, executor), SalesAndTerms(file, items, item, options)
    closures = read.closures(closed)
    day = None if on is None else _checked_day(read, on, closures)
    known = read.last + 1 if day is None else min(day, read.last + 1)
    assortment = read.assortment(known, known, closures, country, [] if day is None else [day])
    calendar = assortment.calendar
    if day is None and not calendar.is_open[known : known + FURTHEST_DAY // 2].any():
        raise InputError(
            f"The shop does not open in the {FURTHEST_DAY // 2} days after the file's last. Give --on."
        )
    lots, stock_warnings = ({}, []) if stock is None else read_stock(stock, read, assortment)
    mornings = [_morning(each, calendar, day) for each in assortment.items]
    stocks = [
        stock_ahead(each, lots.get(each.name, ()), morning)
        for each, morning in zip(assortment.items, mornings, strict=True)
    ]
    planner = OrderPlanner(assortment, workers, beyond=max(0, max(mornings) - known))
    lines = []
    for batch in planner.batches("Tuning"):
        plans = [planner.advice(number) for number in batch]
        choices = planner.choices(
            batch, plans, [np.array([min(mornings[number], known)]) for number in batch]
        )
        for number, (choice,) in zip(batch, choices, strict=True):
            lines.append(_line(planner, read, number, mornings[number], SAFETIES[choice], stocks[number]))
    cautions = _cautions(assortment, read, day, mornings, None if stock is None else stocks)
    asked = {"on": None if on is None else (as_given(on) or [])[0], "stock": path_of(stock)}
    return OrderList(
        date=min((line.date for line in lines), key=lambda label: (len(label), label)),
        orders=tuple(lines),
        skipped=assortment.skipped,
        warnings=(*assortment.warnings, *stock_warnings, *cautions),
        _file=assortment.file,
        _last_day=read.label(known - 1),
        _knows_sell_outs=assortment.sold_out is not None,
        _call=Call("order", [], {**read.call, **asked, "country": country, "closed": as_given(closed)}),
    )


def _checked_day(read: SalesAndTerms, on: Day, closures: set[int]) -> int:
    day = read.day(on, "--on")
    if day <= 0:
        raise InputError(f"--on must come after the file's first day, {read.label(0)}.")
    if day > read.last + FURTHEST_DAY:
        raise InputError(
            f"--on is over {FURTHEST_DAY} days after the file's last day, {read.label(read.last)}. "
            "Export newer sales."
        )
    if day in closures:
        raise InputError(f"--on names {read.label(day)}, which --closed says is closed.")
    if day <= read.last and not read.was_open(day):
        raise InputError(f"--on names {read.label(day)}, and the file shows the shop as closed on that day.")
    return day


def _morning(item: StockedItem, calendar: TradingCalendar, on: int | None) -> int:
    """When the order is placed. If the item has no order for that day, its `cover` that morning is 0."""
    deliveries, now = deliveries_of(item, calendar), calendar.recorded
    if on is None:
        next_open = now + int(np.argmax(calendar.is_open[now:]))
        # A daily order whose delivery would find the shop closed waits for the first that will not.
        daily = len(item.order_days) == 7
        placed = now + np.flatnonzero(deliveries.cover[now : None if daily else next_open + 1])
        return int(placed[0]) if len(placed) else next_open
    if on < item.lead_time:
        raise InputError(f'--on leaves "{item.name}" no sales from before its order is placed.')
    placed = np.flatnonzero((deliveries.on_sale == on) & (deliveries.cover > 0))
    return int(placed[-1]) if len(placed) else on - item.lead_time


def _line(
    planner: OrderPlanner, read: SalesAndTerms, number: int, morning: int, safety: float, stock: StockAhead
) -> OrderLine:
    item, calendar, forecast = planner.assortment.items[number], planner.assortment.calendar, planner.forecast
    deliveries, days = deliveries_of(item, calendar), item.days_in_view
    is_open, cover = deliveries.open_ahead[morning, :days], int(deliveries.cover[morning])
    if (later := morning - calendar.recorded) < 0:
        ahead = forecast.means[number, morning], forecast.variances[number, morning]
    else:
        ahead = forecast.last_means[number, later:], forecast.last_variances[number, later:]
    means, variances = (each[:days].astype(float) * is_open for each in ahead)
    terms, quantity = item.terms(cover, safety), 0
    if cover:
        quantity = int(order_quantity(terms, means, variances, stock.on_hand, stock.expiring, stock.due))
    first, stop = item.lead_time, min(item.lead_time + max(cover, 1), days)
    mean = float(means[first:stop].sum())
    (low,), (high,) = demand_ranges(np.array([mean]), np.array([variance_of_sum(variances, first, stop)]))
    return OrderLine(
        item=item.name,
        quantity=quantity,
        cases=quantity // item.case_size,
        forecast=round(mean, 3),
        low=int(low),
        high=int(high),
        date=read.label(int(deliveries.on_sale[morning])),
        placed=read.label(morning) if cover else None,
        days=int(is_open[first:stop].sum()),
        stock=stock.on_hand + float(stock.due.sum()),
        safety=safety,
    )


def _cautions(
    assortment: Assortment,
    read: SalesAndTerms,
    on: int | None,
    mornings: list[int],
    stocks: list[StockAhead] | None,
) -> Iterator[str]:
    calendar, items = assortment.calendar, assortment.items
    now, recent = calendar.recorded, assortment.sales[calendar.opened][-_IDLE_DAYS:]
    if on is not None and on >= now and not calendar.expected_open(on, 1)[0]:
        yield f"The shop has lately been closed on the weekday of {read.label(on)}. It was taken to be open."
    if on is not None and (unseen := int(calendar.is_open[now : min(mornings)].sum())) > 1:
        yield f"The file lacks the {unseen} open days before this order. Newer sales would improve it."
    cases = {
        "No --stock was given, so nothing is taken to be in stock or on order for {}.": [
            stocks is None and item.life > 1 for item in items
        ],
        "Some stock of {} is past its last day when the order is placed, and was not counted.": [
            each.expired > 0 for each in stocks or ()
        ],
        "Because of the lead time, the order for {} had to be placed before the file's last day ended.": [
            now > read.last and morning < now for morning in mornings
        ],
        f"{{}} sold nothing in the last {len(recent)} open days.": [not any(sold > 0) for sold in recent.T],
    }
    for sentence, applies in cases.items():
        if names := [item.name for item, flag in zip(items, applies, strict=False) if flag]:
            yield sentence.format(quoted(names))
