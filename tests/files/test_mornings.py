"""Small shops' files that invite a harmful order. The figures follow from how each was made."""

from pathlib import Path

import pandas as pd
import pytest

import pyomo_models as pm
from tests.shop import TERMS, planned, poisson, sales_of

FOLDERS = Path(__file__).with_name("mornings")
SHOP = ["items.csv", "--history", "sales.csv", "--by", "store", "--model", "stochastic"]


@pytest.fixture
def morning(command):
    def solve(folder, history="sales.csv"):
        files = FOLDERS / folder
        stock = ["--stock", files / "stock.csv"] if (files / "stock.csv").exists() else []
        flags = ["--history", files / history, *stock, "--model", "stochastic", "--format", "json"]
        return {own["name"]: own for own in command("solve", files / "items.csv", *flags).json}

    return solve


def first_period(result):
    return result["policy"]["periods"][0]


def said(result):
    return " ".join(result["warnings"])


@pytest.mark.parametrize(
    "folder",
    [
        "rare-weighed-neighbour",
        "lumpy-neighbour",
        "weather-columns-as-items",
        "soft-opening-spread",
    ],
)
def test_other_series_and_a_soft_opening_hardly_change_a_plan(morning, folder):
    (tidy,) = (FOLDERS / folder).glob("sales-without-*")
    for ours, alone in zip(
        *(morning(folder, f).values() for f in ("sales.csv", tidy)), strict=True
    ):
        order = alone["policy"]["order_now"]
        assert ours["policy"]["order_now"] == pytest.approx(order, rel=0.03, abs=1)
        deviation = first_period(alone)["demand_sd"]
        assert first_period(ours)["demand_sd"] == pytest.approx(deviation, rel=0.08)


@pytest.mark.parametrize(
    ("folder", "sale"), [("early-spike", "5,000"), ("new-item-bulk-day", "200")]
)
def test_a_spike_in_the_first_days_is_left_out_and_named(morning, folder, sale):
    cake = morning(folder)["Cake"]
    assert [own["demand"] for own in cake["policy"]["periods"]] == pytest.approx(
        [10] * 14, rel=0.02
    )
    assert 10 <= cake["policy"]["order_now"] <= 18 and f"Its sale of {sale} on" in said(cake)


def test_a_weekday_that_has_begun_to_sell_is_believed(morning):
    special = morning("weekend-item-goes-daily")["Special"]
    assert first_period(special)["demand"] == pytest.approx(8, abs=1.5)
    assert special["policy"]["order_now"] == pytest.approx(8, abs=1)


def test_a_price_break_that_pays_is_taken(morning):
    assert morning("price-break")["Cake"]["policy"]["order_now"] == 30


def test_a_mistyped_year_does_not_move_today(morning):
    plans = morning("mistyped-year")
    assert {first_period(own)["date"] for own in plans.values()} == {"2026-08-10"}
    assert "sales.csv, row 142 is left out" in said(plans["Cake"])


@pytest.mark.parametrize("day", ["2025-09-27", "2026-07-27", "2052-07-27", "2015-07-27"])
def test_one_stray_date_changes_no_plan_of_any_model(day):
    sales = sales_of({"A": poisson(20, 56), "B": poisson(9, 56, 1)})
    mistyped = pd.concat([sales, sales_of({"B": [4.0]}, day)])
    assert planned(mistyped).objective.tolist() == planned(sales).objective.tolist()
    terms = {"order_cost": 9, "holding_cost": 1}
    rates = (pm.solve_many(history=own, defaults=terms).objective for own in (mistyped, sales))
    assert next(rates).tolist() == next(rates).tolist()


def test_a_shop_that_has_opened_again_keeps_its_last_days():
    before, after = ({"A": [20.0] * days, "B": [9.0] * days} for days in (56, 2))
    plan = planned(pd.concat([sales_of(before), sales_of(after, "2025-09-01")]))
    assert set(plan.order_date) == {"2025-09-03"}


@pytest.mark.parametrize(
    ("folder", "words"), [("overdue-order", "is overdue"), ("lost-stock", "leaves out 30 units")]
)
def test_stock_that_is_not_there_is_not_on_the_shelf(morning, folder, words):
    milk = morning(folder)["Milk"]
    assert first_period(milk)["closing_stock"] < 1 and words in said(milk)
    assert 10 <= milk["policy"]["order_now"] <= 20


def test_an_unknown_status_beside_a_known_one_is_questioned():
    stock = pd.DataFrame({"item": "A", "quantity": [5, 7], "Status": ["OK", "At the lab"]})
    warnings = planned(sales_of({"A": poisson(20, 28)}), stock=stock).warnings["A"]
    assert "counts 7 units with 'At the lab'" in warnings and "'OK'" not in warnings


def test_a_lot_that_never_expires_is_planned_and_questioned(morning):
    milk = morning("never-expires")["Milk"]
    assert milk["policy"]["order_now"] <= 5 and "expires never" in said(milk)


