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
