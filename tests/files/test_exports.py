"""Small files in the shapes that tills and tools write. The figures follow from their making."""

import shlex
from pathlib import Path

import pandas as pd
import pytest

FOLDERS = Path(__file__).with_name("mornings")
SALES = "--history sales.csv"
STOCKED = f"{SALES} --stock stock.csv"
FORECAST = "--forecast forecast.csv"
MONDAY = "2026-03-30"
SHOPIFY = "--column 'date=Created at' 'name=Lineitem name' 'sold=Lineitem quantity'"
IN_TRANSIT = f"{SALES} --stock state.csv --time-unit week --column 'quantity=End Inventory'"


@pytest.fixture
def solving(command, monkeypatch):
    def solve(folder, flags):
        monkeypatch.chdir(FOLDERS / folder)
        common = ["--model", "stochastic", "--format", "json"]
        return command("solve", "items.csv", *common, *shlex.split(flags))

    return solve


def periods(ran):
    return ran.json[0]["policy"]["periods"]


def said(ran):
    return " ".join([ran.err, *ran.json[0]["warnings"]])


@pytest.mark.parametrize(
    ("folder", "flags", "today", "demand"),
    [
        ("cancelled-orders", f"{SALES} {SHOPIFY}", MONDAY, 10),
        ("cancelled-orders", SALES, MONDAY, 10),
        ("dates-without-year", f"{SALES} --today {MONDAY}", MONDAY, 10),
        ("empty-sku-column", SALES, MONDAY, 10),
        ("in-stock-file", f"{SALES} --history in-stock.csv --time-unit week", MONDAY, 10),
        ("mixed-units", SALES, MONDAY, 2.5),
        ("money-as-quantity", f"{SALES} --column name=coffee_name --default sold=1", MONDAY, 5),
        ("money-beside-pieces", SALES, "2026-03-02", 20),
        ("outflows-negative", f"{SALES} --column 'sold=Out Qty'", MONDAY, 10),
        ("overlapping-exports", "--history yesterday.csv --history today.csv", MONDAY, 10),
        ("revenue-as-quantity", SALES, MONDAY, 10),
        ("row-per-sale", f"{SALES} --default sold=1", MONDAY, 5),
        ("sales-in-thousands", SALES, "2026-03-02", 2000),
        ("sku-beside-item", SALES, MONDAY, 10),
        ("ticket-number-as-quantity", f"{SALES} --default sold=1", MONDAY, 5),
        ("voided-lines", f"{SALES} --column 'name=Menu Item'", MONDAY, 10),
        ("week-ending", f"{SALES} --time-unit week", MONDAY, 70),
        ("weekday-as-item", f"{SALES} --column sold=Transfused", MONDAY, 8),
        ("wide-tickets", SALES, MONDAY, 5),
        ("year-after-the-time", SALES, "2026-03-02", 20),
    ],
)
def test_a_steady_history_gives_its_demand_from_the_right_day(
    solving, folder, flags, today, demand
):
    first = periods(solving(folder, flags))[0]
    assert (first["date"], first["demand"]) == (today, pytest.approx(demand, rel=0.01))


@pytest.mark.parametrize(
    "folder", ["money-as-quantity", "row-per-sale", "ticket-number-as-quantity"]
)
def test_a_row_for_each_sale_is_refused_with_the_only_harmless_flag(solving, folder):
    ran = solving(folder, SALES)
    assert ran.status == 2 and "--default sold=1" in ran.err and "--column sold" not in ran.err


@pytest.mark.parametrize("folder", ["cancelled-orders", "voided-lines", "mixed-units"])
def test_no_hint_would_plan_voids_or_measures_as_shops(solving, folder):
    assert "--by" not in said(solving(folder, SALES))


def test_sales_after_midnight_go_to_the_evening_before(solving):
    assert "--day-starts 04:00" in said(solving("after-midnight", SALES))
    week = periods(solving("after-midnight", f"{SALES} --day-starts 04:00"))[:7]
    assert week[0]["date"] == MONDAY
    assert [day["demand"] for day in week] == pytest.approx([25] * 4 + [50, 50, 25], rel=0.05)


def test_times_in_utc_go_to_the_shops_own_days(solving, tmp_path):
    flags = f"{SALES} --today {MONDAY}"
    assert "--time-zone" in said(solving("utc-timestamps", flags))
    days = periods(solving("utc-timestamps", f"{flags} --time-zone America/Phoenix"))
    sales = pd.read_csv("sales.csv", parse_dates=["created_at"])
    local = (sales.created_at - pd.Timedelta(hours=7)).dt.date
    sales.assign(created_at=local).to_csv(tmp_path / "local.csv", index=False)
    by_hand = solving("utc-timestamps", f"--history {tmp_path}/local.csv --today {MONDAY}")
    assert days == periods(by_hand) and days[0]["demand"] == 0


@pytest.mark.parametrize("folder", ["excel-sheet-actuals", "excel-sheet-bounds"])
def test_excels_forecast_sheet_gives_its_day_and_its_spread(solving, folder):
    ran = solving(folder, FORECAST)
    first = periods(ran)[0]
    assert (first["date"], first["demand"]) == ("2026-03-02", 100) and "95%" in said(ran)
    assert first["demand_sd"] == pytest.approx(40, rel=0.001)


def test_a_slow_mover_with_a_median_of_0_is_ordered(solving):
    ran = solving("median-as-mean", FORECAST)
    assert periods(ran)[0]["demand"] == pytest.approx(0.6, abs=0.1)
    assert ran.json[0]["policy"]["order_now"] == 2


def test_two_models_are_asked_about(solving):
    ran = solving("two-models", FORECAST)
    assert ran.status == 2 and "--column forecast=Naive or --column forecast=SeasWA" in ran.err


@pytest.mark.parametrize("folder", ["not-stocked", "unavailable-units"])
def test_only_the_ten_units_that_can_be_sold_are_on_the_shelf(solving, folder):
    ran, plain = solving(folder, STOCKED), solving("lost-stock", f"{STOCKED} --where Status=OK")
    assert ran.json[0]["policy"]["order_now"] == plain.json[0]["policy"]["order_now"]
    assert periods(ran)[0]["closing_stock"] < 1 and "fall short" not in said(ran)


@pytest.mark.parametrize("named", ["", "'on_order=In Transit W+1' 'on_order=In Transit W+2'"])
def test_each_column_in_transit_arrives_in_its_own_week(solving, named):
    ran = solving("in-transit-columns", f"{IN_TRANSIT} {named}")
    stocks = [week["closing_stock"] for week in periods(ran)[:2]]
    assert stocks == pytest.approx([5 + 20 - 10, 5 + 40 - 20], abs=0.3)
    assert ran.json[0]["policy"]["order_now"] == 0 and "fall short" not in said(ran)


def test_a_column_of_six_digits_has_one_reading(solving):
    ran = solving("six-digit-expiry", f"{FORECAST} --stock stock.csv --date-order dmy")
    assert periods(ran)[0]["closing_stock"] == pytest.approx(20 + 50 - 10, abs=0.3)
