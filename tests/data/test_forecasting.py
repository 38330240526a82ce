from datetime import date

import numpy as np
import pytest

from perishsim.data.forecasting.assortment_forecast import forecast_assortment
from perishsim.data.forecasting.simple_forecasts import SimpleForecasts
from perishsim.data.forecasting.trading_calendar import TradingCalendar
from perishsim.errors import InputError

MONDAY = date(2024, 1, 1).toordinal()
WEEK = np.array([0.7, 0.8, 0.8, 0.9, 1.0, 1.3, 1.5])


def calendar_of(sales, **more):
    return TradingCalendar(MONDAY, ~np.isnan(sales).all(axis=1), **more)


def forecast(sales, sold_out=None, ahead=1, **more):
    sales = np.asarray(sales, dtype=float)
    flags = np.zeros(sales.shape, bool) if sold_out is None else sold_out
    return forecast_assortment(sales, flags, calendar_of(sales, **more), ahead)


def draws(means, items=8, seed=1):
    return np.random.default_rng(seed).poisson(np.asarray(means)[:, None], (len(means), items)).astype(float)


def test_no_forecast_rests_on_its_own_morning_or_later():
    sales = draws(40 * np.tile(WEEK, 62), 3)
    sales[100:104] = np.nan
    sold_out = sales > 55
    whole, cut = (
        forecast(sales, sold_out, 9, country="FR"),
        forecast(sales[:400], sold_out[:400], 9, country="FR"),
    )
    np.testing.assert_allclose(whole.means[:, :401], cut.means, rtol=1e-6)
    np.testing.assert_allclose(whole.variances[:, :401], cut.variances, rtol=1e-6)


def test_known_sell_outs_remove_the_bias():
    """The shelf holds the best order for a margin of two thirds, and sells out on a third of the days."""
    demand = draws(np.full(728, 50.0), 30)
    sales = np.minimum(demand, 53)
    naive, corrected = (
        forecast(sales, flags).means[:, 364:, 0].mean(axis=1) for flags in (None, demand >= 53)
    )
    error = corrected.std(ddof=1) / np.sqrt(len(corrected))
    assert naive.mean() < 50 - 10 * error
    assert abs(corrected.mean() - 50) < 3 * error


def test_last_year_warns_of_a_season_before_it_shows():
    year = np.where((np.arange(364) >= 200) & (np.arange(364) < 240), 80.0, 40.0)
    means = forecast(draws(np.tile(year, 2))).means[:, :, 0]
    for day, turn in (200, 1), (240, -1):
        foreseen = turn * (means[:, 364 + day] - means[:, day])
        assert foreseen.mean() > 3 * foreseen.std(ddof=1) / np.sqrt(len(foreseen))


def test_a_country_teaches_its_holidays():
    holidays = calendar_of(np.zeros((728, 1)), country="fr").holidays[:728]
    sales = draws(np.where(holidays, 80.0, 40.0))
    without, given = (forecast(sales, country=code).means[:, :364, 0].mean(axis=0) for code in (None, "FR"))
    late = np.flatnonzero(holidays[:364])[-4:]
    assert without[late].mean() < 45 < 65 < given[late].mean()


@pytest.mark.parametrize("code", ["France", "DE-XX"])
def test_an_unknown_country_is_refused(code):
    with pytest.raises(InputError, match="country"):
        forecast(np.ones((10, 1)), country=code)


def test_easter_is_compared_with_easter():
    calendar = calendar_of(np.zeros((600, 1)))
    this, last = (each.toordinal() - MONDAY for each in (date(2025, 4, 20), date(2024, 3, 31)))
    assert calendar.last_year[this] == last
    assert calendar.last_year[last + 364] < 0
    assert calendar.last_year[380] == 16


def test_a_weekly_closure_is_expected_and_a_holiday_is_not():
    opened = np.tile([False, *[True] * 6], 12)
    opened[49:77] = False
    calendar = TradingCalendar(MONDAY, opened, closures={86})
    assert calendar.expected_open(77, 7).tolist() == [False, *[True] * 6]
    assert calendar.is_open[84:88].tolist() == [False, True, False, True]


def test_the_moving_average_is_the_spreadsheet_rule():
    sales = draws(30 * np.tile(WEEK, 20), 1)
    sales[[30, 31, 100]] = np.nan
    days = np.flatnonzero(~np.isnan(sales))
    sold = sales[days, 0]

    def by_hand(n):
        recent = slice(max(0, n - 56), n)
        return (
            sold[n - 7 : n].mean()
            * sold[recent][days[recent] % 7 == days[n] % 7].mean()
            / sold[recent].mean()
        )

    expected = by_hand(120) * np.quantile([sold[n] / by_hand(n) for n in range(7, 120)], 0.7)
    simple = SimpleForecasts(sales[:, 0], calendar_of(sales), 1)
    assert simple.moving_average(0.7)[days[120], 0] == pytest.approx(expected)
    assert simple.last_week()[107, 0] == sales[93, 0]
