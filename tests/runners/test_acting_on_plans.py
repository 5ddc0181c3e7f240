"""What a planner is told and handed, for dated plans, groups and histories."""

import json
from random import Random

import highspy
import openpyxl
import pandas as pd
import pytest

from pyomo_models import solve
from tests.cases import EOQ, FAULTS

LOSING = {"model": "schedule", "name": "buns", "time_unit": "day", "start_date": "2027-01-04"}
LOSING |= {"forecast": [0, 30, 39], "order_cost": 500, "unit_cost": 1, "lost_sale_cost": 1}
SERVED = LOSING | {"name": "rolls", "order_cost": 1}
WASTING = {name: value for name, value in FAULTS["waste-share"].items() if name != "time_unit"}
FEATURES = {
    "waste share": FAULTS["waste-share"],
    "waste share in a group": {
        "model": "group",
        "time_unit": "day",
        "space_limit": 200,
        "items": [WASTING],
    },
    "steps": FAULTS["waste-share"] | {"cycle_step": 1, "pack_size": 12},
    "joint steps": FAULTS["joint-pack"] | {"cycle_step": 1, "budget": 600},
    "idle item": {"model": "group", "space_limit": 99, "items": [EOQ, EOQ | {"demand": 0}]},
    "lost sales": LOSING,
    "shortfall": FAULTS["short-at-first"],
}


@pytest.mark.parametrize("feature", FEATURES)
@pytest.mark.parametrize(
    "words", ["solve --output p.xlsx", "report", "export", "sensitivity --percent 10"]
)
def test_each_command_takes_each_feature(command, saved, feature, words):
    name, *flags = words.split()
    ran = command(name, saved(FEATURES[feature]), *flags)
    assert (ran.status, "WARNING" in ran.out + ran.err) == (0, False)


def test_lost_sales_and_their_first_date_are_shown_everywhere(command, saved, tmp_path):
    file = saved([SERVED, LOSING])
    (line,) = [line for line in command("solve", file).out.splitlines() if line.startswith("buns")]
    assert {"69", "2027-01-05"} <= set(line.split())
    command("solve", file, "--output", "plan.xlsx")
    orders = pd.read_excel(tmp_path / "plan.xlsx", "Orders").set_index("name")
    assert (orders.lost_sales.sum(), orders.first_lost_date["buns"]) == (69, "2027-01-05")
    command("report", file)
    assert "69 units of sales, the first on Tue 5 Jan" in (tmp_path / "report.html").read_text()
    assert (
        "69 units of sales to be lost, the first on 2027-01-05"
        in command("solve", saved(LOSING)).out
    )


def test_a_workbook_cuts_no_long_list_and_no_long_text(command, saved, tmp_path):
    rng = Random(1)
    forecast = [7.0, *(rng.uniform(1, 99) for _ in range(1800))]
    problem = {"model": "schedule", "forecast": forecast, "order_cost": 90, "holding_cost": 1}
    # A name stands on each order's line, so the long one has a plan of one order.
    named = problem | {"name": "=1+😀" * 7000, "forecast": [5]}
    first, _ = command("solve", saved([problem, named]), "--format", "json").json
    command("solve", saved([problem, named]), "--output", "plan.xlsx")
    again, other = command("solve", "plan.xlsx#Inputs", "--format", "json").json
    assert (other["name"], again["policy"]) == (named["name"], first["policy"])

    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    lists = {heading: cells for heading, *cells in zip(*book["Lists"].values, strict=True)}
    orders = filter(None, lists["Sheet1, row 2, orders (list)"])
    assert list(map(json.loads, orders)) == first["policy"]["orders"]
    assert not any(cell.data_type == "f" for row in book["Lists"] for cell in row)
    del book["Lists"]
    book.save(tmp_path / "plan.xlsx")
    assert "copy that sheet too" in command("solve", "plan.xlsx#Inputs").out


@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_a_schedule_is_exported_for_any_milp_solver(command, saved, ending):
    ran = command("export", saved(FAULTS["safety-and-loss"]))
    assert all(line.startswith("models") for line in ran.out.splitlines()) and not ran.err
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(next(line for line in ran.out.splitlines() if line.endswith(ending)))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(120.9072)
    assert "holds only linear models" in command("export", saved(EOQ), "--format", ending).err


def test_only_columns_that_agree_head_a_group(command, saved):
    rows = "name,depot,aisle,demand\na,north,1,900\nb,north,2,400\n"
    terms = ("--set", "order_cost=50", "holding_cost=2", "space_limit=200")
    out = command("solve", saved(rows), "--together", *terms).out
    assert ("depot: north" in out, "aisle" in out) == (True, False)


def test_dated_plans_share_no_limits(command, saved):
    forecast = saved("date,item,forecast\n2027-01-04,a,5\n2027-01-05,a,6\n")
    ran = command("solve", "--forecast", forecast, "--together")
    assert (ran.status, "dated plans share no limits" in ran.err) == (2, True)
    assert "dated plans share no limits" in command("solve", saved([LOSING]), "--together").out


def test_a_historys_waste_with_no_current_order_is_offered(command, saved):
    rows = "".join(f"2027-01-{day:02},a,19,1\n" for day in range(1, 9))
    terms = ("--default", "order_cost=9", "holding_cost=0.1/day", "unit_cost=2")
    ran = command(
        "solve", "--history", saved("date,item,sold,wasted\n" + rows), *terms, "--format", "json"
    )
    assert ran.json[0]["objective"] == pytest.approx((2 * 9 * 19 * 0.1) ** 0.5)
    assert "5.0% is not used: with current_order_quantity" in " ".join(ran.json[0]["warnings"])


def test_a_waste_share_that_cannot_be_reached_gives_the_nearest():
    assert "comes no nearer than 1.93%" in solve(FAULTS["waste-unreachable"]).message


def test_a_season_says_when_its_demand_has_ended():
    season = {"model": "horizon", "time_unit": "day", "horizon": 60, "demand": 100, "shelf_life": 7}
    season |= {"order_cost": 20, "holding_cost": 0.1}
    (warning,) = solve(season | {"demand_growth": -0.5}).warnings
    assert "Demand has all but ended by the time" in warning and "days)" in warning
    assert not solve(season).warnings
