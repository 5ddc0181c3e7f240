"""Items that join the range, or come back to it. Today is 28 July 2025."""

import numpy as np
import pandas as pd
import pytest

import pyomo_models as pm
from tests.shop import TERMS, planned, sales_of


def forecast(own_sales, **columns):
    sales = sales_of({"Old": [20.0] * 56, "New": [np.nan] * (56 - len(own_sales)) + own_sales})
    items = pd.DataFrame([{"name": "Old"}, {"name": "New", **columns}])
    return planned(sales, items=items).forecast["New"]


@pytest.mark.parametrize("start", [{"like": "old"}, {"demand": 20}])
def test_what_an_item_starts_from_counts_as_a_week_and_fades(start):
    levels = [forecast([6.0] * days, **start)[:7].mean() for days in (1, 7, 35)]
    assert levels == pytest.approx([(7 * 20 + 6) / 8, (20 + 6) / 2, 6], rel=0.08)


def test_an_item_with_no_sales_takes_the_forecast_of_the_one_that_it_is_like():
    means = forecast([], like="Old", listed_from="2025-07-30", listed_until="2025-08-03")
    assert means[:9] == pytest.approx([0, 0, 20, 20, 20, 20, 20, 0, 0], rel=0.01)


def test_a_new_listing_restarts_an_item_that_has_stopped():
    own = [8.0] * 21 + [0.0] * 35
    assert forecast(own).sum() == 0
    assert forecast(own, listed_from="2025-07-29")[:3] == pytest.approx([0, 8, 8], rel=0.05)


def test_being_like_an_unknown_item_is_told():
    items = pd.DataFrame([{"name": "Old"}, {"name": "New", "like": "Olde"}])
    plan = planned(sales_of({"Old": [20.0] * 56}), items=items)
    assert plan.status["New"] == "invalid" and "'Olde'" in plan.message["New"]


def test_a_backtest_launches_an_item_from_the_one_that_it_is_like():
    sales = sales_of({"Old": [20.0] * 84, "New": [np.nan] * 70 + [20.0] * 14})
    new = {"name": "New", "like": "Old", "listed_from": "2025-08-11"}
    items = pd.DataFrame([{"name": "Old"}, new])
    ledger = pm.backtest(items, sales, start="2025-08-04", defaults=TERMS, rules="stochastic")
    own = ledger[ledger.name == "New"].set_index("date")
    assert own.delivery[:"2025-08-10"].sum() == 0
    assert own.sales["2025-08-11"] >= 18


def test_days_with_a_closed_supplier_are_no_sign_that_an_item_has_stopped():
    sales = sales_of({"Old": [20.0] * 56, "Away": [8.0] * 35 + [0.0] * 21})
    items = pd.DataFrame({"name": ["Old", "Away"], "supplier": ["Mill", "Farm"]})
    events = pd.DataFrame([{"from": "2025-07-07", "to": "2025-07-27", "supplier": "Farm"}])
    assert planned(sales, items=items).order_now["Away"] == 0
    plan = planned(sales, items=items, events=events.assign(closed="yes"))
    assert plan.forecast["Away"].mean() == pytest.approx(8, rel=0.05)


def test_nothing_is_sent_on_a_holiday_on_which_the_shop_closed_last_year():
    sales = sales_of({"A": [50.0] * 450}, start="2024-10-01")
    sales.loc[sales.date == "2024-12-25", "sold"] = 0
    plan = planned(sales, today="2025-12-24").loc["A"]
    assert (plan.forecast[1], plan.order_now) == (0, 0)
    assert planned(sales, today="2025-12-23").order_now["A"] > 0
