"""The backtest, against accounts and rules that are written out again here."""

import math

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import pyomo_models as pm
from tests.shop import TERMS, planned, poisson, sales_of

SALES = sales_of({"rolls": poisson(30, 84), "tarts": poisson(1.5, 84, 1)})
START = "2025-08-04"
LOTS = {"pack_size": 4, "order_cost": 3, "lead_time": 2, "delivery_days": "Mon Wed Fri"}
LOTS |= {"shelf_life": 5, "disposal_cost": 0.2, "lost_sale_cost": 0.5}
PRACTICE = {"current_reorder_point": 40, "current_order_up_to": 90}


def replayed(sales=SALES, terms=None, start=START, **choices):
    return pm.backtest(history=sales, start=start, defaults=TERMS | (terms or {}), **choices)


def stepped(rows, terms):
    """Yield each day's lots in the morning, as (day of arrival, units), and its ledger line."""
    lots = []
    for day, (demand, order) in enumerate(zip(rows.demand, rows.order_quantity, strict=True)):
        morning = [tuple(lot) for lot in lots if lot[1]]
        lots.append([day + terms["lead_time"], order])
        here, wanted = [lot for lot in lots if lot[0] <= day], demand
        delivery = sum(units for arrival, units in here if arrival == day)
        for lot in here[:: -1 if terms.get("freshest_share") else 1]:
            sold = min(lot[1], wanted)
            lot[1], wanted = lot[1] - sold, wanted - sold
        waste = sum(units for arrival, units in here if day - arrival == terms["shelf_life"] - 1)
        lots = [lot for lot in lots if day - lot[0] < terms["shelf_life"] - 1]
        closing = sum(units for arrival, units in lots if arrival <= day)
        cost = terms.get("order_cost", 0) * (order > 0) + terms["holding_cost"] * closing
        cost += waste * (terms["unit_cost"] + terms.get("disposal_cost", 0))
        cost += wanted * (terms["price"] - terms["unit_cost"] + terms.get("lost_sale_cost", 0))
        yield morning, [delivery, demand - wanted, wanted, waste, closing, cost]


@pytest.mark.parametrize("terms", [{}, {"freshest_share": 1, "lead_time": 0}, LOTS])
def test_the_ledger_follows_from_its_orders(terms):
    ledger = replayed(terms=terms | PRACTICE)
    figures = ["delivery", "sales", "lost_sales", "waste", "closing_stock", "cost"]
    assert list(ledger) == ["name", "rule", "date", "demand", "order_quantity", *figures]
    assert len(ledger) == 2 * 3 * 21 and ledger.waste.any() and ledger.lost_sales.any()
    for (name, _), rows in ledger.groupby(["name", "rule"]):
        assert rows.demand.tolist() == SALES.sold[SALES.item == name].tolist()[-21:]
        lines = [line for _, line in stepped(rows, TERMS | terms)]
        assert rows[figures].to_numpy() == pytest.approx(np.array(lines))
        assert not (rows.order_quantity % terms.get("pack_size", 1)).any()


@pytest.mark.parametrize("terms", [{}, LOTS, {"fill_rate": 0.98, "freshest_share": 1}])
def test_each_order_is_what_solve_says_that_morning(terms):
    terms, ledger = TERMS | terms, replayed(terms=terms, rules="stochastic")
    days = pd.date_range(START, periods=30)
    states = {name: list(stepped(rows, terms)) for name, rows in ledger.groupby("name")}
    for day in (0, 1, 5, 9, 20):
        lots = [
            [name, units, days[arrival + terms["shelf_life"] - 1], days[arrival]]
            for name, own in states.items()
            for arrival, units in own[day][0]
        ]
        stock = pd.DataFrame(lots, columns=["item", "quantity", "expires", "arrives"])
        plan = planned(SALES[SALES.date < days[day]], terms, stock=stock if lots else None)
        orders = ledger[ledger.date == str(days[day].date())].set_index("name").order_quantity
        assert plan.order_now.to_dict() == orders.to_dict()