@pytest.mark.parametrize(
    ("terms", "quantity", "arrivals"),
    [
        ({"lead_time": 3}, 30, [10, 10, 10, 0]),
        ({"lead_time": 3, "pack_size": 12}, 24, [12, 0, 12, 0]),
        ({"lead_time": 2, "delivery_days": "Mon Wed Fri"}, 72, [72, 0, 0, 0]),
        ({"lead_time": 1, "delivery_days": "Wed"}, 9, [0, 0, 9, 0]),
        ({"lead_time": 0}, 9, [9, 0, 0, 0]),
    ],
)
def test_an_undated_order_arrives_before_todays(terms, quantity, arrivals):
    problem = {"model": "schedule", "forecast": [0] * 4, "order_cost": 1, "holding_cost": 1}
    problem |= {"start_date": "2026-06-01", "time_unit": "day", "unit_cost": 99}
    result = pm.solve(problem | terms | {"lots": [{"quantity": quantity, "on_order": True}]})
    stocks = [own["closing_stock"] for own in result.policy.periods]
    assert stocks == pd.Series(arrivals).cumsum().tolist()


def test_no_filter_changes_today_or_a_plan_that_it_keeps(command):
    command("solve", "--template", "shop")
    sales = pd.read_csv("sales.csv")
    sales.assign(aisle=sales["item"].str.contains("milk|yog")).to_csv("sales.csv", index=False)

    def plans(*flags):
        ran = command("solve", *SHOP, "--stock", "stock.csv", "--format", "json", *flags)
        return {(own["name"], own["extra"]["store"]): own["policy"] for own in ran.json}

    everything = plans()
    for condition, count in (("store=High Street", 6), ("item=Lemon tart", 2), ("aisle=True", 4)):
        kept = plans("--where", condition)
        assert len([key for key in kept if key[1]]) == count
        assert all(policy == everything[key] for key, policy in kept.items() if key[1])
    milk = plans("--where", "store=High Street")["Whole milk 1 l", "High Street"]
    assert milk["order_date"] == "2026-06-01" and milk["order_now"] > 0


def test_a_filter_for_one_shop_drops_the_range_of_the_others():
    sales = sales_of({"A": poisson(20, 28), "B": poisson(9, 28)})
    sales["store"] = sales["item"].map({"A": "North", "B": "South"})
    items = pd.DataFrame({"name": ["A", "B", "Nowhere"]})
    plan = planned(sales, items=items, by="store", where="store=North")
    assert plan.status.to_dict() == {"A": "feasible", "Nowhere": "invalid"}


def test_a_filter_on_the_items_leaves_their_rates_as_they_are():
    sales = sales_of({"A": poisson(20, 28), "B": [*poisson(9, 20), *[None] * 8]})
    flags = {"history": sales, "defaults": {"order_cost": 9, "holding_cost": 1}}
    alone = pm.solve_many(where="item=B", **flags).objective
    assert alone.tolist() == pm.solve_many(**flags).objective.tolist()[1:]


@pytest.mark.parametrize("method", [[], ["--set", "method=simulation"]])
def test_a_written_forecast_gives_the_same_orders(command, saved, method):
    sales = saved(sales_of({"A": poisson(20, 56)}).to_csv(index=False), "sales.csv")
    flags = ["--model", "stochastic", "--format", "json", "--default"]
    flags += [f"{name}={value}" for name, value in TERMS.items()]
    (first,) = command(
        "solve", "--history", sales, "--write-forecast", "f.csv", *method, *flags
    ).json
    (again,) = command("solve", "--forecast", "f.csv", *flags).json
    assert again["policy"] == first["policy"]


@pytest.mark.parametrize(
    "heading", ["min_order_value", "Min order amount", "delivery_fee", "Shipping cost per order"]
)
def test_no_hint_takes_money_for_units_or_a_deliverys_charge_for_a_lines(heading):
    items = pd.DataFrame({"demand": [5], "unit_cost": 1, "price": 2, "shelf_life": 1, heading: 50})
    plan = pm.solve_many(items, model="stochastic")
    assert plan.status[0] == "optimal" and "--column" not in " ".join(plan.attrs["notes"])


@pytest.mark.parametrize("kind", ["timestamp[us, tz=Europe/Berlin][pyarrow]", "date32[pyarrow]"])
def test_arrows_dates_are_read_as_local_days(kind):
    sales = sales_of({"A": poisson(20, 28)})
    days = sales.date.dt.tz_localize("Europe/Berlin") if "tz" in kind else sales.date.dt.date
    assert planned(sales.assign(date=days.astype(kind))).order_date["A"] == "2025-06-30"


def test_each_day_of_a_closure_is_told_once(command, saved):
    sales = sales_of(dict.fromkeys("ABCD", [20.0] * 420), "2024-10-30")
    sales = sales[~sales.date.isin(pd.to_datetime(["2024-12-25", "2024-12-26"]))]
    flags = ["--history", saved(sales.to_csv(index=False)), "--model", "stochastic", "--default"]
    out = command("solve", *flags, "unit_cost=1", "price=2", "shelf_life=3").out
    assert "4 rows (A, B, C and 1 more): Its shop is expected to be closed on " in out
    assert out.count("2025-12-25") == out.count("2025-12-26") == 1
