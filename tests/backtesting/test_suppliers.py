"""A backtest with suppliers' terms, calendars, and the shop's own orders."""

import pandas as pd
import pytest

import pyomo_models as pm
from tests.shop import TERMS, poisson, sales_of

START = "2025-07-28"
SALES = sales_of({name: poisson(4 + 3 * k, 77, k) for k, name in enumerate("ABCDEFGH")})
ITEMS = pd.DataFrame({"name": list("ABCDEFGH"), "supplier": "Farm", "current_cover": 4})
DEFAULTS = TERMS | {"shelf_life": 6}


def replayed(terms=None, items=ITEMS, sales=SALES, **choices):
    suppliers = pd.DataFrame([{"supplier": "Farm", **terms}]) if terms else None
    return pm.backtest(items, sales, start=START, defaults=DEFAULTS, suppliers=suppliers, **choices)


@pytest.mark.parametrize(
    "terms",
    [{"minimum": 250}, {"delivery_cost": 30}, {"delivery_cost": 20, "free_above": 260}],
    ids=str,
)
def test_every_rule_keeps_the_terms_and_pays_the_fee_and_ours_costs_less(terms):
    ledger = replayed(terms | {"maximum": 500})
    sizes = ledger.groupby(["rule", "date"]).order_quantity.sum().loc[lambda own: own > 0]
    assert sizes.between(terms.get("minimum", 0), 500).all()
    totals = ledger.groupby("rule").sum(numeric_only=True)
    is_charged = sizes < terms.get("free_above", 1e9)
    fees = terms.get("delivery_cost", 0) * is_charged.groupby("rule").sum()
    own = totals.waste + 1.2 * totals.lost_sales + 0.01 * totals.closing_stock
    assert (totals.cost - own).to_dict() == pytest.approx(fees.to_dict(), abs=0.01 * 500)
    assert set(totals.index) == {"stochastic", "alone", "textbook", "current"}
    assert totals.cost["stochastic"] < 0.8 * totals.cost[["alone", "textbook"]].min()


def test_every_rule_keeps_a_whole_calendar_with_terms():
    events = pd.DataFrame(
        {"from": ["2025-08-05", "2025-08-13"], "supplier": [None, "Farm"], "closed": "yes"}
    )
    sales = SALES.assign(sold=SALES.sold.where(SALES.date != "2025-08-05", 0))
    items = ITEMS.assign(listed_until=["2025-08-07"] + [None] * 7, min_display=[0] * 7 + [30])
    terms = {"minimum": 100, "order_days": "Mon-Fri"}
    ledger = replayed(terms, items.assign(lead_time="2 working days"), sales, events=events)
    weekday = pd.to_datetime(ledger.date).dt.day_of_week
    assert not ledger[weekday >= 5][["order_quantity", "delivery"]].any().any()
    assert not ledger[ledger.date.isin(events["from"])].delivery.any()
    assert not ledger[(ledger.name == "A") & (ledger.date > "2025-08-07")].delivery.any()
    displayed = ledger[(ledger.name == "H") & (ledger.rule == "stochastic")]
    assert displayed.closing_stock[displayed.date >= "2025-07-30"].mean() >= 30


def test_the_textbook_rule_orders_nothing_for_a_day_that_is_known_to_be_closed():
    sales = sales_of({"A": [10.0] * 64 + [0.0] + [10.0] * 12})
    events = pd.DataFrame({"from": ["2025-08-05"], "closed": "yes"})
    ledger = replayed(None, ITEMS[:1], sales, events=events, rules="textbook", safety_factor=0)
    stocks = ledger.set_index("date").closing_stock
    assert stocks["2025-08-04"] == stocks["2025-08-05"] == 0


def test_the_actual_orders_are_replayed_from_the_stock():
    days = pd.date_range(START, periods=21, freq="D")[::3]
    placed = pd.DataFrame({"item": "A", "order_date": days, "quantity": 40})
    stock = pd.DataFrame({"item": ["A"], "quantity": [10]})
    sales = sales_of({"A": [10.0] * 77})
    ledger = replayed(None, ITEMS[:1], sales, orders_placed=placed, stock=stock)
    actual = ledger[ledger.rule == "actual"]
    assert actual.order_quantity.tolist() == [40, 0, 0] * 7
    assert actual.delivery.tolist() == [0, 40, 0] * 7
    # The k-th lot starts to sell k − 1 days late, so the fourth is the first that outlives 6 days.
    assert actual.lost_sales.sum() == 0
    assert actual.waste.tolist() == [0] * 15 + [10, 0, 0, 10, 0, 0]
    assert any("the shop's own orders" in line for line in ledger.attrs["findings"])


def test_the_rule_actual_needs_the_orders():
    with pytest.raises(pm.InputError, match="--orders-placed"):
        replayed(rules="actual")


def test_an_item_that_fails_does_not_stop_its_suppliers_others():
    items = ITEMS[:3].assign(fill_rate=[None, None, 0.99], max_order=[None, None, 1])
    ledger = replayed({"minimum": 30}, items)
    assert [own["name"] for own in ledger.attrs["problems"]] == ["C"]
    assert ledger.cost.tolist() == replayed({"minimum": 30}, items[:2]).cost.tolist()