def test_changing_later_sales_changes_no_earlier_order():
    terms = PRACTICE | {"freshest_share": 0.4, "decay_rate": 0.05}
    changed, is_later = SALES.assign(sold_out=False), SALES.date >= "2025-08-14"
    changed.loc[is_later, "sold"] = 7.25 * (changed.date[is_later].dt.day % 3)
    changed.loc[is_later, "sold_out"] = True
    before, after = (replayed(sales, terms, safety_factor=1) for sales in (SALES, changed))
    is_earlier = before.date <= "2025-08-14"
    assert before.order_quantity[is_earlier].tolist() == after.order_quantity[is_earlier].tolist()
    assert (before.order_quantity != after.order_quantity).any()


@pytest.mark.parametrize("terms", [{}, LOTS])
def test_the_textbook_rule_is_as_stated(terms):
    terms = TERMS | terms
    rows = replayed(terms=terms, rules="textbook", safety_factor=1.645).query("name == 'rolls'")
    sold, lead, pack = (
        SALES.sold[SALES.item == "rolls"].tolist(),
        terms["lead_time"],
        terms.get("pack_size", 1),
    )
    open_days = (0, 2, 4) if "delivery_days" in terms else range(7)

    def forecast(day):
        return sum(sold[day - 7 * weeks] for weeks in (1, 2, 3, 4)) / 4

    expected = []
    for day, (lots, _) in enumerate(stepped(rows, terms), start=63):
        periods = next(n for n in range(lead + 1, 12) if (day + n) % 7 in open_days)
        error = math.sqrt(np.mean([(sold[t] - forecast(t)) ** 2 for t in range(day - 28, day)]))
        level = sum(map(forecast, range(day, day + periods))) + 1.645 * error * math.sqrt(periods)
        order = pack * max(round((level - sum(units for _, units in lots)) / pack), 0)
        expected.append(order if (day + lead) % 7 in open_days else 0)
    assert rows.order_quantity.tolist() == expected


def test_the_safety_factor_is_the_best_in_hindsight():
    costs = {
        z: replayed(rules="textbook", safety_factor=z).cost.sum() for z in (0, 0.5, 1, 1.645, 2.33)
    }
    best = replayed(rules="textbook")
    assert best.attrs["safety_factor"] == min(costs, key=costs.get)
    assert best.cost.sum() == pytest.approx(min(costs.values()))


@pytest.mark.parametrize(
    ("practice", "orders"),
    [
        ({"current_reorder_point": 20, "current_order_up_to": 40}, [40, 0, 0, 20, 0, 20]),
        ({"current_cover": "60 hours"}, [25, 0, 10, 10, 10, 10]),
    ],
)
def test_todays_practice_is_replayed_for_the_items_that_have_one(practice, orders):
    items = pd.DataFrame([{"item": "A", **practice}, {"item": "B"}])
    sales = sales_of(dict.fromkeys("AB", np.full(69, 10.0)))
    ledger = pm.backtest(items, sales, start=START, defaults=TERMS | {"shelf_life": 9})
    assert ledger.query("rule == 'current'").order_quantity.tolist() == orders
    assert "on the 1 item with one" in ledger.attrs["findings"][1]


def test_the_findings_have_the_saving_its_interval_and_the_losses():
    jumping = np.append(np.full(63, 5.0), np.full(21, 40.0))
    items = pd.DataFrame({"item": ["rolls", "hit"], "current_order_up_to": [20, 80]})
    ledger = pm.backtest(
        items, sales_of({"rolls": poisson(30, 84), "hit": jumping}), start=START, defaults=TERMS
    )
    costs = ledger.pivot_table("cost", "date", "rule", aggfunc="sum")
    weekly = (costs.current - costs.stochastic).to_numpy().reshape(3, 7).sum(axis=1)
    low, high = 3 * np.array(stats.ttest_1samp(weekly, 0).confidence_interval())
    row = next(row for row in ledger.attrs["summary"] if row["rule"] == "current")
    assert [row["saving"], row["saving_low"], row["saving_high"]] == pytest.approx(
        [weekly.sum(), low, high]
    )
    assert "Ours loses on 1 of 2 items" in ledger.attrs["findings"][3]
    assert ": hit by" in ledger.attrs["findings"][3]


