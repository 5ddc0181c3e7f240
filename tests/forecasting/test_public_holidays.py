"""Holidays by `country`. Their dates are taken from the calendar, and not from the package."""

import datetime

import numpy as np
import pandas as pd
import pytest

import pyomo_models as pm
from tests.shop import WEEK, planned, sales_of


def shop_with(factors, first, today, items="ABCD", step="D", only=None):
    """Return the sales, and what each coming period would sell if it were an ordinary one."""
    days = pd.date_range(first, pd.Timestamp(today) + pd.Timedelta(weeks=6), freq=step)
    ordinary = 150 * (WEEK[days.day_of_week] if step == "D" else np.ones(len(days)))
    lifted = ordinary * [factors.get(str(day.date()), 1.0) for day in days]
    rng, count = np.random.default_rng(0), int((days < today).sum())
    series = {
        name: rng.poisson(lifted if only in (None, name) else ordinary)[:count] for name in items
    }
    return sales_of(series, first, step), ordinary[count:]


def ratios(plan, ordinary, name="A"):
    return plan.forecast[name] / ordinary[: len(plan.forecast[name])]


def test_a_greek_shop_closes_at_the_orthodox_easter():
    """In 2026 its Easter Monday is on 13 April, a week after the Western one."""
    closed = dict.fromkeys(["2024-05-06", "2025-04-21"], 0.0)
    sales, ordinary = shop_with(closed, "2024-01-08", "2026-04-03")
    plan = planned(sales, country="GR")
    assert ratios(plan, ordinary) == pytest.approx(1.0 * (np.arange(14) != 10), rel=0.1)
    assert planned(sales).forecast["A"][3] == 0


def test_thanksgiving_and_the_day_before_are_learnt_from_one_year():
    sales, ordinary = shop_with({"2024-11-27": 2.0, "2024-11-28": 0}, "2024-09-02", "2025-11-24")
    plan = planned(sales, country="us")
    assert ratios(plan, ordinary)[:6] == pytest.approx([1, 1, 2, 0, 1, 1], rel=0.12)
    assert "closed on 2025-11-27 (Thanksgiving" in plan.warnings["A"]


@pytest.mark.parametrize("only", [None, "A"])
def test_the_days_before_christmas_are_learnt_for_the_items_that_rise(only):
    rises = {
        f"{year}-12-{day}": own for year in (2024, 2025) for day, own in ((23, 1.6), (24, 2.2))
    }
    sales, ordinary = shop_with(rises, "2024-09-02", "2026-12-21", only=only)
    plan = planned(sales, country="DE-SH")
    assert ratios(plan, ordinary)[:4] == pytest.approx([1, 1, 1.6, 2.2], rel=0.13)
    if only:
        assert ratios(plan, ordinary, "B")[:4] == pytest.approx(np.ones(4), rel=0.15)


def test_weekly_sales_follow_the_week_of_a_holiday_that_moves():
    sales, ordinary = shop_with(
        {"2024-03-25": 2, "2025-04-14": 2}, "2023-06-05", "2026-03-16", step="7D"
    )
    plan = planned(sales, {"time_unit": "week"}, country="DE")
    assert ratios(plan, ordinary) == pytest.approx([1, 1, 2, 1, 1, 1], rel=0.15)


def test_holidays_that_do_nothing_change_no_forecast():
    sales, _ = shop_with({}, "2024-09-02", "2026-12-21")
    assert planned(sales, country="DE").forecast["A"] == pytest.approx(
        planned(sales).forecast["A"], rel=0.01
    )


def test_a_holiday_that_was_never_seen_gets_a_warning():
    sales, _ = shop_with({}, "2025-07-07", "2025-10-02")
    assert "do not show what happens on 2025-10-03" in planned(sales, country="DE").warnings["A"]


def test_a_shop_that_closed_on_every_holiday_is_expected_to_on_a_new_one():
    days = ["2025-04-18", "2025-04-21", "2025-05-01", "2025-05-29", "2025-06-09"]
    sales, _ = shop_with(dict.fromkeys(days, 0), "2025-02-03", "2025-10-02")
    assert np.flatnonzero(planned(sales, country="DE").forecast["A"] == 0).tolist() == [1]


@pytest.mark.parametrize("code, cure", [("Germany", "ISO code"), ("DE-XY", "give one of BB, BE")])
def test_an_unknown_country_is_refused(code, cure):
    with pytest.raises(pm.InputError, match=cure):
        planned(sales_of({"A": [1] * 9}), country=code)


def test_every_country_has_a_calendar():
    import holidays

    from pyomo_models.forecasting.holiday_calendar import occasions_on

    new_year = datetime.date(2026, 1, 1)
    codes = [code for code in holidays.list_supported_countries() if len(code) == 2][::5]
    assert sum(occasions_on(new_year, code)[0].is_holiday for code in codes) > 0.7 * len(codes)
    assert not occasions_on(datetime.date(2026, 8, 16), "SE")[0].is_holiday
