import openpyxl
import pandas as pd
import pytest

from pyomo_models.bundled import example_problem
from tests.cases import CHAIN, CREDIT, EOQ, OPTIMA, eoq_cost

YEARLY = {"time_unit": "year"}
#: 1,000 at 0.9 cost 10.4 to order and 112.5 to hold, and earn a discount of 130.
BULK = EOQ | {"unit_cost": 1, "break_1_quantity": 1000, "break_1_unit_cost": 0.9}


@pytest.fixture
def book(command):
    shared = {name: value for name, value in CHAIN.items() if name != "buyers"}
    rows = [shared | buyer | {"name": "juice", "buyer": buyer["name"]} for buyer in CHAIN["buyers"]]
    rows += [BULK | {"name": "=bulk", "pack_size": 100, "lead_time": "7 days", "SKU": "007"}]
    rows += [EOQ | {"name": "bad", "demand": -1}, CREDIT | {"form": "published"}]
    pd.DataFrame(rows).assign(**YEARLY).to_csv("items.csv", index=False)
    assert command("solve", "items.csv", "--output", "plan.xlsx").status == 1
    return pd.read_excel("plan.xlsx", sheet_name=None, dtype={"SKU": str})


def test_the_first_sheet_is_the_plan_with_formats_and_a_frozen_header(book, command):
    assert list(book) == ["Sheet1", "Orders", "Totals", "Problems", "Inputs"]
    assert list(book["Sheet1"]) == list(command("solve", "items.csv", "--format", "csv").rows[0])
    sheet = openpyxl.load_workbook("plan.xlsx").worksheets[0]
    assert sheet.freeze_panes == "B2"
    assert sheet.cell(2, list(book["Sheet1"]).index("objective") + 1).number_format != "General"


def test_orders_has_what_a_buyer_needs(book):
    north, _, bulk, bad, published = book["Orders"].itertuples()
    assert (bulk.name, bulk.SKU, bulk.order_quantity, bulk.packs) == ("=bulk", "007", 1000, 10)
    assert (bulk.interval, bulk.reorder_point) == pytest.approx((365 / 1.3, 1300 * 7 / 365))
    cycle = OPTIMA[CHAIN["name"]]["cycle_length"]
    assert (north.buyer, north.interval) == ("north", pytest.approx(365 * cycle / 4, rel=1e-4))
    assert "demand is -1" in bad.warnings and "errors included" in published.warnings


def test_totals_count_a_chain_once_and_keep_discounts_and_published_forms_apart(book):
    totals = book["Totals"].set_index("measure")
    chain, ours = OPTIMA[CHAIN["name"]]["objective"], totals.loc["cost a year"]
    assert (ours.problems, ours.discounts) == (2, pytest.approx(-130))
    assert (ours.cost_before_discounts, ours.total) == pytest.approx((chain + 122.9, chain - 7.1))
    assert round(totals.total["cost a year, as published"], 2) == 4271.69


def test_problems_lists_the_rows_at_fault_and_inputs_solves_again(book, command):
    assert book["Problems"].name.tolist() == ["bad"]
    assert book["Inputs"].lead_time[2] == pytest.approx(7 / 365)
    again = command("solve", "plan.xlsx#Inputs", "--format", "json").json
    assert [r["objective"] for r in again if r["objective"]] == pytest.approx(
        book["Sheet1"].objective.dropna().drop_duplicates().tolist()
    )


def test_advice_is_rounded_and_in_days(command, saved):
    in_packs = command("solve", saved(example_problem("general") | {"cycle_step": None})).out
    assert "Order 2,472 units (103 packs) every 17 days." in in_packs
    out = command(
        "solve", saved(EOQ | YEARLY | {"credit_period": 0.1, "interest_charged": 0.1})
    ).out
    assert f"This costs {eoq_cost(**EOQ):.2f} a year." in out
    assert "the supplier is paid while stock is still on hand" in out
    assert "rent " not in out.lower() and "rented" not in out


def test_the_terminal_tells_each_cause_once(command, saved):
    rows = [f"a{k},-{k},8,1\n" for k in range(1, 2000)] + [f"b{k},5,x{k},1\n" for k in range(900)]
    text = "name,demand,order_cost,holding_cost,shelf_life\n" + "".join(rows) + "good,5,8,1,0\n"
    lines = command("solve", saved(text)).out.splitlines()
    assert len(lines) < 12
    assert lines[1].startswith("good") and lines[1].endswith("[1]")
    assert [line.split()[0] for line in lines if " rows (" in line] == ["1,999", "900"]
