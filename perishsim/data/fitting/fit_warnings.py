"""What one steady state, fitted to sales, would hide."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from perishsim.data.fitting.goodness_of_fit import LEVEL
from perishsim.data.reading.sales_history import History
from perishsim.data.reading.sales_table import Floats
from perishsim.data.reading.text import count

_NOTABLE_SWING = 0.25  # of the mean
_FEW_DAYS = 28


def cautions(history: History, unit_size: float | None, demand_mean: float | None = None) -> list[str]:
    """Warnings about the recorded days. `demand_mean` is the fit's, if that allowed for sell-outs."""
    return [
        *_gaps(history),
        *_outlier(history),
        *_units(history, unit_size),
        *_price_changes(history),
        *_sell_outs(history, demand_mean),
    ]


def _gaps(history: History) -> Iterator[str]:
    days, label = history.days, history.calendar.label
    if len(days) < _FEW_DAYS:
        yield f"Only {count(len(days), 'open day')}: the mean is rough, and the spread more so."
    if len(history.unknown_days):
        yield (
            f"Left out {count(len(history.unknown_days), 'day')} on which the item has no readable quantity."
        )
    steps = np.diff(days)
    if np.median(steps) >= 7:
        yield (
            f"The dates are about {np.median(steps):g} days apart. Each was taken as one day's sales, not "
            "a total."
        )
    elif steps.max() > 60:
        after = int(steps.argmax())
        yield (
            f"Nothing is recorded between {label(days[after])} and {label(days[after + 1])}. Is a date "
            "mistyped?"
        )
    if len(history.closed_days) > len(days) / 4:
        yield (
            f"{count(len(history.closed_days), 'date')} with no row were taken as closed. If the file only "
            "lists days with a sale, give --open-every-day."
        )
    sold = np.flatnonzero(history.quantities > 0)
    # A run of blank days at one end is telling only if the item otherwise sells on most days.
    blank_share = 1 - len(sold) / (sold[-1] - sold[0] + 1)
    for run, day, change, flag in (
        (sold[0], days[sold[0]], "before", "--since"),
        (len(days) - 1 - sold[-1], days[sold[-1]], "after", "--until"),
    ):
        if run >= 7 and blank_share**run < LEVEL / 10:
            yield (
                f"The item has no sale on the {run:,} open days {change} {label(day)}, which count as zeros. "
                f"If it was not on offer then, give {flag}."
            )


def _outlier(history: History) -> Iterator[str]:
    quantities = history.quantities
    busy, top = np.quantile(quantities[quantities > 0], 0.9, method="lower"), int(quantities.argmax())
    if quantities[top] > 10 * busy:
        yield (
            f"{history.calendar.label(history.days[top])} sold {quantities[top]:,.6g}, over ten times a "
            "busy day. It is in the fit: correct the file if it is a slip or a special order."
        )


def _units(history: History, unit_size: float | None) -> Iterator[str]:
    if negative := int((history.quantities < 0).sum()):
        yield f"Refunds exceed sales on {count(negative, 'day')}. The scenario counts that as no sale."
    units = history.quantities / (unit_size or 1)
    if np.allclose(units, units.round()):
        return
    if unit_size is None:
        yield (
            "Some quantities are not whole, and the scenario rounds them to units of 1. For weighed goods, "
            "give what one customer takes as --unit-size. If they are money, give --quantity-column."
        )
    elif units.mean() < 3:
        yield (
            f"A day sells only {units.mean():.2g} units, so rounding distorts the spread. Try a smaller "
            "--unit-size."
        )


def drift(history: History) -> Iterator[str]:
    """A warning, if stretches of whole weeks differ once the weekday pattern is taken out."""
    days, quantities, label = history.days, history.quantities, history.calendar.label
    mean, span = quantities.mean(), days[-1] - days[0] + 1
    weekday = days % 7
    usual = np.bincount(weekday, quantities) / np.maximum(np.bincount(weekday), 1)
    level = quantities - usual[weekday] + mean
    if len(days) < 21 or mean <= 0 or np.ptp(level) < 1e-9 * mean:
        return
    length = 28 if span >= 112 else 7
    stretch = (days - days[0]) // length
    stretches = [at for at in (stretch == each for each in np.unique(stretch)) if at.sum() >= length / 2]
    if len(stretches) < 3:
        return
    means = np.array([level[at].mean() for at in stretches])
    line = stats.linregress([days[at].mean() for at in stretches], means)
    advice = (
        "One steady state misleads: `perishsim order` follows such changes, and says what to order next. To "
        "study one period, give --since and --until."
    )
    if line.pvalue < LEVEL and abs(line.slope) * span > _NOTABLE_SWING * mean:
        start, end = np.maximum(line.intercept + line.slope * days[[0, -1]], 0)
        yield f"Sales have a trend, from about {start:.3g} a day to {end:.3g}. {advice}"
    elif np.ptp(means) > _NOTABLE_SWING * mean and _differ([level[at] for at in stretches]):
        low, high = (stretches[at] for at in (means.argmin(), means.argmax()))
        yield (
            f"Sales move with the season: {quantities[low].mean():.3g} a day in the {length} days from "
            f"{label(days[low][0])}, and {quantities[high].mean():.3g} from {label(days[high][0])}. {advice}"
        )


def _differ(groups: list[Floats]) -> bool:
    return bool(np.ptp(np.concatenate(groups)) and stats.kruskal(*groups).pvalue < LEVEL)


def _price_changes(history: History) -> Iterator[str]:
    prices = history.prices[~np.isnan(history.prices)]
    if len(prices) and prices.min() < prices.max():
        yield (
            f"The price ranged from {prices.min():.4g} to {prices.max():.4g}, and was lately "
            f"{history.price:.4g}. The scenario takes no account of what that did to sales."
        )


def _sell_outs(history: History, demand_mean: float | None) -> Iterator[str]:
    if history.sold_out is None:
        yield _unknown_sell_outs(history.quantities)
    elif days := int(history.sold_out.sum()):
        said = f"The item sold out on {days:,} of {len(history.days):,} days"
        if demand_mean is None:
            yield f"{said}. A replay holds the sales, which understate demand on those days."
        else:
            yield (
                f"{said}. Allowing for that, demand is about {demand_mean:.4g} a day, against sales of "
                f"{history.quantities.mean():.4g}. The part that was not seen rests on the model's shape."
            )


def _unknown_sell_outs(quantities: Floats) -> str:
    values, days = np.unique(quantities, return_counts=True)
    warning = "Sales understate demand on days that sold out, and the file does not say which did."
    # Free demand thins out towards its highest value; a fixed batch piles days up on it.
    if len(values) > 2 and days[-1] >= max(4, len(quantities) / 20, 2 * days[-2]):
        return (
            f"{warning} Sales stop at exactly {values[-1]:g} on {days[-1]:,} days, which looks like "
            "selling out."
        )
    return warning
