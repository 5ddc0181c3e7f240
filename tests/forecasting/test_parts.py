"""Each part of the forecaster, against a closed form or a case that can be counted."""

import datetime

import numpy as np
import pytest
from scipy import stats

from pyomo_models.forecasting.activity import Activity
from pyomo_models.forecasting.borrowing import limited_translation
from pyomo_models.forecasting.censoring import demand_beyond
from pyomo_models.forecasting.closures import Closures
from pyomo_models.forecasting.levels import Levels
from pyomo_models.forecasting.smoothed import SmoothedSeries
from pyomo_models.forecasting.smoothing import ExponentialSmoothing
from pyomo_models.problems.periods import DAY
from pyomo_models.sales import Sales
from tests.shop import WEEK, poisson

YES = np.array([True])


def sales(*series, first=datetime.date(2025, 6, 2)):
    sold = np.column_stack(series).astype(float)
    days = tuple(first + datetime.timedelta(k) for k in range(len(sold) + 1))
    shop = np.zeros(len(series), int)
    return Sales(sold, np.ones(sold.shape, bool), np.zeros(sold.shape), shop, DAY, days)


@pytest.mark.parametrize("sold", [0, 1, 6, 14])
@pytest.mark.parametrize("is_count", [True, False])
def test_the_demand_behind_a_sold_out_day_is_that_of_the_tail(sold, is_count):
    # Both have a mean of 5 and a variance of 15.
    demand = stats.nbinom(2.5, 1 / 3) if is_count else stats.gamma(5 / 3, scale=3)
    first, second = (demand.expect(lambda x, k=k: x**k, lb=sold, conditional=True) for k in (1, 2))
    found = demand_beyond(*(np.array([x]) for x in (float(sold), 5.0, 3.0, is_count)))
    assert np.ravel(found) == pytest.approx([first, second - first**2], rel=1e-6)


def test_a_young_series_borrows_freely_and_an_old_one_little():
    moved = limited_translation(np.full(3, 50.0), np.full(3, 10.0), 0.04, np.array([2, 24, 99]))
    assert moved == pytest.approx([50, 10 * np.exp(0.16), 10 * np.exp(0.04)])


def test_with_no_losses_the_level_is_the_mean_of_its_smoothers():
    demand = np.array([4.0, 9, 6, 12])
    levels = Levels(sales(demand))
    for period, units in enumerate(demand):
        levels.observe(period, np.array([units]), np.ones(1), YES)
    levels.estimate(np.ones((7, 1)), YES, np.array([4.0]))
    ages = np.arange(4)[::-1]
    smoothed = [np.average(demand, weights=(1 - rate) ** ages) for rate in (0.01, 0.03, 0.1, 0.3)]
    assert levels.level == pytest.approx([np.mean(smoothed)])


def test_a_weekday_counts_as_closed_after_three_closures():
    sold = [9] * 14 + [9, 9, 9, 9, 9, 9, 0] * 3
    closures, usual = Closures(sales(sold, sold, sold)), []
    for period, units in enumerate(sold):
        assert closures.observe(period).tolist() == [units == 0]
        usual.append(np.flatnonzero(closures.is_usually_closed).tolist())
    assert usual[-2:] == [[], [6]]


def test_only_an_unlikely_silence_stops_an_item():
    steady, slow, weighed = [5] * 30 + [0] * 20, ([1] + [0] * 24) * 2, [1.5] * 50
    activity, everywhere = Activity(sales(steady, slow, weighed)), np.ones(3, bool)
    for period in range(50):
        activity.observe(period, everywhere, everywhere)
    assert activity.is_on_sale.tolist() == [False, True, True]
    assert activity.is_weighed.tolist() == [False, False, True]


def test_a_series_follows_its_equations():
    series = SmoothedSeries(10, 4, (1, 2), {2: 0.5}, 2, 0.25, is_weighed=False, has_sold=True)
    assert series.means(3) == [14, 26, 6.125]
    assert series.deviations([8, 10, 12], is_weighed=False) == [4, 5, 6]


def test_the_weekdays_and_the_spread_of_poisson_sales_are_recovered():
    forecast = ExponentialSmoothing().today(sales(poisson(100, 210))).of(0)
    means = forecast.means(7)
    assert means == pytest.approx(100 * WEEK, rel=0.08)
    assert forecast.deviations(means, is_weighed=False) == pytest.approx(np.sqrt(means), rel=0.2)


def test_a_shop_that_closed_at_christmas_is_expected_to_again():
    sold = np.full(400, 20)
    sold[40] = 0
    table = sales(sold, sold, sold, first=datetime.date(2024, 11, 15))
    assert table.days[40] == datetime.date(2024, 12, 25)
    means = ExponentialSmoothing().today(table).of(0).means(7)
    assert means == pytest.approx([20] * 5 + [0, 20], abs=0.1)


def test_each_past_morning_is_what_today_would_have_been_then():
    sold = poisson(6, 45), poisson(1, 45, 1)
    mornings = ExponentialSmoothing().mornings(sales(*sold), 40)
    for count, morning in zip(range(40, 45), mornings, strict=True):
        then = ExponentialSmoothing().today(sales(*(own[:count] for own in sold)))
        assert [morning.of(k) for k in (0, 1)] == [then.of(k) for k in (0, 1)]