def test_ours_beats_the_textbook_on_seeded_demand_and_keeps_to_a_fill_rate():
    sales = sales_of({f"item {k}": poisson(4 + 3 * k, 112, k) for k in range(4)})
    costs = replayed(sales, {"shelf_life": 2}).groupby("rule").cost.sum()
    assert costs.stochastic < 0.92 * costs.textbook
    ledger = replayed(sales, {"price": None, "fill_rate": 0.95}, rules="stochastic")
    assert 0.93 <= ledger.sales.sum() / ledger.demand.sum() <= 0.98
    assert any("Compare the fill rates" in line for line in ledger.attrs["findings"])


def test_a_backlog_is_ordered_and_served():
    ledger = replayed(terms={"backlog_cost": 0.5}, rules="stochastic").query("name == 'rolls'")
    assert not ledger.lost_sales.any() and ledger.backlog.iloc[0] == ledger.demand.iloc[0]
    assert ledger.sales.sum() + ledger.backlog.iloc[-1] == ledger.demand.sum()
    assert ledger.backlog[2:].mean() < 3


def test_weeks_are_replayed_too():
    sales = sales_of({"A": poisson(70, 30)}, step="W-MON")
    ledger = replayed(sales, {"shelf_life": 21, "lead_time": 7}, start=None)
    assert (
        ledger.date.nunique() == 13
        and ledger.delivery[1:13].tolist() == ledger.order_quantity[:12].tolist()
    )


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"sales": SALES[:80], "start": None}, "it has 40 days, and a backtest needs 84 days"),
        ({"start": "2025-06-12"}, "10 days before 2025-06-12.*need 28 days.*--from 2025-06-30"),
        ({"start": "2026-01-01"}, "ends with 2025-08-24"),
        ({"start": "soon"}, "write a day"),
        ({"rules": "current"}, "needs today's practice"),
        ({"rules": "best"}, "no rule 'best'"),
        ({"sales": None}, "give them as --history"),
        ({"terms": {"delivery_periods": 3}}, "cannot be replayed"),
    ],
)
def test_what_cannot_be_replayed_is_refused_with_the_cure(choices, message):
    with pytest.raises(pm.InputError, match=message):
        replayed(**choices)


def test_the_command_compares_and_writes_the_same_ledger_on_two_workers(
    command, saved, monkeypatch
):
    monkeypatch.setattr("pyomo_models.backtesting.trials._PERIODS_IN_A_CHUNK", 1)
    items = saved(
        "item,unit_cost,price,shelf_life\nrolls,1,2,2 days\ntarts,1,3,2 days\nlost,1,2,2 days\n"
    )
    sales = saved(SALES.assign(sold_out=SALES.sold > 50).to_csv(index=False), "sales.csv")
    call = ["backtest", items, "--history", sales, "--from", START]
    shown = command(*call)
    sold_out = ((SALES.sold > 50) & (SALES.date >= START)).sum()
    assert shown.status == 1 and "lost: " in shown.out and "fill rate" in shown.out
    assert sold_out and f"42 item-days replayed, {sold_out} were sold out" in shown.out
    assert (
        command(*call, "--format", "csv").out == command(*call, "--format", "csv", "--jobs", 2).out
    )
    command(*call, "--output", "backtest.xlsx")
    book = openpyxl.load_workbook("backtest.xlsx")
    assert [book[name].max_row for name in ("Summary", "Items", "Problems", "Ledger")] == [
        3,
        5,
        2,
        85,
    ]


def test_a_row_that_is_not_replayed_has_its_reason_as_text():
    items = pd.DataFrame({"name": ["rolls", "pies"]})
    ledger = pm.backtest(items, history=SALES, start=START, defaults=TERMS, rules=["textbook"])
    assert ledger.attrs["problems"] == [
        {"name": "pies", "message": "row 1: the history has no row for it"}
    ]
