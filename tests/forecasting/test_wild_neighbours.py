"""Whatever else a history holds, an established item keeps its forecast and its order."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from benchmarks.untidy_shop import untidy_sales
from pyomo_models import backtest
from tests.shop import TERMS, planned, poisson, sales_of

DAYS = 56


def barcode(random):
    sold = 1.0 * random.poisson(8, DAYS)
    sold[random.integers(DAYS)] = 4006381333931
    return sold


NEIGHBOURS = {
    "rare": lambda r: (r.random(DAYS) < 0.05) * 1.0,
    "lumpy": lambda r: (np.arange(DAYS) % 9 == 0) * 30.0,
    "weighed": lambda r: (r.random(DAYS) < 0.12) * r.gamma(1, 1, DAYS),
    "huge": lambda r: r.poisson(1e5 * np.resize([1, 1, 1, 1, 1, 6, 9], DAYS)) * 1.0,
    "tiny": lambda r: r.gamma(0.3, 1e-4, DAYS),
    "dead": lambda r: r.poisson(90, DAYS) * (np.arange(DAYS) < r.integers(1, DAYS)) * 1.0,
    "erratic": lambda r: np.exp(r.normal(2, 1, DAYS).cumsum() / 9 - 8),
    "barcode": barcode,
}


@settings(phases=[Phase.generate])
@given(
    mean=st.sampled_from([4, 12, 40, 300]),
    sorts=st.lists(st.sampled_from(list(NEIGHBOURS)), min_size=1, max_size=12),
    seed=st.integers(0, 1000),
)
def test_wild_neighbours_hardly_move_a_steady_items_order_and_deviation(mean, sorts, seed):
    random, steady = np.random.default_rng(seed), {"steady": poisson(mean, DAYS, seed) + 1}
    wild = {f"{sort} {k}": NEIGHBOURS[sort](random) for k, sort in enumerate(sorts)}
    items = pd.DataFrame({"name": ["steady"]})
    alone, among = (
        planned(sales_of(own), {"shelf_life": 2}, items=items).loc["steady"]
        for own in (steady, steady | wild)
    )
    assert among.forecast[:7].sum() == pytest.approx(alone.forecast[:7].sum(), rel=0.06)
    assert among.forecast_sd[:7] == pytest.approx(alone.forecast_sd[:7], rel=0.15)
    assert among.order_now == pytest.approx(alone.order_now, rel=0.15, abs=1)


@pytest.mark.parametrize("day", [0, 1, 2, 9, 30])
@pytest.mark.parametrize(("step", "scale"), [("D", 1), ("D", 0.037), ("W-MON", 1)])
def test_a_barcode_in_an_items_own_sales_hardly_counts(day, step, scale):
    clean = poisson(20, 60) * scale
    mistyped = np.where(np.arange(60) == day, 4006381333931, clean)
    plan = planned(sales_of({"clean": clean, "mistyped": mistyped}, step=step), {"shelf_life": 30})
    for figure, tolerance in ((plan.forecast, 0.06), (plan.forecast_sd, 0.2)):
        assert figure["mistyped"].mean() == pytest.approx(figure["clean"].mean(), rel=tolerance)


def test_a_weekday_that_has_ceased_to_sell_is_believed():
    sold = np.full(140, 30.0)
    sold[-28::7] = 0
    forecast = planned(sales_of({"A": sold, "B": np.full(140, 9.0)})).forecast["A"]
    assert forecast[:7] == pytest.approx([0] + [30] * 6, abs=2)


def test_another_items_spike_on_a_holiday_is_not_expected_of_the_rest():
    sales = sales_of(dict.fromkeys("AB", np.full(470, 100.0)), "2024-01-01")
    sales.loc[(sales.date == "2024-03-30") & (sales["item"] == "B"), "sold"] = 1e9
    assert planned(sales, today="2025-04-15").forecast["A"] == pytest.approx(100, rel=0.15)


def test_an_untidy_shop_is_served():
    sales = untidy_sales(1).query("date >= '2026-03-01'")
    best_sellers = sales[["item"]].drop_duplicates().query("item.str.startswith('best')")
    ledger = backtest(best_sellers, sales, start="2026-06-18", defaults=TERMS)
    totals = ledger.groupby("rule")[["cost", "sales", "demand"]].sum()
    assert totals.cost["stochastic"] < totals.cost["textbook"]
    assert totals.sales["stochastic"] > 0.8 * totals.demand["stochastic"]
